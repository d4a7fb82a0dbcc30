"""What SDMX-CSV means beyond a long table: rows that delete or replace others, and reporting periods."""

import re
from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta

import pandas as pd

from densexplain.files.formats.sheet import Cell, Grid, Sheet, text_of
from densexplain.files.layouts import headings

_ACTION = headings.Headings("action")
_YEAR_START = headings.Headings("reporting_?year_?start_?day|rep_?year_?start")
_NO_DIMENSIONS = headings.Headings("structure|structure_name|(?:series|obs)_key")
_REPORTING_PERIOD = re.compile(r"(\d{4})-?([ASBTQMWD])(\d{1,3})")
_MONTHS_IN = {"A": 12, "S": 6, "T": 4, "Q": 3, "M": 1}


def as_plain_rows(sheet: Sheet, *, combines: bool) -> Sheet:
    """An SDMX sheet with its actions carried out and its periods dated. Any other sheet as it is.

    `combines` if the user has said what becomes of rows with the same date.
    """
    for top, names in enumerate(sheet.top()):
        time, value = _column(names, headings.STANDARD_DATES), _column(names, headings.STANDARD_VALUES)
        if time is not None and value is not None:
            sheet = _with_actions_done(sheet, top, time, value, combines)
            return _with_dated_periods(sheet, top, time)
    return sheet


def _column(names: list[Cell], wanted: headings.Headings) -> int | None:
    return next((column for column, name in enumerate(names) if name in wanted), None)


def _code(cell: Cell) -> str:
    """Of "D: Delete", the D."""
    return text_of(cell).partition(":")[0].strip()


def _with_actions_done(sheet: Sheet, top: int, time: int, value: int, combines: bool) -> Sheet:
    """Rows act in the file's order. One that deletes matches every row that has the keys which it gives."""
    names = sheet.rows[top]
    action, vintage = _column(names, _ACTION), _column(names, headings.VINTAGES)
    if action is None:
        return sheet
    actions = [_code(cell)[:1].upper() for cell in sheet.rows.column(action)]
    if not {"D", "A", "M", "R"} & set(actions[top + 1 :]):
        return sheet
    described = (headings.FLAGS, headings.TIME_STAMPS, _NO_DIMENSIONS)
    # The dimensions stand before the period, unless the columns have been put in another order.
    places = range(time if action < time < value else len(names))
    keys = [
        c
        for c in places
        if names[c] and c not in (time, value) and not any(names[c] in kind for kind in described)
    ]
    keys += [time] if vintage is None else [time, vintage]
    rows = [list(row) for row in sheet.rows]
    standing: dict[tuple[Cell, ...], list[int]] = defaultdict(list)
    dropped, deleted = set(), 0
    for place in range(top + 1, len(rows)):
        row, key = rows[place], tuple(rows[place][column] for column in keys)
        if actions[place] != "D":
            if standing[key] and actions[place] in ("A", "M", "R") and not combines:
                # A merge that gives no value changes only the attributes.
                if row[value] == "" and actions[place] != "R":
                    dropped.add(place)
                    continue
                dropped.update(standing.pop(key))
            standing[key].append(place)
        elif vintage is not None:  # a history, in which the figure stands until it is withdrawn
            until = _column(names, headings.VINTAGE_ENDS)
            row[value], row[vintage] = "", row[vintage] or ("" if until is None else row[until])
        else:
            dropped.add(place)
            if row[value] == "" and "-" in row:  # the dashes mark attributes to delete
                continue
            for match in _matching(standing, key):
                deleted += len(standing[match])
                dropped.update(standing.pop(match))
    if "D" in actions[top + 1 :] and vintage is None:
        sheet.note(f"its rows with ACTION D are no data, and deleted {deleted} of the values above them.")
    kept = [place for place in range(len(rows)) if place not in dropped]
    grid = Grid([rows[place] for place in kept], [sheet.rows.lengths[place] for place in kept])
    return replace(sheet, rows=grid, numbers=[sheet.numbers[place] for place in kept])


def _matching(standing: dict[tuple[Cell, ...], list[int]], key: tuple[Cell, ...]) -> list[tuple[Cell, ...]]:
    given = [(place, cell) for place, cell in enumerate(key) if cell not in ("", "-")]
    if len(given) == len(key):
        return [key]
    return [other for other in standing if all(other[place] == cell for place, cell in given)]


def _with_dated_periods(sheet: Sheet, top: int, time: int) -> Sheet:
    """Reporting periods that are not the calendar's as time ranges, such as 2020-07-01/P3M."""
    names, periods = sheet.rows[top], sheet.rows.column(time)
    found = {cell: match for cell in set(periods) if (match := _REPORTING_PERIOD.fullmatch(_code(cell)))}
    codes = {(match[2], int(match[3])) for match in found.values()}
    year_start = _column(names, _YEAR_START)
    if year_start is None and not any(letter in "BTD" for letter, _ in codes):
        return sheet
    # T is a third of a year, unless it is a French quarter. B is a half-year, or two months at INSEE.
    frequency = _column(names, headings.FREQUENCY)
    quarterly = frequency is not None and "Q" in map(_code, set(sheet.rows.column(frequency)))
    lengths = _MONTHS_IN | {"T": 3 if quarterly or ("T", 4) in codes else 4}
    lengths["B"] = 2 if any(letter == "B" and number > 2 for letter, number in codes) else 6
    starts = [""] * len(periods) if year_start is None else sheet.rows.column(year_start)
    dated: dict[tuple[Cell, Cell], Cell] = {}
    for row, (period, start) in enumerate(zip(periods, starts, strict=True)):
        if (period, start) not in dated:
            match = found.get(period)
            dated[period, start] = period if match is None else _range(sheet, row, match, start, lengths)
    return sheet.with_columns({time: [dated[pair] for pair in zip(periods, starts, strict=True)]})


def _range(sheet: Sheet, row: int, period: re.Match[str], start: Cell, lengths: dict[str, int]) -> str:
    year, letter, number = int(period[1]), period[2], int(period[3])
    day = re.fullmatch(r"-*(\d\d)-(\d\d)(?:Z|[-+]\d\d:\d\d)?", text_of(start) or "--01-01")
    try:
        first = date(year, int(day[1]), int(day[2]))  # type: ignore[index]
    except (TypeError, ValueError):
        raise sheet.error(f"{text_of(start)!r} is not the first day of a year, as --07-01 is.", row) from None
    if not 1 <= number <= {"D": 366, "W": 53}.get(letter, 12 // lengths.get(letter, 1)):
        return period[0]
    if letter == "D":
        return str(first + timedelta(days=number - 1))
    if letter == "W":  # the first week starts on the Monday nearest to the year's first day
        return f"{first + timedelta(days=3 - (first.weekday() + 3) % 7, weeks=number - 1)}/P7D"
    return f"{(first + pd.DateOffset(months=lengths[letter] * (number - 1))).date()}/P{lengths[letter]}M"
