"""Dates that are spread over cells: a year in one, a month or quarter in another, or the year given once."""

import re
from collections import Counter
from itertools import pairwise

from densexplain.common.messages import setting
from densexplain.common.names import folded
from densexplain.files.dates.months import month_of
from densexplain.files.dates.spellings import season_of, stamp_of
from densexplain.files.formats.sheet import Cell, Sheet, text_of
from densexplain.files.layouts.headings import PART_NAMES
from densexplain.files.series.cell_values import is_number

# Series have these names too, so such a column counts only if it runs through the months or quarters.
_SHORT_NAMES = dict.fromkeys(["m", "mm", "mo", "mon", "mth"], "M") | dict.fromkeys(["q", "qr", "qt"], "Q")
_TIME_NAMES = {"time", "hour", "uhrzeit", "heure", "hora"}
_TIME = re.compile(r"([01]?\d|2[0-3])(:\d\d){0,2}")


def with_whole_dates(sheet: Sheet, column: int) -> Sheet:
    """`sheet` with a whole date in each row of `column`, and without the columns that held its parts."""
    ends = sheet.ends()
    first = next((row for row, cells in enumerate(sheet.top()) if stamp_of(cells[column])), None)
    if first is None:
        return sheet
    if any(season_of(row[column], coded=True) not in (None, "M13") for row in ends[first:]):
        return _carried_down(sheet, column)
    data = [row for row in ends[first:] if _has_numbers(row, column) and row[column] != ""] or ends[first:]
    stamps = [stamp for row in data if (stamp := stamp_of(_whole(row[column])))]
    if {stamp.kind for stamp in stamps} <= {"D", "unordered"}:
        return _with_times(sheet, column, first)
    fiscal = all(s.kind == "fiscal" or (s.kind, s.part) == ("numbered", (s.year + 1) % 100) for s in stamps)
    if not fiscal and any(stamp.kind != "Y" for stamp in stamps):
        return sheet
    headings = {
        folded(cell): place for row in ends[:first] for place, cell in enumerate(row) if place != column
    }
    named = [name for name in PART_NAMES if name in headings]
    named = [name for name in named if _are_parts([row[headings[name]] for row in ends[first:]])]
    named += [
        name
        for name, letter in _SHORT_NAMES.items()
        if name in headings and _count_through_years([row[headings[name]] for row in ends[first:]], letter)
    ]
    parts = [headings[name] for name in named] + _columns_of_seasons(ends, first, column)
    if not parts:
        return sheet
    if fiscal:
        raise sheet.error("its fiscal years are split into months or quarters. Write calendar dates.", first)
    day = headings.get("day") if named else None
    seasons = _seasons(sheet, parts[0], (PART_NAMES | _SHORT_NAMES)[named[0]] if named else " ", day)
    dates = _joined(sheet, column, sheet.rows.column(column), [""] * first + seasons[first:])
    if any(re.search(r"fiscal|financial|\bfy\b", folded(row[column])) for row in ends[:first]):
        sheet.note(
            "its years are fiscal ones, and were taken as they stand. If they are not calendar years, write "
            "calendar dates, or for quarters give the year's last month to "
            + setting("freq")
            + ", as in 'Q-JUN'."
        )
    used = [*parts, *([] if day is None else [day])]
    empty: list[Cell] = [""] * len(dates)
    return sheet.with_columns(dict.fromkeys(used, empty) | {column: dates})


def _has_numbers(row: list[Cell], column: int) -> bool:
    return any(map(is_number, row[:column] + row[column + 1 :]))


def _with_times(sheet: Sheet, column: int, first: int) -> Sheet:
    """Days that repeat, with the hour or the time of day in the next column."""
    if (
        first == 0
        or column + 1 == sheet.width
        or folded(sheet.rows[first - 1][column + 1]) not in _TIME_NAMES
    ):
        return sheet
    days, times = sheet.rows.column(column), [text_of(cell) for cell in sheet.rows.column(column + 1)]
    rows = [row for row in range(first, len(days)) if stamp_of(days[row])]
    if len({days[row] for row in rows}) == len(rows) or not all(_TIME.fullmatch(times[row]) for row in rows):
        return sheet
    whole = list(days)
    for row in rows:
        whole[row] = (
            text_of(days[row]).removesuffix(" 00:00:00") + f" {times[row]}" + ":00" * times[row].isdigit()
        )
    return sheet.with_columns({column: whole, column + 1: [""] * len(days)})


