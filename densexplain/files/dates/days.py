"""From the parts of a date to a day: the order of day and month, the century, and counts of days."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.periods import coverage
from densexplain.files.dates.frequencies import periods_of_days
from densexplain.files.dates.spellings import Stamp, plain_days
from densexplain.files.formats.sheet import STATA_DAY_ZERO, Cell, Sheet, either, text_of

ORDERS = ("dmy", "mdy", "ymd")
_YEAR_MONTH_DAY = {order: itemgetter(*map(order.index, "ymd")) for order in ORDERS}
# Most economic series begin after 1945.
_FIRST_TWO_DIGIT_YEAR = 1945
_YEARS = range(pd.Timestamp.min.year + 1, pd.Timestamp.max.year)
_EXCEL_DAY_ZERO = date(1899, 12, 30)
# Excel's day 30,000 is in 1982. Stata and SAS count from 1960 and R from 1970, and have not got there yet.
_FIRST_DAY_OF_EXCEL_ALONE = 30_000


def plain_dates(cells: Sequence[Cell], order: str | None) -> pd.DatetimeIndex | None:
    """The quick way, for days in figures. None for any doubt or fault, which the slow way reports."""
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


def order_of_day_and_month(
    sheet: Sheet, cells: Mapping[int, Cell], stamps: dict[int, Stamp], freq: str | None
) -> str:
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
    days = {order: [first_day(stamp, order, sheet.day_zero) for stamp in stamps.values()] for order in orders}
    readings = {
        order: periods_of_days(pd.DatetimeIndex(d), freq) for order, d in days.items() if None not in d
    }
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
        f"{first_day(stamps[row], order, sheet.day_zero):%d %B %Y} (" + setting("date_format", order) + ")"
        for order in readings
    )
    raise sheet.error(f"{text_of(cells[row])!r} may be " + options + ". Pass the one that is right.", row)


def _possible_orders(first: Any, second: Any, third: Any) -> list[str]:
    """From the largest number in each place: those that give no month past 12, or else that fit the year."""
    orders = list(ORDERS if third < 100 else ORDERS[:2])
    return [order for order in orders if (first if order == "mdy" else second) <= 12] or orders


def first_day(stamp: Stamp, order: str | None, day_zero: date | None) -> datetime | None:
    """The start of what `stamp` names, or None if the calendar has no such day."""
    kind, year, part, day, second = stamp
    if kind == "serial":
        return datetime.fromordinal((day_zero or _EXCEL_DAY_ZERO).toordinal() + year)
    if kind == "unordered":
        year, part, day = _YEAR_MONTH_DAY[order or ""]((year, part, day))
    year = full_year(year)
    try:
        if kind == "W":
            found = datetime.fromisocalendar(year, part, 1)
        else:
            found = datetime(year, {"Q": 3, "H": 6}.get(kind, 1) * (part - 1) + 1, day)
    except ValueError:
        return None
    return (found + timedelta(seconds=second) if second else found) if year in _YEARS else None


def full_year(year: int) -> int:
    return year if year >= 100 else _FIRST_TWO_DIGIT_YEAR + (year - _FIRST_TWO_DIGIT_YEAR) % 100


def check_century(sheet: Sheet, dates: pd.DatetimeIndex, long: bool) -> None:
    reading = f"its two-digit years were read as {dates.year.min()} to {dates.year.max()}"
    # The series of a long file start at different dates, so only a leap of decades shows a fault.
    in_order = dates.is_monotonic_increasing or dates.is_monotonic_decreasing
    if not in_order and not (long and np.diff(np.unique(dates.year)).max(initial=0) < 10):
        raise sheet.error(f"{reading}, which puts the rows out of order. Write the years with four digits.")
    sheet.note(f"{reading}. If that is wrong, write them with four digits.")


def check_day_counts(sheet: Sheet, counts: Mapping[int, int], days: Mapping[int, datetime | None]) -> None:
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
    days = [first_day(stamp, "ymd", zero) for zero in (day_zero, STATA_DAY_ZERO, date(1970, 1, 1))]
    return any(day and first - timedelta(days=7) <= day <= last + slack for day in days)
