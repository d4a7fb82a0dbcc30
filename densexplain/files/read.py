"""Reading a file of time series as people have it."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import find_name, folded, listing
from densexplain.common.periods import FREQUENCIES, coverage, every_period, frequency_letter, letter_of, spans
from densexplain.design.transforms import transform
from densexplain.files import wide
from densexplain.files.cell_values import is_number, read_numbers
from densexplain.files.date_columns import check_side_by_side, date_columns, named_column
from densexplain.files.date_spellings import is_date, stamp_of
from densexplain.files.dates import ORDERS, apply_pattern, read_dates
from densexplain.files.formats import read_sheets
from densexplain.files.fred import fred_attrs
from densexplain.files.layout import Layout, find_layout
from densexplain.files.sheet import Sheet
from densexplain.toolkit.alerts import DataWarning

_DUPLICATES = ("first", "last", "mean", "sum")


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
    """Read a CSV, TSV, Excel or Parquet file as columns of floats on a period index, oldest first.

    Most files need no option. Where a file can be read in two ways, the error names the place and the
    option that settles it. A `DataWarning` reports skipped periods and whatever was left out. The
    limits are 50 MB and 5 million cells.

    Args:
        path: The file. Its kind is told from its content, and it may be gzipped.
        columns: The columns to keep, in any letter case, or a mapping from them to new names.
        sheet: The sheet, where a workbook has data in several.
        freq: "D", "W", "M", "Q" or "Y": the frequency to take where several are stacked, or what the
            dates stand for. It never aggregates; `join_tables` does.
        date_column: The column of dates, by name or by position from 1; False for a table with none.
        date_format: "dmy", "mdy" or "ymd" for dates such as 01/02/2024, or a `strptime` pattern.
        decimal: The decimal mark, "." or ",".
        encoding: A text file's code page, such as "cp1250".
        missing: Further marks that mean no value, such as "x" or -999.
        duplicates: How to combine rows with the same date: "first", "last", "mean" or "sum".
        header_row: The row with the column names, counting from 1 as a spreadsheet does.
        skip_rows: Rows to leave out, counted in the same way.
        transpose: Whether the dates run across the columns.
        fred_transform: Whether to apply the transformation codes of a FRED-MD or FRED-QD file.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("cpi.csv").write_text("Prices\\n\\nDate;CPI\\nQ2 2022;1.234,5\\nQ1 2022;:\\n")
        >>> table = dx.read_table("cpi.csv")
        >>> str(table.index[0]), table["CPI"].tolist()
        ('2022Q1', [nan, 1234.5])
    """
    file = Path(path).expanduser()
    freq = None if freq is None else frequency_letter(freq)
    _check_choice("decimal", decimal, (".", ","))
    _check_choice("duplicates", duplicates, _DUPLICATES)
    pattern = date_format if date_format and "%" in date_format else None
    order = None if pattern else date_format
    _check_choice("date_format", order, (*ORDERS, "%d.%m.%Y"))

    sheets = read_sheets(file, sheet, encoding)
    for page in sheets.values():
        if pattern:
            page.rows = [[apply_pattern(cell, pattern) for cell in row] for row in page.rows]
    page = _without_rows(_sheet_with_data(sheets, file.name, date_column), _as_list(skip_rows))
    header = None if header_row is None else _position(page, header_row, "header_row")
    stem = file.name.split(".")[0]
    if transpose:
        page, header = _turned_round(page, header, stem), 0
    dates = _find_dates(page, date_column)
    layout = find_layout(page, dates, header, stem)
    chosen = _choose_columns(page, layout, columns)
    if dates:
        check_side_by_side(page, layout.rows, dates, chosen, settled=date_column is not None)
    rows, index = _index(page, layout, dates, freq, order)
    marks = [folded(mark) for mark in _as_list(missing)]
    table = pd.DataFrame(read_numbers(page, rows, chosen, decimal, marks), index)
    if empty := [name for name, count in table.count().items() if count == 0]:
        page.note(f"there are no values in {listing(empty)}.")
    if dates:
        table = _on_full_calendar(page, _one_row_per_period(page, table, rows, duplicates))

    attrs = fred_attrs(page, layout.codes, chosen)
    if fred_transform:
        if "fred_transform" not in attrs:
            raise page.error(
                "it has no 'transform' row as FRED-MD and FRED-QD do. Leave out "
                + setting("fred_transform")
                + "."
            )
        table = transform(table, attrs.pop("fred_transform"))
    table.attrs = {"source": file.name, **attrs}
    for note in page.notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    return table


def _check_choice(option: str, value: str | None, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise ValueError(setting(option, value) + f" is not valid. Choose from {listing(choices)}.")


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _position(sheet: Sheet, number: int, option: str) -> int:
    if number not in sheet.numbers:
        raise sheet.error(f"it has no row {number!r}. " + setting(option) + " counts the file's rows from 1.")
    return sheet.numbers.index(number)


def _without_rows(sheet: Sheet, numbers: list[int]) -> Sheet:
    for number in numbers:
        sheet.rows[_position(sheet, number, "skip_rows")] = [""] * sheet.width
    return sheet


def _sheet_with_data(sheets: dict[str, Sheet], name: str, date_column: str | int | None) -> Sheet:
    def has_series(sheet: Sheet) -> bool:
        # On a copy, since the search for dates joins columns of years and months.
        copy = replace(sheet)
        return wide.row_of_dates(copy) is not None or bool(date_columns(copy))

    if len(sheets) == 1:
        return next(iter(sheets.values()))
    numeric = [
        title for title, sheet in sheets.items() if any(any(map(is_number, row)) for row in sheet.rows)
    ]
    if not numeric:
        raise ValueError(f"{name} has no numbers in any of its sheets, {listing(sheets)}.")
    dated = [title for title in numeric if date_column is None and has_series(sheets[title])]
    titles = dated or numeric
    if len(titles) > 1:
        raise ValueError(
            f"{name} has data in the sheets {listing(titles)}. Choose one with " + setting("sheet") + "."
        )
    return sheets[titles[0]]


def _turned_round(sheet: Sheet, header: int | None, name: str) -> Sheet:
    if (top := wide.row_of_seasons(sheet)) is not None and wide.row_of_dates(sheet) is None:
        return wide.unfolded(sheet, top, name)
    top = wide.row_of_dates(sheet) if header is None else header
    if top is None or not any(map(stamp_of, sheet.rows[top])):
        raise sheet.error(
            "no row of dates was found across the columns. Point to it with "
            + setting("header_row")
            + ", or leave out "
            + setting("transpose")
            + "."
        )
    return wide.transposed(sheet, top)


def _find_dates(sheet: Sheet, date_column: str | int | None) -> list[int]:
    if date_column is not None:
        return [] if date_column is False else [named_column(sheet, date_column)]
    if (top := wide.row_of_dates(sheet)) is not None:
        raise sheet.error("the dates run across the columns. Pass " + setting("transpose", True) + ".", top)
    if not any(any(map(is_number, row)) for row in sheet.rows):
        raise sheet.error(
            "it has no numbers. It needs rows of data, with fields separated by commas, semicolons or tabs."
        )
    dates = date_columns(sheet)
    if not dates:
        raise sheet.error(
            "no column of dates was found. Name it with "
            + setting("date_column")
            + ", or give its pattern with "
            + setting("date_format")
            + ". If the rows are not periods, pass "
            + setting("date_column", False)
            + " or "
            + setting("transpose", True)
            + "."
        )
    top = wide.row_of_seasons(sheet)
    if top is not None and not any(is_date(row[dates[0]]) for row in sheet.rows[top:]):
        raise sheet.error(
            "the months or quarters run across the columns. Pass " + setting("transpose", True) + ".", top
        )
    return dates


def _choose_columns(
    sheet: Sheet, layout: Layout, columns: str | Sequence[str] | Mapping[str, str] | None
) -> dict[str, int]:
    """The position of each column of the result, by its name there."""
    available = layout.columns if columns is None else layout.columns | layout.text_columns
    names = list(available.values())
    if columns is None:
        renaming = list(zip(names, names, strict=True))
        # A few lines of notes beside the data are not a column that anyone would miss.
        if left_out := [
            name
            for column, name in layout.text_columns.items()
            if sum(sheet.rows[row][column] != "" for row in layout.rows) > len(layout.rows) / 10
        ]:
            sheet.note(f"columns of text or dates were left out: {listing(left_out)}.")
    else:
        wanted = _as_list(columns)
        found = [find_name(name, dict.fromkeys(names), "column", sheet.name) for name in wanted]
        renaming = list(zip(found, columns.values() if isinstance(columns, Mapping) else found, strict=True))
    new_names = Counter(new for _, new in renaming)
    old_names = Counter(names)
    for old, new in renaming:
        if old_names[old] > 1 or new_names[new] > 1:
            raise sheet.error(
                f"more than one column is called {old if old_names[old] > 1 else new!r}. Rename them, "
                "take the names from another row with "
                + setting("header_row")
                + ", or choose others with "
                + setting("columns")
                + "."
            )
    if not renaming:
        raise sheet.error(
            "no named column of numbers is left to read. Check "
            + setting("columns")
            + " and "
            + setting("header_row")
            + "."
        )
    positions = {name: column for column, name in available.items()}
    return {new: positions[old] for old, new in renaming}


def _index(
    sheet: Sheet, layout: Layout, dates: list[int], freq: str | None, order: str | None
) -> tuple[list[int], pd.Index]:
    """The rows to read and their labels. Several columns of dates must agree."""
    if not dates:
        return layout.rows, pd.RangeIndex(len(layout.rows))
    (rows, index), *others = (
        read_dates(sheet, {row: sheet.rows[row][column] for row in layout.rows}, freq, order)
        for column in dates
    )
    if not all(index.equals(other) for _, other in others):
        names = [sheet.rows[max(layout.rows[0] - 1, 0)][column] or column + 1 for column in dates]
        raise sheet.error(
            f"the columns {listing(names)} hold different dates. Choose one with "
            + setting("date_column")
            + "."
        )
    return rows, index.rename("period")


def _one_row_per_period(sheet: Sheet, table: pd.DataFrame, rows: list[int], how: str | None) -> pd.DataFrame:
    if table.index.is_unique:
        return table.sort_index()
    if how is None:
        period = table.index[table.index.duplicated()][0]
        first, second = (table.index == period).nonzero()[0][:2]
        raise sheet.error(
            f"{period} is already in {sheet.place(rows[first])}. Keep one row per period and one "
            "column per series, or combine such rows with "
            + setting("duplicates")
            + f" ({listing(_DUPLICATES)}).",
            rows[second],
        )
    by_period = table.groupby(level=0)
    return by_period.sum(min_count=1) if how == "sum" else by_period.agg(how)


def _on_full_calendar(sheet: Sheet, table: pd.DataFrame) -> pd.DataFrame:
    """A row for every period, so that a shift by rows is a shift in time. Days are left as they are."""
    letter = letter_of(table.index)
    if letter == "D":
        if coverage(table.index) < 0.5:
            sheet.note(
                "its dates are not evenly spaced, so they were read as days. If each stands for a "
                "week, month or quarter, look for a mistyped date, or say so with " + setting("freq") + "."
            )
        return table
    periods = every_period(table.index)
    if len(skipped := periods.difference(table.index)):
        sheet.note(
            f"the data are {FREQUENCIES[letter]}, but have no row for {spans(skipped)}; those are NaN."
        )
    return table.reindex(periods)
