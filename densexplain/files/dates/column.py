"""A column of dates as periods. What one cell leaves open, the whole column may settle."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.periods import (
    FREQUENCIES,
    MONTH_CODES,
    WEEKDAY_CODES,
    coverage,
    frequency_letter,
    on_periods_of,
)
from densexplain.design.calendars import date_periods, doubt_about_weeks, period_days
from densexplain.files.dates.locating import heading_of
from densexplain.files.dates.numbered import settled
from densexplain.files.dates.spellings import RANGES, Stamp, plain_days, stamp_of
from densexplain.files.formats.sheet import STATA_DAY_ZERO, Cell, Sheet, either, text_of
from densexplain.files.series.cell_values import is_number
from densexplain.toolkit.alerts import DataWarning, recorded_warnings

ORDERS = ("dmy", "mdy", "ymd")
_YEAR_MONTH_DAY = {order: itemgetter(*map(order.index, "ymd")) for order in ORDERS}
# Most economic series begin after 1945.
_FIRST_TWO_DIGIT_YEAR = 1945
_YEARS = range(pd.Timestamp.min.year + 1, pd.Timestamp.max.year)
_LETTERS = {"W": "W", "M": "M", "Q": "Q", "H": "6M", "Y": "Y", "fiscal": "Y", "mean": "Y"} | RANGES
_MONTHS_IN = {"M": 1, "2M": 2, "Q": 3, "4M": 4, "6M": 6, "Y": 12}
_ANCHORED = re.compile(rf"([QYA])E?-({'|'.join(MONTH_CODES)})|(W)-({'|'.join(WEEKDAY_CODES)})")
_EXCEL_DAY_ZERO = date(1899, 12, 30)
# Excel's day 30,000 is in 1982. Stata and SAS count from 1960 and R from 1970, and have not got there yet.
_FIRST_DAY_OF_EXCEL_ALONE = 30_000


@dataclass(frozen=True)
class DateHints:
    """What the user has said: a key of FREQUENCIES, one of ORDERS, and the month that ends a fiscal year
    or the day that ends a week."""

    freq: str | None = None
    order: str | None = None
    anchor: str | None = None

    @classmethod
    def of(cls, freq: str | None, order: str | None) -> "DateHints":
        if found := _ANCHORED.fullmatch(str(freq).strip().upper()):
            return cls(frequency_letter(found[1] or found[3]), order, found[2] or found[4])
        return cls(None if freq is None else frequency_letter(freq), order)


def with_pattern(sheet: Sheet, pattern: str, *, across: bool) -> Sheet:
    """`sheet` with dates for the cells that fit a strptime pattern.

    Values may fit by chance, so numbers become dates only in the column, or the row if the dates run
    `across`, where most of them do.
    """
    parsed: dict[Cell, Cell] = {}
    for cell in {cell for row in sheet.rows for cell in row}:
        with suppress(ValueError, re.error):
            day = datetime.strptime(text_of(cell), pattern).replace(tzinfo=None)
            parsed[cell] = day.replace(year=_full_year(day.year % 100)) if "%y" in pattern else day
    columns = [sheet.rows.column(column) for column in range(sheet.width)]
    fits = [len(parsed.keys() & line) for line in (sheet.rows if across else columns)]
    best = int(np.argmax(fits)) if fits else 0

    def read(cell: Cell, line: int) -> Cell:
        return parsed[cell] if cell in parsed and (line == best or not is_number(cell)) else cell

    return sheet.with_columns(
        {
            column: [read(cell, row if across else column) for row, cell in enumerate(cells)]
            for column, cells in enumerate(columns)
        }
    )


def read_dates(
    sheet: Sheet, column: int, rows: np.ndarray, hints: DateHints, series: np.ndarray | None = None
) -> tuple[np.ndarray, pd.PeriodIndex]:
    """Which of `rows` are at the chosen frequency, and their periods. A long file has a `series` for each."""
    dates, kind, ranges = read_days(sheet, column, rows, hints, long=series is not None)
    kept = dates.notna()
    if ranges:
        return kept, _range_periods(sheet, dates[kept], kind).rename("period")
    fixed = {"D": hints.freq, "M": hints.freq, "W": "W-SUN"}.get(kind, kind)
    if series is not None and kind in ("D", "M"):
        kept &= _series_at_one_frequency(sheet, rows, dates, series, hints.freq)
    dates = dates[kept]
    if fixed is None and (dates == dates[0]).all():
        if kind == "D" and len(dates) == 1:
            raise sheet.error("one date does not show the frequency. Give it with " + setting("freq") + ".")
        fixed = kind
    anchored = f"{fixed}-{hints.anchor}" if hints.anchor and kind != "W" else fixed
    if kind == "Q":  # 2024Q1 keeps its name in a fiscal year
        periods = pd.PeriodIndex.from_ordinals(dates.to_period("Q").asi8, freq=anchored)
    else:
        heading = heading_of(sheet, column) if kind == "D" else None
        periods = _periods(dates.rename(heading), anchored, sheet.note)
    return kept, periods.rename("period")


class Days(NamedTuple):
    """Each row's first day, the frequency that the dates are written in, and whether as time ranges."""

    firsts: pd.DatetimeIndex
    kind: str
    ranges: bool = False


