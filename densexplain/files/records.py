"""Reading a table that holds no time series, such as a list of series with their groups."""

import os
import re
from pathlib import Path

import pandas as pd

from densexplain.common.names import listing
from densexplain.files.formats.opening import read_sheets
from densexplain.files.formats.sheet import is_empty, text_of
from densexplain.toolkit.alerts import DataWarning, warn


def read_records(path: str | os.PathLike[str]) -> pd.DataFrame:
    """The cells of a file as text under their header, with "" for an empty one.

    The header is the first row that is about as full as any, so titles above it are passed over. Empty
    rows and columns without a name are left out.
    """
    file = Path(path).expanduser()
    pages = {title: page for title, page in read_sheets(file, None, None).items() if page.width}
    if not pages:
        raise ValueError(f"{file.name} is empty. Export or download it again.")
    if len(pages) > 1:
        raise ValueError(
            f"{file.name} has the sheets {listing(pages)}. Save the one that you need as a file of its own."
        )
    (page,) = pages.values()
    # A column of numbered groups with a gap in it is often saved as 1.0, 2.0.
    rows = [
        [re.sub(r"^(\d+)\.0$", r"\1", text_of(cell)) for cell in row]
        for row in page.rows
        if not is_empty(row)
    ]
    filled = [len(row) - row.count("") for row in rows]
    top = next((row for row, count in enumerate(filled[:-1]) if count > max(filled) / 2), None)
    if top is None:
        raise page.error("it needs a row of names with rows below it.")
    table = pd.DataFrame(rows[top + 1 :], columns=rows[top], dtype=object)
    table = table.loc[:, table.columns != ""]
    if len(repeated := table.columns[table.columns.duplicated()].unique()):
        raise page.error(f"more than one column is called {listing(repeated)}. Rename them.")
    for heading, column in table.items():
        if column[column != ""].duplicated().any():
            page.note_spellings(str(heading), column)
    for note in page.notes:
        warn(note, DataWarning)
    return table
