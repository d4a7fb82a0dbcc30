"""Finding the series in a sheet: a column for each, a row for each value, or several tables."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import folded, listing
from densexplain.files.dates.column import DateHints, read_dates
from densexplain.files.dates.days import stands_for
from densexplain.files.dates.frequencies import letter
from densexplain.files.dates.languages import with_english_months
from densexplain.files.dates.locating import date_columns, heading_of, named_column
from densexplain.files.dates.spellings import stamp_of
from densexplain.files.dates.split import with_whole_dates
from densexplain.files.formats.sheet import Sheet, text_of
from densexplain.files.layouts import headings, wide
from densexplain.files.layouts.blocks import check_other_dates, choice_of_dates, split_blocks
from densexplain.files.layouts.data_area import Layout, find_layout
from densexplain.files.layouts.long import as_long
from densexplain.files.layouts.sdmx import as_plain_rows
from densexplain.files.series.cell_values import is_number, is_text
from densexplain.files.series.column_names import footnotes, without_footnote_marks
from densexplain.files.series.found import CODES, NO_VALUES, NOT_NUMBERS, Series


@dataclass(frozen=True)
class Search:
    """What the user has said about a sheet.

    Attributes:
        name: The name for a series that has none.
        header: The row of names, counting from 0.
        combines: Whether rows with the same date are to be combined.
    """

    name: str
    hints: DateHints
    date_column: str | int | None
    header: int | None
    transpose: bool
    combines: bool


@dataclass(frozen=True)
class Table:
    """One of a sheet's tables, of which most have only one."""

    sheet: Sheet
    layout: Layout
    series: list[Series]
    long: bool = False

    def check(self, chosen: list[Series], *, settled: bool) -> None:
        if self.layout.dates and not self.long:
            own = [one for one in chosen if one.sheet is self.sheet]
            check_other_dates(self.sheet, self.layout, own, settled=settled)


def has_series(sheet: Sheet) -> bool:
    sheet = with_english_months(sheet)
    return wide.row_of_dates(sheet) is not None or bool(date_columns(sheet))


def has_numbers(sheet: Sheet) -> bool:
    return any(any(map(is_number, sheet.rows[row])) for row in range(len(sheet.rows)))


def find_tables(sheet: Sheet, search: Search) -> list[Table]:
    marks = footnotes(sheet)
    sheet = with_english_months(as_plain_rows(sheet, combines=search.combines))
    if search.transpose or (search.date_column is None and wide.runs_across(sheet)):
        sheet = wide.turned_round(sheet, search.header, search.name)
        tables = [_table(sheet, [0], replace(search, header=0, date_column=None))]
    elif search.date_column is False:
        tables = [_table(sheet, [], search)]
    else:
        named = None if search.date_column is None else named_column(sheet, search.date_column)
        if blocks := split_blocks(sheet):
            tables = _tables_of(_named_blocks(sheet, blocks, named, search), search)
        else:
            tables = [_table(sheet, _find_dates(sheet) if named is None else [named], search)]
    return [replace(table, series=_without_marks(table.series, marks)) for table in tables]


def _named_blocks(
    sheet: Sheet, blocks: list[tuple[Sheet, int]], named: int | None, search: Search
) -> list[tuple[Sheet, int]]:
    """The blocks that go with the column of dates that the user named, if any."""
    if named is None:
        return blocks
    kept = []
    for block, dates in blocks:
        start = block.position(0) - 1
        if start <= named < start + block.width:
            kept.append((block, named - start))
        elif block.rows.column(dates) == sheet.rows.column(named) or (
            folded(heading_of(block, dates)) == folded(search.date_column)
        ):
            kept.append((block, dates))
    return kept


def _tables_of(blocks: list[tuple[Sheet, int]], search: Search) -> list[Table]:
    """A table for each block. Where their frequencies differ, `freq` chooses blocks and converts none."""

    def as_written(block: Sheet, dates: int) -> Table:
        try:
            return _table(
                replace(block, notes=[]), [dates], replace(search, hints=DateHints(order=search.hints.order))
            )
        except ValueError:
            return _table(block, [dates], search)

    freq = search.hints.freq
    if freq is not None and len(blocks) > 1:
        tables = [as_written(*block) for block in blocks]
        letters = [letter(table.series[0].index) for table in tables]
        if freq in letters:
            blocks = [block for block, own in zip(blocks, letters, strict=True) if own == freq]
        elif len(set(letters)) > 1:
            return tables
    return [_table(block, [dates], search) for block, dates in blocks]


