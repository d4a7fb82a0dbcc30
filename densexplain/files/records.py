"""Reading a table that holds no time series, such as a list of series with their groups."""

import os
from pathlib import Path

import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import listing
from densexplain.files.formats import read_sheets
from densexplain.files.sheet import either, is_empty, text_of
from densexplain.toolkit.alerts import DataWarning, warn


def read_records(
    path: str | os.PathLike[str], *, sheet: str | None = None, encoding: str | None = None
) -> pd.DataFrame:
    """The cells of a file as text under their header, with "" for an empty one.

    The header is the first row that is about as full as any, so titles above it are passed over. Empty
    rows and columns without a name are left out.
    """
    file = Path(path).expanduser()
    pages = {title: page for title, page in read_sheets(file, sheet, encoding).items() if page.width}
    if not pages:
        raise ValueError(f"{file.name} is empty. Export or download it again.")
    if len(pages) > 1:
        choices = either(setting("sheet", title) for title in pages)
        raise ValueError(f"{file.name} has several sheets. Choose one with " + choices + ".")
    (page,) = pages.values()
    rows = [[text_of(cell) for cell in row] for row in page.rows if not is_empty(row)]
    filled = [len(row) - row.count("") for row in rows]
    top = next((row for row, count in enumerate(filled[:-1]) if count > max(filled) / 2), None)
    if top is None:
        raise page.error("it needs a row of names with rows below it.")
    table = pd.DataFrame(rows[top + 1 :], columns=rows[top], dtype=object)
    table = table.loc[:, table.columns != ""]
    if len(repeated := table.columns[table.columns.duplicated()].unique()):
        raise page.error(f"more than one column is called {listing(repeated)}. Rename them.")
    for note in page.notes:
        warn(note, DataWarning)
    return table
