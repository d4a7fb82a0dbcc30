"""What a page holds, apart from how it is written. All strings are plain text."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import pandas as pd
import xarray as xr

from densexplain.plot._canvas.style import Style


@dataclass(frozen=True)
class Text:
    """`lead` is the start of `text` that is set in bold, if any."""

    text: str
    kind: Literal["paragraph", "heading", "note", "warning", "verbatim"] = "paragraph"
    lead: str = ""


@dataclass(frozen=True)
class Table:
    """Formatted cells. The first `labels` columns are words and the rest numbers; `totals` rows are bold.

    In a table with numbers, the second line of a cell is set in small print. A table with a `finding`
    also gets a slide, with that sentence as its title.
    """

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    totals: Sequence[int] = ()
    on_terminal: bool = False
    finding: str = ""
    kind = "table"


@dataclass(frozen=True)
class Figure:
    """`draw(ax=...)` fills one set of axes. `name` is the stem of its files; `height` is in inches.

    Two that are `half` stand side by side. `finding` is as for a table.
    """

    name: str
    caption: str
    draw: Callable[..., Any]
    height: float = 4.6
    half: bool = False
    finding: str = ""
    kind = "figure"


Block = Text | Table | Figure


@dataclass(frozen=True)
class Section:
    """With a `finding`, its paragraphs also make a slide."""

    anchor: str
    heading: str
    blocks: Sequence[Block]
    finding: str = ""


@dataclass(frozen=True)
class Document:
    """A page and the files beside it. `name` is the stem of the page and of the workbook.

    `archive` writes what repeats the run into a folder. `cautions` are the reasons to doubt the page, in
    full. `writers` add files to those that every page gets.
    """

    name: str
    title: str
    subtitle: str
    sections: Sequence[Section]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    results: dict[str, xr.Dataset] = field(default_factory=dict)
    archive: Callable[[Path], None] | None = None
    cautions: Sequence[str] = ()
    style: Style = field(default_factory=Style)
    writers: Sequence[Callable[["Document", Path], None]] = ()

    @property
    def page(self) -> str:
        return f"{self.name}.html"

    @property
    def figures(self) -> list[Figure]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Figure)]


def file_stems(names: Sequence[str]) -> dict[str, str]:
    """For each name, a distinct stem that is safe in a file name on any system."""
    stems: dict[str, str] = {}
    for name in dict.fromkeys(names):
        stem = base = re.sub(r"[^a-z0-9]+", "-", name.lower())[:48].strip("-") or "unnamed"
        copies = 1
        while stem in stems.values():
            copies += 1
            stem = f"{base}-{copies}"
        stems[name] = stem
    return stems
