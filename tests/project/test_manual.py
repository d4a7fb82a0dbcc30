import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
ANY_CODE = re.compile(r"^```.*?^```|`[^`\n]*`|<!--.*?-->", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if CODE.search(text_of(page))], ids=lambda page: page.name
)
def test_the_code_runs(page, tmp_path, monkeypatch, undrawn):
    """A page's `python` blocks run in order. A block marked `py` is a fragment."""
    monkeypatch.chdir(tmp_path)
    text, namespace = text_of(page), {"__name__": "__main__"}
    for block in CODE.finditer(text):
        same_line_numbers = "\n" * text.count("\n", 0, block.start(1)) + block[1]
        exec(compile(same_line_numbers, str(page), "exec"), namespace)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", ANY_CODE.sub("", text_of(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []


def test_the_readmes_headline_figures_stand_on_the_pages_that_it_cites():
    def numbers(text):
        return set(re.findall(r"\d+(?:[.,]\d+)*", text))

    section = text_of(PAGES[0]).partition("## Headline figures\n")[2].partition("\n## ")[0]
    claims = section.split("\n- ")[1:]
    assert claims
    for claim in claims:
        sources = "".join(text_of(ROOT / path) for path in re.findall(r"\((docs/[\w-]+\.md)", claim))
        assert numbers(claim) <= numbers(sources), claim


def test_the_sites_menu_has_every_page():
    menu = re.findall(r" ([\w-]+\.md)$", text_of(ROOT / "mkdocs.yml"), re.MULTILINE)
    assert sorted(menu) == sorted(["index.md", *(page.name for page in PAGES[1:])])


def test_the_api_page_lists_every_public_name(public_names):
    text = text_of(ROOT / "docs" / "api.md")
    assert [name for name in public_names if not re.search(rf"`{re.escape(name)}\b", text)] == []
