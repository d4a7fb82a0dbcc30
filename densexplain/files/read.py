"""Reading a file of time series as people have it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import listing, several
from densexplain.design.transforms import transform
from densexplain.files.dates.column import DateHints, with_pattern
from densexplain.files.dates.days import ORDERS
from densexplain.files.formats.opening import read_sheets
from densexplain.files.formats.sheet import Cell, Sheet
from densexplain.files.layouts.fred import fred_attrs
from densexplain.files.layouts.headings import is_time_stamp
from densexplain.files.layouts.search import Search, find_tables, has_numbers, has_series
from densexplain.files.series.assembling import DUPLICATES, assembled
from densexplain.files.series.choosing import choose_series
from densexplain.files.series.numbers import read_numbers
from densexplain.files.series.vintages import by_vintage
from densexplain.toolkit.alerts import DataWarning, warn


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: str | Sequence[str] | Mapping[str, str] | None = None,
    sheet: str | None = None,
    freq: str | None = None,
    date_column: str | int | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: str | float | Sequence[str | float] = (),
    duplicates: str | None = None,
    header_row: int | None = None,
    skip_rows: int | Sequence[int] = (),
    transpose: bool = False,
    fred_transform: bool = False,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Parquet or Stata file as columns of floats on a period index, oldest first.

    Most files need no option. A long file, with a row per series and date, becomes a column per series,
    or per series and vintage (`GDP_20240125`) if it says when each figure was published.
    Where a file can be read in two ways, the error names the place and the option that settles it. A
    `DataWarning` reports skipped periods and whatever was left out. The limits are 50 MB and 5 million
    cells.

    Args:
        path: The file. Its kind is told from its content, and it may be zipped or gzipped.
        columns: The columns to keep, in any letter case, or a mapping from them to new names. A long
            file's series also answer to their codes.
        sheet: The sheet, where a workbook has data in several.
        freq: "h", "D", "W", "M", "Q", "6M" or "Y": the frequency to take where there are several, or what
            the dates stand for; "Y-MAR" for fiscal years that end in March, and "W-SUN" for weeks that end
            on Sunday. It never aggregates;
            `join_tables` does.
        date_column: The column of dates, by name or by position from 1; False for a table with none.
        date_format: "dmy", "mdy" or "ymd" for dates such as 01/02/2024, or a `strptime` pattern.
        decimal: The decimal mark, "." or ",".
        encoding: A text file's code page, such as "cp1250".
        missing: Further marks that mean no value, such as "x" or -999.
        duplicates: How to combine a series' rows with the same date: "first", "last", "mean" or "sum".
        header_row: The row with the column names, counting from 1 as a spreadsheet does.
        skip_rows: Rows to leave out, counted in the same way.
        transpose: Say that the dates run across the columns, where the file does not show it.
        fred_transform: Whether to apply the transformation codes of a FRED-MD or FRED-QD file.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("cpi.csv").write_text("Prices\\n\\nDate;CPI\\nQ2 2022;1.234,5\\nQ1 2022;:\\n")
        >>> table = dx.read_table("cpi.csv")
        >>> str(table.index[0]), table["CPI"].tolist()
        ('2022Q1', [nan, 1234.5])
    """
    file = Path(path).expanduser()
    _check_choice("decimal", decimal, (".", ","))
    _check_choice("duplicates", duplicates, DUPLICATES)
    pattern = date_format if date_format and "%" in date_format else None
    hints = DateHints.of(freq, None if pattern else date_format)
    _check_choice("date_format", hints.order, (*ORDERS, "%d.%m.%Y"))

    sheets = read_sheets(file, sheet, encoding)
    if pattern:
        sheets = {title: with_pattern(page, pattern, across=transpose) for title, page in sheets.items()}
    page = _without_rows(_sheet_with_data(sheets, file.name, date_column), list(several(skip_rows)))
    header = None if header_row is None else _position(page, header_row, "header_row")
    stem = file.name.split(".")[0]
    name = "value" if is_time_stamp(stem) else stem
    tables = find_tables(page, Search(name, hints, date_column, header, transpose, duplicates is not None))
    wanted = columns if columns is None or isinstance(columns, Mapping) else several(columns)
    chosen = choose_series(page, [one for found in tables for one in found.series], wanted)
    tables = [found for found in tables if any(one.sheet is found.sheet for one in chosen)]
    for found in tables:
        found.check(chosen, settled=date_column is not None and columns is not None)
    table = assembled(page, *by_vintage(chosen, read_numbers(chosen, decimal, several(missing))), duplicates)

    attrs = fred_attrs(chosen, tables[0].layout.codes)
    if fred_transform:
        if "fred_transform" not in attrs:
            raise page.error(
                "it has no 'transform' row as FRED-MD and FRED-QD do. Leave out "
                + setting("fred_transform")
                + "."
            )
        table = transform(table, attrs.pop("fred_transform"))
    table.attrs = {"source": file.name, **attrs}
    for note in dict.fromkeys(
        note for own in (page, *(found.sheet for found in tables)) for note in own.notes
    ):
        warn(note, DataWarning)
    return table


def _check_choice(option: str, value: str | None, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise ValueError(setting(option, value) + f" is not valid. Choose from {listing(choices)}.")


def _position(sheet: Sheet, number: int, option: str) -> int:
    if number not in sheet.numbers:
        raise sheet.error(f"it has no row {number!r}. " + setting(option) + " counts the file's rows from 1.")
    return sheet.numbers.index(number)


def _without_rows(sheet: Sheet, numbers: list[int]) -> Sheet:
    if not numbers:
        return sheet
    skipped = {_position(sheet, number, "skip_rows") for number in numbers}
    empty: list[Cell] = [""] * sheet.width
    rows = [empty if place in skipped else row for place, row in enumerate(sheet.rows)]
    return replace(sheet.with_rows(rows), skipped=numbers)


def _sheet_with_data(sheets: dict[str, Sheet], name: str, date_column: str | int | None) -> Sheet:
    if len(sheets) == 1:
        return next(iter(sheets.values()))
    # A sheet of formulas without values may be the one that is meant.
    numeric = [title for title, sheet in sheets.items() if has_numbers(sheet) or sheet.caveat]
    if not numeric:
        raise ValueError(f"{name} has no numbers in any of its sheets, {listing(sheets)}.")
    titles = [
        t for t in numeric if date_column is None and (has_series(sheets[t]) or sheets[t].caveat)
    ] or numeric
    if len(titles) > 1:
        raise ValueError(
            f"{name} has data in the sheets {listing(titles, 60)}. Choose one with "
            + setting("sheet")
            + ", such as "
            + setting("sheet", titles[0])
            + "."
        )
    return sheets[titles[0]]