def read_days(sheet: Sheet, column: int, rows: np.ndarray, hints: DateHints, *, long: bool = False) -> Days:
    """Rows at another frequency than the chosen one have NaT."""
    cells = sheet.cells(column, rows.tolist())
    if (dates := _plain_dates(cells, hints.order)) is not None:
        return Days(dates, "D")
    codes, distinct = pd.factorize(np.array(cells, dtype=object))
    by_row = dict(zip(rows[np.unique(codes, return_index=True)[1]].tolist(), distinct, strict=True))
    stamps = {row: stamp for row, cell in by_row.items() if (stamp := stamp_of(cell))}
    stamps = settled(sheet, by_row, stamps, hints.freq, heading_of(sheet, column))
    stamps = _one_frequency(sheet, by_row, stamps, hints.freq, long)
    days = _days(sheet, by_row, stamps, hints, long)
    kind, ranges = _letter_of(next(iter(stamps.values()))), any(one.kind in RANGES for one in stamps.values())
    return Days(pd.DatetimeIndex([days.get(row) for row in by_row])[codes], kind, ranges)


def stands_for(stamp: Stamp, period: pd.Period, day_zero: date | None) -> bool:
    """Whether a number, read as a date, is that of `period`. A day may be up to a year later."""
    first, last = period.start_time, period.end_time
    if stamp.kind in ("Y", "decimal"):
        return stamp.year in (first.year, last.year)
    if stamp.kind == "numbered":
        parts = {(day.year, part) for day in (first, last) for part in (day.month, day.quarter)}
        return (stamp.year, stamp.part) in parts or (stamp.year, stamp.part) == last.isocalendar()[:2]
    if stamp.kind == "serial" and divmod(stamp.year, 10) == (last.year, last.quarter):
        return True
    slack = timedelta(days=7 if stamp.kind == "serial" else 366)
    days = [_day(stamp, "ymd", zero) for zero in (day_zero, STATA_DAY_ZERO, date(1970, 1, 1))]
    return any(day and first - timedelta(days=7) <= day <= last + slack for day in days)


def letter(index: pd.PeriodIndex) -> str:
    """The key in FREQUENCIES by which a user chooses such periods."""
    found: str = index.freqstr.split("-")[0]
    return found if found in FREQUENCIES else "h"


def choose_frequency(sheet: Sheet, places: Mapping[str, str], freq: str | None) -> str:
    """The one to read among the frequencies that start at `places`."""
    if freq is not None and freq in places:
        return freq
    if len(places) == 1:
        return next(iter(places))
    found = ", ".join(f"{FREQUENCIES[kind]} from {place}" for kind, place in places.items())
    options = either(setting("freq", kind) for kind in places)
    raise sheet.error(f"it holds several frequencies ({found}). Choose one with " + options + ".")


