"""Tables as CSV and as a workbook, in which text never becomes a formula."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from densexplain.report.document import Document
from densexplain.report.writers.figures import xml_safe

_STARTS_A_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_SHEET_ROWS = 2**20 - 1
_SHEET_NAME_LENGTH = 31


def write_tables(document: Document, folder: Path) -> None:
    (folder / "tables").mkdir()
    for name, table in document.tables.items():
        write_csv(table, folder / "tables" / f"{name}.csv")
    write_workbook(document.tables, folder / f"{document.name}.xlsx")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """CSV cannot mark a cell as text, so text that a spreadsheet would run gets a leading apostrophe."""
    guarded = table.rename(columns=_guarded)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind not in "fiub":
            guarded.isetitem(position, table.iloc[:, position].map(_guarded))
    # Excel reads UTF-8 only after a byte-order mark, which other programs need not meet in plain ASCII.
    text = guarded.to_csv(index=False, lineterminator="\n")
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """One sheet per table. A table too long for a sheet continues on the next."""
    workbook = Workbook(write_only=True)
    for name, table in tables.items():
        for part, first in enumerate(range(0, max(len(table), 1), _SHEET_ROWS)):
            suffix = f" {part + 1}" if part else ""
            sheet = workbook.create_sheet(name[: _SHEET_NAME_LENGTH - len(suffix)] + suffix)
            _fill(sheet, table.iloc[first : first + _SHEET_ROWS])
    workbook.save(path)


def _guarded(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _STARTS_A_FORMULA.match(value) else value


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    sheet.freeze_panes = "A2"
    for position, (name, column) in enumerate(table.items(), start=1):
        texts = [name] if column.dtype.kind == "f" else [name, *column.unique()]
        longest = max(len(str(text)) for text in texts)
        sheet.column_dimensions[get_column_letter(position)].width = min(max(longest + 2, 12), 60)
    header = [_text_cell(sheet, name) for name in table.columns]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for row in table.itertuples(index=False, name=None):
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, int | float) and math.isfinite(value):
        return value
    if isinstance(value, str) and value[:1].isalnum() and value.isprintable():
        return value  # safe as it is, and far quicker to write than a WriteOnlyCell
    return None if pd.isna(value) else _text_cell(sheet, value)


def _text_cell(sheet: Any, value: Any) -> Any:
    cell = WriteOnlyCell(sheet, xml_safe(str(value)))
    cell.data_type = "s"
    if _STARTS_A_FORMULA.match(cell.value):
        cell.quotePrefix = True  # so that it stays text when someone edits the cell
    return cell
