"""Measure and wrap text before it is drawn. All lengths are in points."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import takewhile
from typing import Any

from matplotlib.font_manager import FontProperties, findfont, get_font

from densexplain.plot._canvas.style import current_style

SIZE = 9.0
SMALL = 8.0
LEADING = 1.25
# Users' names are text, whatever `$` or `\` they hold.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
# Small text comes out a little wider in a PNG than the font's metrics say.
_SLACK = 1.05


def text_width(text: str, size: float = SIZE, weight: str = "normal") -> float:
    font = _font_file(weight)
    return _SLACK * size * max(sum(_advance(font, char) for char in line) for line in text.split("\n"))


def _font_file(weight: str) -> str:
    return str(findfont(FontProperties(family=current_style().families, weight=weight)))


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
    font = _font_file(weight)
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
    """Wrapped names. One that is too long loses its middle; if two then read alike, their shared start."""
    fitted = {name: _shorten(name, width, max_lines, size) for name in names}
    for text, count in Counter(fitted.values()).items():
        twins = [name for name in fitted if fitted[name] == text]
        if count > 1 and (shared := _shared_start(twins)):
            start = shared.rfind(" ") + 1 or len(shared)
            if start > 1:  # else an ellipsis in place of the shared start would save nothing
                rests = fit_names([f"…{name[start:]}" for name in twins], width, max_lines, size)
                fitted.update(zip(twins, rests, strict=True))
    return [fitted[name] for name in names]


def _shared_start(names: list[str]) -> str:
    columns = zip(*names, strict=False)
    return "".join(chars[0] for chars in takewhile(lambda chars: len(set(chars)) == 1, columns))


def _shorten(name: str, width: float, max_lines: int, size: float) -> str:
    text = wrap(name, width, size)
    keep = min(len(name) // 2, int(2 * max_lines * width / size))
    while text.count("\n") >= max_lines and keep > 0:
        head, tail = name[:keep], name[-keep:]
        # Cut at spaces, where there are any.
        text = wrap(f"{head.rpartition(' ')[0] or head} … {tail.partition(' ')[2] or tail}", width, size)
        keep -= 1
    return text