def _plain_dates(cells: Sequence[Cell], order: str | None) -> pd.DatetimeIndex | None:
    """The quick way, for days in figures. Any doubt or fault is left to `_days`."""
    if (numbers := plain_days(cells)) is None:
        return None
    orders = (
        ["ymd"] if numbers[0, 0] > 99 else [order] if order else _possible_orders(*numbers.max(axis=0)[:3])
    )
    year, month, day = _YEAR_MONTH_DAY[orders[0]](numbers.T)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    possible = (month >= 1) & (month <= 12) & (days.astype(months.dtype) == months)
    if len(orders) > 1 or not possible.all() or year.min() < _YEARS.start or year.max() >= _YEARS.stop:
        return None
    seconds = numbers[:, 3:] @ np.array([3600, 60, 1])[: numbers.shape[1] - 3]
    return pd.DatetimeIndex((days + seconds.astype("timedelta64[s]")).astype("datetime64[ns]"))


def _days(
    sheet: Sheet, cells: Mapping[int, Cell], stamps: dict[int, Stamp], hints: DateHints, long: bool
) -> dict[int, datetime | None]:
    """The start of each date, by row."""
    kind = _letter_of(next(iter(stamps.values())))
    if kind not in ("D", "M") and hints.freq not in (None, kind):
        raise sheet.error(
            f"its dates are {FREQUENCIES[kind]}, so " + setting("freq", hints.freq) + " does not fit. Read "
            "it without; the frequency is changed when tables are joined."
        )
    if not hints.anchor and (fiscal := [row for row, stamp in stamps.items() if stamp.kind == "fiscal"]):
        sheet.note(
            f"{text_of(cells[fiscal[0]])!r} is a fiscal year, and was read as "
            f"{_full_year(stamps[fiscal[0]].year)}, the calendar year that it ends in. To line it up with "
            "months or quarters, give its last month to " + setting("freq") + ", as in 'Y-MAR' or 'Y-JUN'."
        )
    order = hints.order
    if any(stamp.kind == "unordered" for stamp in stamps.values()):
        order = order or _order(sheet, cells, stamps, hints.freq)
    days = {row: _day(stamp, order, sheet.day_zero) for row, stamp in stamps.items()}
    for row, day in days.items():
        if day is None:
            hint = (" with " + setting("date_format", order)) if stamps[row].kind == "unordered" else ""
            raise sheet.error(f"{text_of(cells[row])!r} is not a possible date" + hint + ". Correct it.", row)
    if any((stamp.day if stamp.kind == "unordered" else stamp.year) < 100 for stamp in stamps.values()):
        _check_century(sheet, pd.DatetimeIndex(list(days.values())), long)
    if counts := {row: stamp.year for row, stamp in stamps.items() if stamp.kind == "serial"}:
        _check_day_counts(sheet, counts, days)
    return days


def _check_day_counts(sheet: Sheet, counts: Mapping[int, int], days: Mapping[int, datetime | None]) -> None:
    """Programs count days from different dates, and only a workbook says from which."""
    row = max(counts, key=counts.__getitem__)
    reading, small = (
        f"the number {counts[row]} was read as {days[row]:%Y-%m-%d}",
        counts[row] < _FIRST_DAY_OF_EXCEL_ALONE,
    )
    if sheet.day_zero == STATA_DAY_ZERO:
        if not small:
            raise sheet.error(
                f"{reading}, as Stata counts days from 1960. If it is a spreadsheet's, subtract 21916. Then "
                "give the column the format %td.",
                row,
            )
        sheet.note(
            f"{reading}, as Stata counts days from 1960. To settle it, give the column the format %td."
        )
    elif sheet.day_zero is None and small:
        sheet.note(
            f"{reading}, as spreadsheets count days from 1900. Stata and SAS count from 1960, and R from "
            "1970; if it is theirs, export the dates as text."
        )


def _range_periods(sheet: Sheet, starts: pd.DatetimeIndex, kind: str) -> pd.PeriodIndex:
    """The periods of time ranges. Those that fit no one calendar count in the period that they end in."""
    if kind == "W":
        ends = starts + pd.Timedelta(days=6)
        return ends.to_period(f"W-{WEEKDAY_CODES[ends[0].day_of_week]}")
    size = _MONTHS_IN[kind]
    last_months = (starts + pd.DateOffset(months=size, days=-1)).to_period("M")
    # How many months after the calendar's own periods these start.
    shifts = set((last_months.month % size).tolist())
    shift = min(shifts) if len(shifts) == 1 else 0
    if len(shifts) > 1 or (starts.day > 1).any():
        sheet.note(
            "its reporting periods start on different days, or within a month. Each was put in the period "
            "that it ends in, so that no figure is dated before it could be known."
        )
    if kind in ("Q", "Y"):
        return last_months.asfreq(f"{kind}-{MONTH_CODES[shift - 1]}")
    return on_periods_of(last_months, pd.PeriodIndex([pd.Period(year=2000, month=1 + shift, freq=kind)]))


