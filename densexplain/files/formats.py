"""Opening a file of any supported kind, told by its content rather than its name."""

import gzip
import io
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from functools import partial
from numbers import Number
from pathlib import Path
from typing import Any

import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import find_name
from densexplain.files.sheet import MOST_BYTES, Cell, Percent, Sheet, check_cells
from densexplain.files.text_files import read_text

# A workbook's XML takes some five times the room of the same table as text.
_MOST_WORKBOOK_BYTES = 5 * MOST_BYTES
_ZIP, _OLD_EXCEL, _PARQUET, _GZIP = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"\x1f\x8b"

_Loaders = dict[str, Callable[[], Sheet]]


def read_sheets(path: Path, sheet: str | None, encoding: str | None) -> dict[str, Sheet]:
    """The chosen sheet of a workbook, or all of them, by title. Other files have one, titled ""."""
    name = path.name
    content = _content(path)
    if content.startswith((_ZIP, _OLD_EXCEL)):
        loaders = (_xlsx if content.startswith(_ZIP) else _xls)(content, name)
        titles = list(loaders) if sheet is None else [find_name(sheet, loaders, "sheet", name)]
        return {title: loaders[title]() for title in titles}
    if sheet is not None:
        raise ValueError(
            f"{name} is not a workbook, so it has no sheet {sheet!r}. Leave out " + setting("sheet") + "."
        )
    return {
        "": _parquet(content, name) if content.startswith(_PARQUET) else read_text(content, name, encoding)
    }


def is_workbook(path: str | os.PathLike[str]) -> bool:
    """Whether the file has sheets to choose from. One that cannot be opened has none."""
    try:
        return _content(Path(path).expanduser()).startswith((_ZIP, _OLD_EXCEL))
    except (OSError, ValueError):
        return False


def _content(path: Path) -> bytes:
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give a file in it.")
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}. Check its name and folder.")
    _check_bytes(path.name, path.stat().st_size, MOST_BYTES)
    with path.open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    if content.startswith(_GZIP):
        with _opening(path.name, "gzip file"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
    _check_bytes(path.name, len(content), MOST_BYTES)
    if not content.strip():
        raise ValueError(f"{path.name} is empty. Export or download it again.")
    return content


def _check_bytes(name: str, size: int, most: int) -> None:
    if size > most:
        raise ValueError(
            f"{name} holds more than {most // 10**6} MB, which is the limit. Save the part you need as a "
            "smaller file."
        )


@contextmanager
def _opening(name: str, kind: str) -> Iterator[None]:
    """Each library has its own errors for a broken file, and warns of styles that do not matter here."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except Exception as error:
        if str(error).startswith(name):
            raise
        raise ValueError(
            f"{name} cannot be opened as a {kind} ({error}). It may be damaged or need a password; "
            "save or download it again."
        ) from error


def _cell(value: Any, number_format: str | None = None) -> Cell:
    if isinstance(value, str):
        return value.strip()
    if value is None or value is pd.NaT or value is pd.NA or (isinstance(value, float) and value != value):
        return ""
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    if isinstance(value, Number):
        number = float(value)  # type: ignore[arg-type]
        # A quoted or escaped percent sign is only a label, and does not scale the number.
        if number_format and "%" in number_format and "%" in re.sub(r'"[^"]*"|[\\_].', "", number_format):
            return Percent(f"{100 * number:.15g}")
        return number
    if isinstance(value, pd.Period) and value.freqstr.startswith("W"):
        return value.end_time.date()
    return str(value)


def _xlsx(content: bytes, name: str) -> _Loaders:
    import openpyxl

    with _opening(name, "workbook"):
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if not any(member.filename == "xl/workbook.xml" for member in members):
            raise ValueError(
                f"{name} is a zip archive, but not an xlsx workbook. Unpack it, or save it as xlsx or CSV."
            )
        _check_bytes(name, sum(member.file_size for member in members), _MOST_WORKBOOK_BYTES)
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)

    def load(title: str) -> Sheet:
        rows: list[list[Cell]] = []
        cells = 0
        with _opening(name, "workbook"):
            # Some programs state a wrong size, which would cut the table short.
            book[title].reset_dimensions()
            for row in book[title].iter_rows():
                check_cells(name, cells := cells + max(len(row), 1))
                rows.append([_cell(cell.value, cell.number_format) for cell in row])
        return _worksheet(name, title, rows, book.epoch.year == 1904)

    return {page.title: partial(load, page.title) for page in book.worksheets}


def _xls(content: bytes, name: str) -> _Loaders:
    import xlrd

    with _opening(name, "workbook"):
        book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

    def convert(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _cell(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return _cell(xlrd.error_text_from_code[cell.value])
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _cell(cell.value, style and style.format_str)

    def load(title: str) -> Sheet:
        with _opening(name, "workbook"):
            rows = [[convert(cell) for cell in row] for row in book.sheet_by_name(title).get_rows()]
        return _worksheet(name, title, rows, book.datemode == 1)

    return {title: partial(load, title) for title in book.sheet_names()}


def _worksheet(name: str, title: str, rows: list[list[Cell]], from_1904: bool) -> Sheet:
    for row in rows:
        while row and row[-1] == "":
            row.pop()
    while rows and not rows[-1]:
        rows.pop()
    sheet = Sheet(f"{name}, sheet {title!r}", rows, list(range(1, len(rows) + 1)))
    if from_1904:
        sheet.day_zero = date(1904, 1, 1)
    return sheet


def _parquet(content: bytes, name: str) -> Sheet:
    import pyarrow.parquet

    with _opening(name, "Parquet file"):
        layout = pyarrow.parquet.read_metadata(io.BytesIO(content))
        check_cells(name, layout.num_rows * layout.num_columns)
        table = pd.read_parquet(io.BytesIO(content))
        if table.index.names != [None] or not pd.api.types.is_integer_dtype(table.index):
            labels = [label or "date" for label in table.index.names]
            table = table.reset_index(names=labels, allow_duplicates=True)
    rows: list[list[Cell]] = [[str(column).strip() for column in table.columns]]
    rows += [[_cell(value) for value in row] for row in table.astype(object).to_numpy().tolist()]
    return Sheet(name, rows, list(range(len(rows))))
