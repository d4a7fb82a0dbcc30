"""The colours and the font that figures and pages are made in."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property

from matplotlib.colors import to_hex, to_rgb
from matplotlib.font_manager import FontProperties, findfont, get_font

# For drivers: Paul Tol's "muted" scheme. No palette that suits colour-blind readers is much longer.
_MUTED = ("#88CCEE", "#CC6677", "#DDCC77", "#117733", "#882255", "#44AA99", "#AA4499", "#999933", "#332288")
# For all else: from Okabe and Ito's scheme.
_BLUE, _VERMILION, _GREEN = "#0072B2", "#D55E00", "#009E73"
_BRIGHTEST_TEXT = 0.3  # as a share of white, so that text and lines stand out against the page


@dataclass(frozen=True)
class Style:
    """A house's colours and font. Whatever is not given keeps its default.

    The first colour is for fans and headings, and the second for the forecast's line. Drivers take the first
    and any from the third on.
    """

    colors: tuple[str, ...] = ()
    font: str | None = None

    baseline = "#6B7280"
    target = _GREEN

    @property
    def main(self) -> str:
        return to_hex(self.colors[0]) if self.colors else _BLUE

    @property
    def dark(self) -> str:
        """The main colour, darkened if need be, for text and for lines across a fan."""
        red, green, blue = to_rgb(self.main)
        share = min(1.0, _BRIGHTEST_TEXT / max(brightness(self.main), 1e-9))
        return to_hex((share * red, share * green, share * blue))

    @property
    def forecast(self) -> str:
        return to_hex(self.colors[1]) if len(self.colors) > 1 else _VERMILION

    @property
    def drivers(self) -> tuple[str, ...]:
        own = [to_hex(color).upper() for color in (*self.colors[:1], *self.colors[2:])]
        return tuple(dict.fromkeys([*own, *_MUTED[len(own) :]]))

    @cached_property
    def has_font(self) -> bool:
        """Whether the house font is installed, as it must be for figures to be drawn in it."""
        return self.font is not None and _font_file(self.font) is not None

    @property
    def families(self) -> list[str]:
        """The fonts of a figure. A character that one lacks is taken from the next."""
        return [*([str(self.font)] if self.has_font else []), *FontProperties().get_family()]

    def lacking(self, text: str) -> set[str]:
        """The characters of `text` that none of `families` can draw."""
        files = [file for family in self.families if (file := _font_file(family))]
        fonts = [get_font(file) for file in files or [findfont(FontProperties())]]
        visible = {char for char in set(text) if not char.isspace()}
        return {char for char in visible if not any(font.get_char_index(ord(char)) for font in fonts)}

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Draw in this style inside the block. Other threads and matplotlib's own settings are unaffected."""
        token = _applied.set(self)
        try:
            yield
        finally:
            _applied.reset(token)


_applied: ContextVar[Style | None] = ContextVar("style", default=None)


def current_style() -> Style:
    return _applied.get() or Style()


def brightness(color: object) -> float:
    """From 0 for black to 1 for white, weighted as the eye does."""
    red, green, blue = to_rgb(color)  # type: ignore[arg-type]
    return 0.3 * red + 0.6 * green + 0.1 * blue


def _font_file(family: str) -> str | None:
    try:
        return findfont(FontProperties(family=[family]), fallback_to_default=False)
    except ValueError:
        return None