def _are_parts(cells: list[Cell]) -> bool:
    return any(re.fullmatch(r"[Ww]?\d\d?", _whole(cell)) or season_of(cell, coded=True) for cell in cells)


def _count_through_years(cells: list[Cell], letter: str) -> bool:
    """Whether the numbers mostly go up or down by one, from 1 to 12 for months and to 4 for quarters."""
    count = 12 if letter == "M" else 4
    texts = [_whole(cell) for cell in cells if is_number(cell)]
    if len(texts) < 4 or not all(text.isdigit() and 1 <= int(text) <= count for text in texts):
        return False
    steps = Counter((int(later) - int(earlier)) % count for earlier, later in pairwise(texts))
    return max(steps[1], steps[count - 1]) >= 0.9 * (len(texts) - 1)


def _columns_of_seasons(ends: list[list[Cell]], first: int, year: int) -> list[int]:
    """Columns of months, quarters or half-years that no heading announces."""
    found = []
    data = [row for row in ends[first:] if _has_numbers(row, year)]
    for column in range(len(ends[0])):
        labels = Counter(row[column] for row in data if row[column] != "" and not is_number(row[column]))
        unnamed = first == 0 or ends[first - 1][column] == ""
        # M1 to M3 and Q1 to Q5 are also kinds of money and fifths of households.
        coded = (column == year + 1 and unnamed) or all(re.fullmatch(r"M\d\d", str(one)) for one in labels)
        seasons = {label: season for label in labels if (season := season_of(label, coded=coded))}
        bare = any(re.fullmatch(r"[Qq]\d", str(label)) for label in labels)
        others = sum(count for label, count in labels.items() if not season_of(label, coded=True))
        if (
            len(set(seasons.values())) > 1
            and sum(labels[label] for label in seasons) > len(data) / 2
            and others <= len(data) / 10
            and not (bare and abs(column - year) > 1)
        ):
            found.append(column)
    return found


def _seasons(sheet: Sheet, column: int, letter: str, day: int | None) -> list[str]:
    """What to put after each row's year."""
    labels = [_whole(cell) for cell in sheet.rows.column(column)]
    if day is not None:
        days = map(_whole, sheet.rows.column(day))
        return [f"-{month_of(m) or m}-{d}" if m else "" for m, d in zip(labels, days, strict=True)]
    spelt = {
        label: letter + label if label.isdigit() else " " + (season_of(label, coded=True) or label)
        for label in set(labels) - {""}
    }
    return [spelt.get(label, "") for label in labels]


def _carried_down(sheet: Sheet, column: int) -> Sheet:
    """One column of "2020 Jan", "Feb", ..., or of years as headings over their months."""
    years: list[Cell] = []
    seasons: list[str] = []
    for cell in sheet.rows.column(column):
        stamp, season = stamp_of(cell), season_of(cell, coded=True)
        if stamp and stamp.kind in ("M", "Q", "H"):
            years.append(str(stamp.year))
            seasons.append(f" {stamp.kind}{stamp.part}")
        else:
            years.append("" if season else cell)
            seasons.append(f" {season}" if season else "")
    return sheet.with_columns({column: _joined(sheet, column, years, seasons)})


def _joined(sheet: Sheet, column: int, years: list[Cell], seasons: list[str]) -> list[Cell]:
    """Each season with its year: the one in its row, or else the last one above it."""
    dates = list(sheet.rows.column(column))
    known = {cell: stamp.year if (stamp := stamp_of(_whole(cell))) else None for cell in set(years)}
    year: int | None = None
    run: list[int] = []
    for row, (cell, season) in enumerate(zip(years, seasons, strict=True)):
        if cell != "":
            year, run = known[cell], []
        if year is None:
            continue
        if not season:
            if not _has_numbers(sheet.rows[row], column):
                dates[row] = ""  # a heading
            continue
        dates[row] = f"{year:02}{season}"
        if (stamp := stamp_of(dates[row])) and stamp.kind != "mean":
            run = [*run, 100 * stamp.part + stamp.day]
            if len(run) > 2 and (run[-1] - run[-2]) * (run[-2] - run[0]) < 0:
                raise sheet.error(
                    f"it has no year, and is out of order for {year}, the last year above it. Give each "
                    "year in its first row.",
                    row,
                )
    return dates


def _whole(cell: Cell) -> str:
    return re.sub(r"[.,]0+$", "", text_of(cell))
