"""Sheets whose dates run across the columns, and how to turn them round."""

import re
from collections import Counter
from dataclasses import replace
from itertools import zip_longest

from densexplain.common.messages import setting
from densexplain.files.dates.locating import are_consecutive_years, date_columns, keep_calendar_step
from densexplain.files.dates.spellings import is_date, season_of, stamp_of, year_of
from densexplain.files.formats.sheet import Cell, Grid, Sheet, filled_down, is_empty, text_of
from densexplain.files.layouts.headings import TIME_STAMPS, is_time_stamp
from densexplain.files.series.cell_values import is_number, is_text

_WORD = re.compile(r"[^\W\d_]")
_EUROSTAT_CORNER = re.compile(r".*\\time([_ ]period)?", re.IGNORECASE)


def runs_across(sheet: Sheet) -> bool:
    """Whether the dates run across the columns, or the months do and the years run down."""
    if (top := row_of_dates(sheet)) is not None:
        down = [row[0] for row in sheet.top(top + 1) if row[0] != ""]
        if are_consecutive_years(down):
            raise sheet.error(
                "dates run both across the columns and down the rows. Pass "
                + setting("transpose", True)
                + " for the first, or "
                + setting("date_column", 1)
                + " and "
                + setting("header_row", sheet.numbers[top])
                + " for the second.",
                top,
            )
        return True
    top = row_of_seasons(sheet)
    if top is None or not (dates := date_columns(sheet)):
        return False
    return not any(map(is_date, sheet.scan(dates[0], range(top, len(sheet.rows)))))


def row_of_dates(sheet: Sheet) -> int | None:
    """The row with dates across it, if it comes before any row of numbers."""
    for position, row in enumerate(sheet.top()):
        numbers = [cell for cell in row if is_number(cell)]
        dates = {cell for cell in row if is_date(cell)}
        if len(dates) > 1:
            across = all(map(stamp_of, numbers))
        else:
            runs = are_consecutive_years(numbers) or _heads_seasons(sheet, position)
            across = not dates and (runs or (len(numbers) > 7 and keep_calendar_step(numbers)))
        if across:
            end = max(column + 1 for column, cell in enumerate(row) if stamp_of(cell))
            # With dates below them, these are the range of an export, or the names of columns.
            below = {
                column for later in sheet.top(position + 1) for column in range(end) if is_date(later[column])
            }
            if all(row[column] in TIME_STAMPS for column in below):
                return position
        if len(numbers) > 1 or (numbers and dates):
            break
    return None


def _heads_seasons(sheet: Sheet, position: int) -> bool:
    """Whether a row has years, over a row of their months or quarters."""
    row, *below = sheet.top(position, 2)
    years = [column for column, cell in enumerate(row) if is_number(cell)]
    return (
        bool(years and below)
        and all(year_of(row[column]) and season_of(below[0][column], coded=True) for column in years)
        and len({season_of(cell, coded=True) for cell in below[0]} - {None}) > 1
    )


def row_of_seasons(sheet: Sheet) -> int | None:
    """The header of a grid with a row for each year and a column for each month or quarter."""
    for position, row in enumerate(sheet.top()):
        if len({season_of(cell) for cell in row if is_text(cell)} - {None, "H1", "H2"}) in (4, 12):
            return position
    return None


def turned_round(sheet: Sheet, header: int | None, name: str) -> Sheet:
    """`sheet` with its dates down the first column and its names in the first row."""
    top = row_of_dates(sheet)
    if top is None and (seasons := row_of_seasons(sheet)) is not None:
        return _unfolded(sheet, seasons, name)
    top = top if header is None else header
    if top is None or not any(map(stamp_of, sheet.rows[top])):
        raise sheet.error(
            "no row of dates was found across the columns. Point to it with "
            + setting("header_row")
            + ", or leave out "
            + setting("transpose")
            + "."
        )
    return _transposed(sheet, top, name)


def _transposed(sheet: Sheet, top: int, name: str) -> Sheet:
    heads = sheet.top(top, 2 if _heads_seasons(sheet, top) else 1)
    dated = [
        column
        for column in range(sheet.width)
        if stamp_of(heads[0][column]) or season_of(heads[-1][column], coded=len(heads) > 1)
    ]
    # The labels stand before the dates or, failing that, after them.
    start, stop = dated[0], dated[-1] + 1
    beside = range(start) if start else range(stop, sheet.width)
    lines = _lines_of_series(sheet.top(top + len(heads), len(sheet.rows)), slice(start, stop))
    labels = [[text_of(row[column]) for column in beside] for row in lines]
    if any(_EUROSTAT_CORNER.fullmatch(text_of(heads[0][column])) for column in beside):
        labels = [",".join(label).split(",") for label in labels]
        lines = [[_without_flags(cell) for cell in row] for row in lines]
    names, aliases = _names(labels, [not is_empty(row[start:stop]) for row in lines])
    if len(lines) == 1 and not names[0]:
        names = [name]

    def holds_numbers(column: int) -> bool:
        return any(is_number(row[column]) for row in lines)

    for column in filter(holds_numbers, range(stop, sheet.width if start else stop)):
        sheet.note(f"column {column + 1} ({text_of(heads[0][column])!r}) is not a period, and was left out.")
    # Flags may have columns of their own between the dates.
    columns = [column for column in range(start, stop) if column in dated or holds_numbers(column)]
    rows: list[list[Cell]] = [[*["date", "period"][: len(heads)], *names]]
    rows += [[row[column] for row in (*heads, *lines)] for column in columns]
    numbers = [start, *(column + 1 for column in columns)]
    aliases_by_column = dict(enumerate(aliases, len(heads)))
    return replace(sheet, rows=Grid(rows), numbers=numbers, transposed=True, aliases=aliases_by_column)