def _periods(
    dates: pd.DatetimeIndex, freq: str | None, note: Callable[[str], None] = lambda _: None
) -> pd.PeriodIndex:
    """The periods of `freq`, or of the dates' own spacing, which also says where weeks and years end."""
    with recorded_warnings() as moved:
        days = period_days(dates, "the file")
    with recorded_warnings() as raised:
        periods = date_periods(dates, "the file")
    if freq not in (None, letter(periods)):
        if freq in ("2M", "4M", "6M"):
            periods = on_periods_of(days.to_period("M"), pd.PeriodIndex([], freq=freq))
        else:
            periods = (dates if freq == "h" else days).to_period(freq)
    if freq in (None, "W") and (doubt := doubt_about_weeks(dates, periods)):
        note(
            f"{doubt}, pass " + setting("freq", f"W-{WEEKDAY_CODES[periods[0].day_of_week - 1]}") + ", and "
            "otherwise " + setting("freq", periods.freqstr) + "."
        )
    zones, doubts = ([text for kind, text in each if kind is DataWarning] for each in (moved, raised))
    for message in zones if letter(periods) != "h" else ():
        note(message[0].lower() + message[1:])
    # Any other doubt is about a fiscal calendar, which takes more than a few dates to show.
    if freq is None and set(doubts) - set(zones) and periods.nunique() > 3:
        fiscal = f"{letter(periods)}-{MONTH_CODES[days.min().month - 2]}"
        note(
            f"dates such as {days.min().date()} were read as calendar periods. If each is the first day of "
            "a fiscal one, pass " + setting("freq", fiscal) + "."
        )
    return periods


def _letter_of(stamp: Stamp) -> str:
    return _LETTERS.get(stamp.kind, "D")


def _one_frequency(
    sheet: Sheet, cells: Mapping[int, Cell], stamps: dict[int, Stamp], freq: str | None, long: bool
) -> dict[int, Stamp]:
    means = [row for row, stamp in stamps.items() if stamp.kind == "mean"]
    if freq != "Y" and 0 < len(means) < len(stamps):
        stamps = {row: stamp for row, stamp in stamps.items() if stamp.kind != "mean"}
        if freq is None:
            sheet.note(
                f"the rows of annual means, such as {sheet.place(means[0])}, were left out. To read those "
                "instead, pass " + setting("freq", "Y") + "."
            )
    first_rows = {_letter_of(stamp): row for row, stamp in reversed(stamps.items())}
    if "D" in first_rows and len(first_rows) > 1 and not long:
        day, other = first_rows.pop("D"), min(first_rows.values())
        raise sheet.error(
            f"{text_of(cells[other])!r} is a period, but {text_of(cells[day])!r} in {sheet.place(day)} is a "
            "day. Write the dates one way, or leave rows out with " + setting("skip_rows") + ".",
            other,
        )
    chosen = choose_frequency(sheet, {kind: sheet.place(row) for kind, row in first_rows.items()}, freq)
    return {row: stamp for row, stamp in stamps.items() if _letter_of(stamp) == chosen}


def _series_at_one_frequency(
    sheet: Sheet, rows: np.ndarray, dates: pd.DatetimeIndex, series: np.ndarray, freq: str | None
) -> np.ndarray:
    """Which rows to keep, where only their spacing shows that some series are monthly and some quarterly."""
    members: dict[str, list[np.ndarray]] = {}
    letters: dict[bytes, str] = {}
    known = np.flatnonzero(dates.notna())
    for places in pd.Series(known).groupby(series[known]).indices.values():
        own = dates[known[places]]
        if (key := own.asi8.tobytes()) not in letters:
            periods = _periods(own, None)
            # A short or patchy series does not show its frequency.
            letters[key] = letter(periods) if periods.nunique() > 2 and coverage(periods) > 0.5 else ""
        if letters[key]:
            members.setdefault(letters[key], []).append(known[places])
    kept = np.ones(len(rows), bool)
    if members:
        starts = {kind: sheet.place(rows[group[0][0]]) for kind, group in members.items()}
        del members[choose_frequency(sheet, starts, freq)]
    for group in members.values():
        kept[np.concatenate(group)] = False
    return kept


