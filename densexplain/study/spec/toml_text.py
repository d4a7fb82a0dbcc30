"""Reading TOML within limits, and writing it."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

LARGEST_FILE = 2**20
DEEPEST = 16

_TEXT_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\])*?(?:"""|\Z)|\'\'\'.*?(?:\'\'\'|\Z)|"(?:\\.|[^"\\\n])*+"?|'[^'\n]*+'?|#[^\n]*''', re.S
)


def read_toml(path: Path) -> tuple[str, dict[str, Any]]:
    """A study file's text and entries."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no study file {path}.")
    with path.open("rb") as file:
        content = file.read(LARGEST_FILE + 1)
    if len(content) > LARGEST_FILE:
        raise ValueError(f"{path} is too large for a study file. The limit is 1 MB; data go in `files`.")
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError:
        raise ValueError(f"{path} is not a study file in UTF-8. Save it as that.") from None
    if _depth(text) > DEEPEST:
        raise ValueError(f"{path} nests its lists or tables too deeply. The limit is {DEEPEST} levels.")
    try:
        return text, tomllib.loads(text)
    except ValueError as error:
        raise ValueError(
            f"{path} is not valid TOML: {error}. Text goes in quotes, and a path takes / and not \\."
        ) from None


def _depth(text: str) -> int:
    """The most brackets that are open at once, or the most parts of a dotted key.

    The parser recurses on the first and takes quadratic time on the second, so they are counted beforehand.
    """
    deepest = brackets = dots = 0
    for mark in re.findall(r"[][{}.,=\n]", _TEXT_OR_COMMENT.sub("", text)):
        brackets = max(0, brackets + (mark in "[{") - (mark in "]}"))
        dots = dots + 1 if mark == "." else 0
        deepest = max(deepest, brackets, dots + 1)
    return deepest


def entry(name: str, value: Any) -> str:
    return f"{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else inline(name)} = {inline(value)}"


def inline(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(map(entry, value, value.values()))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, Path):
        return inline(value.as_posix())
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(value)
