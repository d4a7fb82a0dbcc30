"""Writing a document: the page, its figures, its tables and its results."""

import base64
import warnings
from contextlib import suppress
from pathlib import Path

import jinja2
import matplotlib
import matplotlib.figure

from densexplain.common.labels import VERSION
from densexplain.host.storage import save
from densexplain.plot._canvas.frame import TooSmallWarning
from densexplain.report.document import Document, Figure
from densexplain.report.writers.folder import replacing_output
from densexplain.report.writers.spreadsheets import write_csv, write_workbook
from densexplain.toolkit.parallel import progress_bar

_FIGURE_WIDTH, _HALF_WIDTH = 7.2, 5.4
_EXTRA_INCHES = (0, 1, 2, 4)
_PNG_DOTS_PER_INCH = 200


def publish(document: Document, folder: Path, *, progress: bool | None = None) -> Path:
    """Write everything into `folder`, or nothing. Returns the path of the page."""
    page = f"{document.name}.html"
    with replacing_output(folder, page) as new:
        for subfolder in ("figures", "tables", "results"):
            (new / subfolder).mkdir()
        images = {}
        with progress_bar(len(document.figures), "Drawing", progress=progress) as advance:
            for figure in document.figures:
                images[figure.name] = base64.b64encode(_save_figure(figure, new / "figures")).decode()
                advance(1)
        for name, table in document.tables.items():
            write_csv(table, new / "tables" / f"{name}.csv")
        write_workbook(document.tables, new / f"{document.name}.xlsx")
        for name, result in document.results.items():
            save(result, new / "results" / f"{name}.nc")
        if document.archive is not None:
            document.archive(new)
        (new / page).write_text(_render(document, images), encoding="utf-8")
    return folder / page


def _save_figure(figure: Figure, folder: Path) -> bytes:
    """Write the PNG and the SVG, and return the SVG."""
    canvas = _drawn(figure)
    canvas.savefig(folder / f"{figure.name}.png", dpi=_PNG_DOTS_PER_INCH, pil_kwargs={"compress_level": 3})
    svg = folder / f"{figure.name}.svg"
    # Fixed ids and no date, so that the same numbers give the same file.
    with matplotlib.rc_context({"svg.hashsalt": figure.name}):
        canvas.savefig(svg, metadata={"Date": None})
    return svg.read_bytes()


def _drawn(figure: Figure) -> matplotlib.figure.Figure:
    """Long names need more room than was planned, and a report's reader cannot resize a figure."""
    for extra in _EXTRA_INCHES:
        canvas = matplotlib.figure.Figure(
            figsize=(_HALF_WIDTH if figure.half else _FIGURE_WIDTH, figure.height + extra)
        )
        with warnings.catch_warnings(), suppress(TooSmallWarning):
            if extra < _EXTRA_INCHES[-1]:
                warnings.simplefilter("error", TooSmallWarning)
            figure.draw(ax=canvas.add_subplot())
            break
    return canvas


def _render(document: Document, images: dict[str, str]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("densexplain.report.writers"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("page.html").render(document=document, images=images, version=VERSION)
