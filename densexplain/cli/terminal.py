"""What a command prints when it is done."""

import shutil
import sys
import textwrap
from pathlib import Path

from densexplain.cli.messages import say
from densexplain.report.document import Document, Table, Text

_WIDEST = 100


def show(document: Document, page: Path) -> None:
    """The first section of the page, the tables marked for the terminal, and where the rest is."""
    width = min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST)
    parts = [document.title]
    for block in document.sections[0].blocks:
        if isinstance(block, Text):
            parts.append(textwrap.fill(block.text, width))
    for section in document.sections:
        for block in section.blocks:
            if isinstance(block, Table) and block.on_terminal:
                parts.append(f"{textwrap.fill(block.caption, width)}\n{_aligned(block)}")
    parts.append(f"Wrote {page}, with the figures, tables and results beside it.")
    say("\n\n".join(parts), sys.stdout)


def _aligned(table: Table) -> str:
    rows = [[cell.replace("\n", ", ") for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = ["<" if position < table.labels else ">" for position in range(len(widths))]
    return "\n".join(
        "  "
        + "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True))
        for row in rows
    )
