"""A document's figures as PNG and SVG files, in its style."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import matplotlib.figure
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_hex
from matplotlib.text import Text

from densexplain.common.messages import setting
from densexplain.common.names import listing
from densexplain.plot._canvas.frame import TooSmallWarning
from densexplain.plot._canvas.style import Style
from densexplain.report.document import Document, Figure
from densexplain.toolkit.alerts import DataWarning, recorded_warnings, warn
from densexplain.toolkit.parallel import progress_bar

_FIGURE_WIDTH, _HALF_WIDTH = 7.2, 5.0
_EXTRA_INCHES = (0, 1, 2, 4)
_PNG_DOTS_PER_INCH = 200
_MISSING_GLYPH = re.compile(r"Glyph \d+ .*missing from|Matplotlib currently does not support", re.DOTALL)
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_RANDOM_ID = re.compile(r'(?:(?<=id=")|(?<=href="#)|(?<=url\(#))\w*?[0-9a-f]{10}(?=[")])')
_ANCHORS = {"left": ("start", 0.0), "center": ("middle", 0.5), "right": ("end", 1.0)}


def write_figures(document: Document, folder: Path, *, progress: bool | None = None) -> None:
    (folder / "figures").mkdir()
    style, words = document.style, set()
    with (
        style.applied(),
        recorded_warnings() as raised,
        progress_bar(len(document.figures), "Drawing", progress=progress) as advance,
    ):
        for figure in document.figures:
            canvas = _drawn(figure)
            png = figure_file(folder, figure, "png")
            canvas.savefig(png, dpi=_PNG_DOTS_PER_INCH, pil_kwargs={"compress_level": 3})
            figure_file(folder, figure, "svg").write_text(_svg(canvas, style), encoding="utf-8")
            words |= {word for text in canvas.findobj(Text) for word in text.get_text().split()}
            advance(1)
    for category, message in raised:
        if not _MISSING_GLYPH.match(message):  # matplotlib warns once for each character
            warn(message, category)
    _warn_of_fonts(style, words)


def figure_file(folder: Path, figure: Figure, kind: str) -> Path:
    return folder / "figures" / f"{figure.name}.{kind}"


def xml_safe(text: str) -> str:
    """With a replacement mark for each control character, since XML cannot hold those."""
    return _NOT_IN_XML.sub("\ufffd", text)


def quoted_font(name: str) -> str:
    """A font's name as a CSS string."""
    return "'" + re.sub(r"[^\w -]", lambda found: f"\\{ord(found[0]):06x}", name) + "'"


def _warn_of_fonts(style: Style, words: set[str]) -> None:
    if style.font and not style.has_font:
        warn(
            f"The font {style.font!r} is not installed here, so the PNG figures and those on slides are in "
            "the default one. Install it and delete matplotlib's cache of fonts, or choose another "
            + setting("font")
            + ".",
            DataWarning,
        )
    elif lacking := style.lacking("".join(words)):
        names = sorted({word.strip(",.:;()") for word in words if lacking & set(word)})
        warn(
            f"The figures' font cannot write {listing(names)}, so the PNG figures and those on slides show "
            "boxes there. The page and the SVG figures keep the text. Name an installed font that has this "
            "script with " + setting("font") + ", or give the series other " + setting("labels") + ".",
            DataWarning,
        )


def _drawn(figure: Figure) -> matplotlib.figure.Figure:
    return drawn_at(figure, _HALF_WIDTH if figure.half else _FIGURE_WIDTH, figure.height)


def drawn_at(figure: Figure, width: float, height: float) -> matplotlib.figure.Figure:
    """The figure, made taller until its labels fit: a report's reader cannot resize it."""
    for extra in _EXTRA_INCHES:
        canvas = matplotlib.figure.Figure(figsize=(width, height + extra))
        with recorded_warnings() as raised:
            figure.draw(ax=canvas.add_subplot())
        if all(category is not TooSmallWarning for category, _ in raised):
            break
    for category, message in raised:
        warnings.warn(message, category, stacklevel=1)
    return canvas


def _svg(canvas: matplotlib.figure.Figure, style: Style) -> str:
    """SVG whose text can be searched and edited, and which is the same file for the same numbers.

    `savefig` offers both only through matplotlib's global settings.
    """
    canvas.set_dpi(72)  # SVG is measured in points
    file = io.StringIO()
    renderer = _TextRenderer(canvas, file, style)
    canvas.draw(renderer)
    renderer.finalize()
    ids: dict[str, int] = {}
    return _RANDOM_ID.sub(lambda found: f"id{ids.setdefault(found[0], len(ids))}", file.getvalue())


class _TextRenderer(RendererSVG):
    """Writes each line of text as a <text> element, anchored so that it stays aligned in a reader's font."""

    def __init__(self, canvas: matplotlib.figure.Figure, file: io.StringIO, style: Style) -> None:
        super().__init__(*canvas.bbox.size, file, metadata={"Date": None})
        named = [quoted_font(style.font)] if style.font else []
        self._fonts = ", ".join([*named, "'DejaVu Sans'", "Verdana", "sans-serif"])
        # The lines of a wrapped text arrive without their Text, but with its very FontProperties.
        self._sides = {
            id(text.get_fontproperties()): text.get_horizontalalignment() for text in canvas.findobj(Text)
        }

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        anchor, share = _ANCHORS[self._sides.get(id(prop), "left")]
        width = self.get_text_width_height_descent(s, prop, ismath)[0]
        color = gc.get_rgb()
        attributes = {
            "transform": f"translate({x:.2f} {y:.2f}) rotate({-angle:zg})",
            "x": f"{share * width:.2f}",
            "text-anchor": anchor,
            "font-family": self._fonts,
            "font-size": f"{prop.get_size_in_points():g}",
            "font-weight": str(prop.get_weight()),
            "fill": to_hex(color),
            "opacity": f"{color[3]:g}",
        }
        self.writer.element("text", xml_safe(s), attributes)