def _find_dates(sheet: Sheet) -> list[int]:
    if not has_numbers(sheet):
        raise sheet.error(
            "it has no numbers. It needs rows of data, with fields separated by commas, semicolons or tabs."
        )
    dates = date_columns(sheet)
    if not dates:
        headed = [
            cell
            for row in sheet.top()
            for cell in row
            if cell in headings.DATES and row.count("") < len(row) - 1
        ]
        pattern = "give its pattern with " + setting("date_format")
        raise sheet.error(
            f"no column of dates was found, as the cells under {headed[0]!r} are spelt in an unknown way. "
            "Correct them, or "
            + pattern
            + ". For rows that are not periods, see "
            + setting("date_column")
            + "."
            if headed
            else "no column of dates was found. Name it with "
            + setting("date_column")
            + ", or "
            + pattern
            + ". If the rows are not periods, pass "
            + setting("date_column", False)
            + "."
        )
    return dates


def _table(sheet: Sheet, dates: list[int], search: Search) -> Table:
    # With both `date_column=` and `duplicates=`, months beside the named years are to be combined into them.
    if dates and not (search.date_column and search.combines):
        sheet = with_whole_dates(sheet, dates[0])
        dates = [column for column in dates if any(stamp_of(row[column]) for row in sheet.ends())] or dates
    layout = find_layout(sheet, dates, search.header, search.name)
    if not dates:
        return Table(sheet, layout, _columns(sheet, layout, layout.rows, pd.RangeIndex(len(layout.rows))))
    long = None if sheet.transposed else as_long(sheet, layout, combines=search.combines)
    series = None if long is None else long.series
    kept, index = read_dates(sheet, dates[0], layout.rows, search.hints, series)
    for column in dates[1:]:
        rows = layout.rows[[stamp_of(cell) is not None for cell in sheet.cells(column, layout.rows.tolist())]]
        whole = len(rows) == len(layout.rows)
        if not whole or not index.equals(read_dates(sheet, column, rows, search.hints, series)[1]):
            names = [text_of(sheet.rows[max(layout.rows[0] - 1, 0)][c]) or sheet.position(c) for c in dates]
            raise sheet.error(
                f"the columns {listing(names)} hold different dates. " + choice_of_dates(sheet, layout, dates)
            )
    if long is not None:
        found = long.split(kept, index, search.hints.order)
    else:
        found = _columns(sheet, layout, layout.rows[kept], index)
    # A column that is read only when asked for must not leave the table empty.
    marked = [replace(one, left_out=NOT_NUMBERS) if _repeats_the_dates(one) else one for one in found]
    return Table(
        sheet, layout, marked if any(one.left_out is None for one in marked) else found, long is not None
    )


def _repeats_the_dates(series: Series) -> bool:
    """Whether a column's numbers are its rows' dates over again, as 202401, 2024.25 or a day count."""
    if series.left_out is not None or len(series.rows) < 3:
        return False
    places = np.unique(np.linspace(0, len(series.rows) - 1, 20).astype(int))
    for cell, place in zip(
        series.sheet.scan(series.column, series.rows[places].tolist()), places, strict=True
    ):
        if (stamp := stamp_of(cell)) is None or not stands_for(
            stamp, series.index[place], series.sheet.day_zero
        ):
            return False
    return len(set(series.sheet.cells(series.column, series.rows[places].tolist()))) > 1


def _columns(sheet: Sheet, layout: Layout, rows: np.ndarray, index: pd.Index) -> list[Series]:
    def left_out(column: int, name: str) -> str | None:
        numeric, dated = column in layout.numeric, bool(layout.dates)
        describes = dated and headings.describes(name)
        if numeric and not describes and not (dated and name in headings.DATES):
            return None
        cells = sheet.cells(column, layout.rows.tolist())
        filled = len(cells) - cells.count("")
        if numeric and describes:
            return CODES if len(cells) > 2 and len(set(cells)) == 1 and not sheet.transposed else None
        if numeric or any(map(is_text, set(cells))):
            # A few lines of notes beside the data are not a column that anyone would miss.
            return NOT_NUMBERS if filled > len(cells) / 10 else ""
        if sheet.transposed:
            return None if filled else NO_VALUES
        return "" if describes or is_number(name) or (dated and name in headings.DATES) else None

    dates = layout.dates[0] if layout.dates else None
    return [
        Series(
            name,
            sheet,
            column,
            rows,
            index,
            dates,
            sheet.aliases.get(column, ()),
            layout.contexts[column],
            left_out(column, name),
        )
        for column, name in layout.names.items()
    ]


def _without_marks(series: list[Series], marks: set[str]) -> list[Series]:
    names = [without_footnote_marks(one.name, marks) for one in series] if marks else []
    if len(set(names)) < len({one.name for one in series}):
        return series
    return [
        replace(one, name=name, aliases=(*one.aliases, one.name))
        for one, name in zip(series, names, strict=True)
    ]
