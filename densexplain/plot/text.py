"""Measure and wrap text before it is drawn. All lengths are in points."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from matplotlib.font_manager import FontProperties, findfont, get_font

SIZE = 9.0
SMALL = 8.0
LEADING = 1.25
# Users' names are text, whatever `$` or `\` they hold.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
# Hinting makes small raster text a little wider than its outline.
_SLACK = 1.05


def text_width(text: str, size: float = SIZE, weight: str = "normal") -> float:
    font = str(findfont(FontProperties(weight=weight)))
    return _SLACK * size * max(sum(_advance(font, char) for char in line) for line in text.split("\n"))


@lru_cache(maxsize=4096)
def _advance(font_file: str, char: str) -> float:
    """The width of a character in ems. Adding these up is far quicker than laying text out."""
    font = get_font(font_file)
    if not font.get_char_index(ord(char)):
        return 1.15  # drawn from a fallback font, or as a box
    font.set_size(100, 72)
    return font.load_char(ord(char)).linearHoriAdvance / 65536 / 100


def text_height(text: str, size: float = SIZE) -> float:
    return LEADING * size * len(text.splitlines())


def wrap(text: str, width: float, size: float = SIZE, weight: str = "normal") -> str:
    """`text` in lines no wider than `width`. A word is split only if it is wider than a line."""
    font = str(findfont(FontProperties(weight=weight)))
    lines: list[str] = []
    rest = " ".join(text.split())
    while rest:
        used, end = 0.0, 0
        while end < len(rest) and (used := used + _SLACK * size * _advance(font, rest[end])) <= width:
            end += 1
        if end < len(rest):
            end = rest.rfind(" ", 0, end + 1) + 1 or rest.rfind("_", 1, end) + 1 or max(end, 1)
        lines.append(rest[:end].rstrip())
        rest = rest[end:].lstrip()
    return "\n".join(lines)


def fit_names(names: Sequence[str], width: float, max_lines: int, size: float = SIZE) -> list[str]:
    """Wrapped names. One with too many lines loses its middle, and is numbered if it then has a twin."""
    fitted = [_shorten(name, "", width, max_lines, size) for name in names]
    counts = Counter(dict(zip(names, fitted, strict=True)).values())
    return [
        _shorten(name, f" [{position}]", width, max_lines, size) if counts[text] > 1 else text
        for position, (name, text) in enumerate(zip(names, fitted, strict=True), start=1)
    ]


def _shorten(name: str, suffix: str, width: float, max_lines: int, size: float) -> str:
    text = wrap(name + suffix, width, size)
    keep = min(len(name) // 2, int(2 * max_lines * width / size))
    while text.count("\n") >= max_lines and keep > 0:
        text = wrap(f"{name[:keep]}…{name[-keep:]}{suffix}", width, size)
        keep -= 1
    return text
