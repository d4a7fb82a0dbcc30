"""Sheets whose dates run across the columns, and how to turn them round."""

import re
from dataclasses import replace
from itertools import zip_longest

from densexplain.common.names import folded
from densexplain.files.cell_values import is_number
from densexplain.files.date_columns import TOP_ROWS, are_consecutive_years
from densexplain.files.date_spellings import MONTHS, is_date, stamp_of
from densexplain.files.sheet import Cell, Sheet, is_empty, text_of

_EUROSTAT_CORNER = re.compile(r".*\\time([_ ]period)?", re.IGNORECASE)


def row_of_dates(sheet: Sheet) -> int | None:
    """The row with dates across it, if it comes before any row of numbers."""
    for position, row in enumerate(sheet.rows[:TOP_ROWS]):
        numbers = [cell for cell in row if is_number(cell)]
        dates = {cell for cell in row if is_date(cell)}
        below = sheet.rows[position + 1 : position + TOP_ROWS]
        across = (
            all(map(stamp_of, numbers)) if len(dates) > 1 else not dates and are_consecutive_years(numbers)
        )
        end = (
            max((column + 1 for column, cell in enumerate(row) if stamp_of(cell)), default=0) if across else 0
        )
        # With dates below them, these are the range of an export, or the names of columns.
        if across and not any(is_date(cell) for later in below for cell in later[:end]):
            return position
        if len(numbers) > 1 or (numbers and dates):
            break
    return None


def row_of_seasons(sheet: Sheet) -> int | None:
    """The header of a grid with a row for each year and a column for each month or quarter."""
    for position, row in enumerate(sheet.rows[:TOP_ROWS]):
        if len({season for cell in row if (season := _season(cell))}) in (4, 12):
            return position
    return None


def transposed(sheet: Sheet, top: int) -> Sheet:
    """`sheet` with a row for each date in row `top`, and a column for each row of numbers below it."""
    head = sheet.rows[top]
    dated = [column for column, cell in enumerate(head) if stamp_of(cell)]
    # The labels stand before the dates or, failing that, after them.
    start, stop = dated[0], sheet.width if dated[0] else dated[-1] + 1
    beside = [*range(start), *range(stop, sheet.width)]
    series = [row for row in sheet.rows[top + 1 :] if not is_empty(row[start:stop])]
    labels = [[text_of(row[column]) for column in beside] for row in series]
    if any(_EUROSTAT_CORNER.fullmatch(text_of(head[column])) for column in beside):
        labels = [",".join(label).split(",") for label in labels]
        series = [[_without_flags(cell) for cell in row] for row in series]
    rows: list[list[Cell]] = [["date", *_shortest_names(labels)]]
    rows += [[row[column] for row in (head, *series)] for column in range(start, stop)]
    return replace(sheet, rows=rows, numbers=list(range(start, stop + 1)), transposed=True)


def _without_flags(cell: Cell) -> Cell:
    """Eurostat writes "3.2 d" for a value whose definition differs, and so on."""
    return re.sub(r" +[a-z@]+$", "", cell) if isinstance(cell, str) else cell


def unfolded(sheet: Sheet, top: int, name: str) -> Sheet:
    """A grid of years by months or quarters as one series called `name`."""
    seasons = {column: season for column, cell in enumerate(sheet.rows[top]) if (season := _season(cell))}
    rows: list[list[Cell]] = [["date", name]]
    numbers = [sheet.numbers[top]]
    for number, row in zip(sheet.numbers[top + 1 :], sheet.rows[top + 1 :], strict=True):
        if any(is_number(row[column]) for column in seasons):
            year = next((text_of(cell) for cell in row[: min(seasons)] if cell != ""), "")
            rows += [[f"{year} {season}", row[column]] for column, season in seasons.items()]
            numbers += [number] * len(seasons)
    while rows[-1][1] == "":
        del rows[-1], numbers[-1]
    return replace(sheet, rows=rows, numbers=numbers)


def _season(cell: Cell) -> str | None:
    name = folded(cell)
    if name in MONTHS:
        return f"M{MONTHS[name]}"
    return name.upper() if re.fullmatch("q[1-4]", name) else None


def _shortest_names(labels: list[list[str]]) -> list[str]:
    """The first label that tells the series apart, or else all labels that vary."""
    fields = list(zip_longest(*labels, fillvalue=""))
    for field in fields:
        if len(labels) > 1 and len(set(field)) == len(labels) and all(field):
            return list(field)
    varying = [field for field in fields if len(set(field)) > 1] or fields
    return [" ".join(field[row] for field in varying).strip() for row in range(len(labels))]