def _lines_of_series(rows: list[list[Cell]], values: slice) -> list[list[Cell]]:
    """The rows with values, and the empty ones that are labelled as those are and stand among them."""
    filled = [place for place, row in enumerate(rows) if any(c != "" and not is_text(c) for c in row[values])]
    if not filled:
        return []
    labels = min(values.start - rows[place][: values.start].count("") for place in filled)
    end = next((place for place in range(filled[-1], len(rows)) if is_empty(rows[place])), len(rows))
    return [
        row
        for place, row in enumerate(rows[:end])
        if (
            (is_empty(row[values]) and values.start - row[: values.start].count("") >= max(labels, 1))
            and not (place > filled[-1] and labels < 2 and re.search(r":|(\S+ ){4}|^[*\d(]", text_of(row[0])))
        )
        or any(cell != "" and not is_text(cell) for cell in row[values])
        or sum(map(is_text, row[values])) > 1
    ]


def _without_flags(cell: Cell) -> Cell:
    """Eurostat writes "3.2 d" for a value whose definition differs, and so on."""
    return re.sub(r" +[a-z@]+$", "", cell) if isinstance(cell, str) else cell


def _unfolded(sheet: Sheet, top: int, name: str) -> Sheet:
    """A grid of years by months or quarters as one series called `name`."""
    seasons = {column: season for column, cell in enumerate(sheet.rows[top]) if (season := season_of(cell))}
    # Beside the months there may be their means over quarters or half-years.
    finest = next(letter for letter in "MQH" if any(season[0] == letter for season in seasons.values()))
    seasons = {column: season for column, season in seasons.items() if season[0] == finest}
    rows: list[list[Cell]] = [["date", name]]
    numbers = [sheet.numbers[top]]
    for number, row in zip(sheet.numbers[top + 1 :], sheet.top(top + 1, len(sheet.rows)), strict=True):
        if any(is_number(row[column]) for column in seasons):
            labels = [cell for cell in row[: min(seasons)] if cell != ""]
            year = text_of(next(filter(year_of, labels), labels[0] if labels else ""))
            rows += [[f"{year} {season}", row[column]] for column, season in seasons.items()]
            numbers += [number] * len(seasons)
    while rows[-1][1] == "":
        del rows[-1], numbers[-1]
    return replace(sheet, rows=Grid(rows), numbers=numbers)


def _are_titles(texts: list[str]) -> bool:
    return len({text for text in texts if _WORD.search(text)}) > len(texts) / 2


def _names(labels: list[list[str]], filled: list[bool]) -> tuple[list[str], list[tuple[str, ...]]]:
    """Each series' name, and the other labels that tell it from the rest.

    The name is the first label that tells the `filled` series apart, or else all labels that vary among them.
    """

    def among_filled(field: list[str]) -> list[str]:
        return [text for text, kept in zip(field, filled, strict=True) if kept]

    def identifies(field: list[str]) -> bool:
        texts = among_filled(field)
        return len(labels) > 1 and len(set(texts)) == len(texts) and all(texts) and len(set(field)) > 1

    fields = [list(map(str, filled_down(each))) for each in zip_longest(*labels, fillvalue="")]
    fields = [field for field in fields if not all(is_time_stamp(text) for text in field if text)]
    keys = [field for field in fields if identifies(field)]
    aliases = [tuple(field[row] for field in keys) for row in range(len(labels))]
    if fields and not any(map(is_text, among_filled(fields[0]))) and (not keys or keys[0] is fields[0]):
        # The numbers of the lines make poor names. They serve only to tell apart titles that repeat.
        titles = next((field for field in fields[1:] if _are_titles(field)), None)
        if titles is not None:
            repeats = Counter(titles)
            pairs = zip(titles, fields[0], strict=True)
            return [title if repeats[title] == 1 else f"{title} (line {n})" for title, n in pairs], aliases
    if keys:
        return keys[0], aliases
    varying = [field for field in fields if len(set(among_filled(field))) > 1] or fields
    return [" ".join(field[row] for field in varying).strip() for row in range(len(labels))], aliases
