"""Bring what lies outside docs/ into the site: the README, linked source files, and the demo's report."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[2]
LINK_OUTSIDE = re.compile(r"\]\(\.\./([^)#]+)\)")
SITE_ONLY = re.compile(r"<!-- On the site: (.*?) -->")
LANGUAGES = {".py": "python", ".toml": "toml", ".cff": "yaml", ".md": "markdown", "": "text"}


def on_files(files, config):
    files.append(File.generated(config, "index.md", content=_readme()))
    files.append(File.generated(config, "demo/report.html", content=_demo_report()))
    texts = [page.content_string for page in files.documentation_pages()]
    for name in sorted({name for text in texts for name in LINK_OUTSIDE.findall(text)}):
        files.append(File.generated(config, f"source/{name}.md", content=_listing(name)))


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri.startswith("source/"):
        return markdown
    return SITE_ONLY.sub(r"\1", LINK_OUTSIDE.sub(r"](source/\1.md)", markdown))


def _readme():
    """With its links as a page in docs/ would have them."""
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    return re.sub(r"\]\((?!https?:|#)", "](../", text).replace("](../docs/", "](")


def _demo_report():
    if written := os.environ.get("DENSEXPLAIN_DEMO"):
        return Path(written, "report.html").read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "densexplain", "demo", "--out", folder]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return Path(folder, "report.html").read_bytes()


def _listing(name):
    """A page that shows a file, or the source files of a folder."""
    path = ROOT / name
    if not path.exists():
        raise PluginError(f"The manual links to {name}, which does not exist.")
    parts = [f"---\nsearch:\n  exclude: true\n---\n# {name}"]
    for each in [path] if path.is_file() else _sources_in(path):
        heading = "" if each == path else f"## `{each.relative_to(path).as_posix()}`\n\n"
        parts.append(f"{heading}````{LANGUAGES[each.suffix]}\n{each.read_text(encoding='utf-8')}````")
    return "\n\n".join(parts)


def _sources_in(folder):
    found = [*folder.glob("*.py"), *folder.glob("*.toml"), *folder.glob("tests/*.py")]
    return sorted(found)