def _order(sheet: Sheet, cells: Mapping[int, Cell], stamps: dict[int, Stamp], freq: str | None) -> str:
    """Whether 01/02/2024 has the day or the month first."""
    rows = [row for row, stamp in stamps.items() if stamp.kind == "unordered"]
    if any(isinstance(cell, date) for cell in cells.values()):
        raise sheet.error(
            f"{text_of(cells[rows[0]])!r} is text among real dates, so the spreadsheet may have swapped day "
            "and month in those. Check them, then pass "
            + either(setting("date_format", order) for order in ORDERS[:2])
            + ".",
            rows[0],
        )
    orders = _possible_orders(*(max(stamps[row][place] for row in rows) for place in (1, 2, 3)))
    if len(orders) == 1:
        return orders[0]
    days = {order: [_day(stamp, order, sheet.day_zero) for stamp in stamps.values()] for order in orders}
    readings = {order: _periods(pd.DatetimeIndex(d), freq) for order, d in days.items() if None not in d}
    if not readings:
        # The order that fits most rows, so that the error points at the odd one out.
        return min(orders, key=lambda order: days[order].count(None))
    first, *rest = readings
    if all(readings[first].equals(readings[order]) for order in rest):
        return first
    # Over several years, the first of each month is a calendar; 1 to 12 January of each year is not.
    regular = [order for order, periods in readings.items() if periods.is_unique and coverage(periods) > 0.5]
    if len(regular) == 1 and readings[regular[0]].year.nunique() > 1:
        return regular[0]
    row = next((row for row in rows if stamps[row].year != stamps[row].part), rows[0])
    options = either(
        f"{_day(stamps[row], order, sheet.day_zero):%d %B %Y} (" + setting("date_format", order) + ")"
        for order in readings
    )
    raise sheet.error(f"{text_of(cells[row])!r} may be " + options + ". Pass the one that is right.", row)


def _possible_orders(first: Any, second: Any, third: Any) -> list[str]:
    """From the largest number in each place: those that give no month past 12, or else that fit the year."""
    orders = list(ORDERS if third < 100 else ORDERS[:2])
    return [order for order in orders if (first if order == "mdy" else second) <= 12] or orders


def _day(stamp: Stamp, order: str | None, day_zero: date | None) -> datetime | None:
    """The start of what `stamp` names, or None if the calendar has no such day."""
    kind, year, part, day, second = stamp
    if kind == "serial":
        return datetime.fromordinal((day_zero or _EXCEL_DAY_ZERO).toordinal() + year)
    if kind == "unordered":
        year, part, day = _YEAR_MONTH_DAY[order or ""]((year, part, day))
    year = _full_year(year)
    try:
        if kind == "W":
            found = datetime.fromisocalendar(year, part, 1)
        else:
            found = datetime(year, {"Q": 3, "H": 6}.get(kind, 1) * (part - 1) + 1, day)
    except ValueError:
        return None
    return (found + timedelta(seconds=second) if second else found) if year in _YEARS else None


def _full_year(year: int) -> int:
    return year if year >= 100 else _FIRST_TWO_DIGIT_YEAR + (year - _FIRST_TWO_DIGIT_YEAR) % 100


def _check_century(sheet: Sheet, dates: pd.DatetimeIndex, long: bool) -> None:
    reading = f"its two-digit years were read as {dates.year.min()} to {dates.year.max()}"
    # The series of a long file start at different dates, so only a leap of decades shows a fault.
    in_order = dates.is_monotonic_increasing or dates.is_monotonic_decreasing
    if not in_order and not (long and np.diff(np.unique(dates.year)).max(initial=0) < 10):
        raise sheet.error(f"{reading}, which puts the rows out of order. Write the years with four digits.")
    sheet.note(f"{reading}. If that is wrong, write them with four digits.")
