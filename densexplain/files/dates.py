"""A column of dates as periods. What one cell leaves open, the whole column may settle."""

import re
from collections.abc import Mapping
from datetime import date, datetime, timedelta

import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.periods import FREQUENCIES, coverage, infer_frequency
from densexplain.files.date_spellings import Stamp, stamp_of
from densexplain.files.sheet import Cell, Sheet, either, text_of

ORDERS = ("dmy", "mdy", "ymd")
# Most economic series begin after 1945.
_FIRST_TWO_DIGIT_YEAR = 1945
_YEARS = range(pd.Timestamp.min.year + 1, pd.Timestamp.max.year)


def apply_pattern(cell: Cell, pattern: str) -> Cell:
    """A cell that fits a strptime pattern, in a spelling that `stamp_of` knows; any other unchanged."""
    try:
        day = datetime.strptime(text_of(cell), pattern).date()
    except (ValueError, re.error):
        return cell
    return day.replace(year=_full_year(day.year % 100)) if "%y" in pattern else day


def read_dates(
    sheet: Sheet, cells: Mapping[int, Cell], freq: str | None, order: str | None
) -> tuple[list[int], pd.PeriodIndex]:
    """The rows at the chosen frequency and their periods, from `cells`, which maps rows to dates."""
    stamps = {row: stamp for row, cell in cells.items() if (stamp := stamp_of(cell))}
    stamps = _numbered_periods(sheet, cells, stamps, freq)
    stamps = _one_frequency(sheet, cells, stamps, freq)
    kind = _frequency_of(next(iter(stamps.values())))
    if kind in "QYW" and freq not in (None, kind):
        raise sheet.error(
            f"its dates are {FREQUENCIES[kind]}, so "
            + setting("freq", freq)
            + " does not fit. Read it without; the frequency is changed when tables are joined."
        )
    fixed = {"Q": "Q", "Y": "Y", "W": "W-SUN"}.get(kind, freq)
    if any(stamp.kind == "unordered" for stamp in stamps.values()):
        order = order or _order(sheet, cells, stamps, fixed)
    days = {row: _day(stamp, order, sheet.day_zero) for row, stamp in stamps.items()}
    for row, day in days.items():
        if day is None:
            hint = (" with " + setting("date_format", order)) if stamps[row].kind == "unordered" else ""
            raise sheet.error(f"{text_of(cells[row])!r} is not a possible date" + hint + ". Correct it.", row)
    dates = pd.DatetimeIndex(list(days.values()))
    if any(_has_two_digit_year(stamp) for stamp in stamps.values()):
        _check_century(sheet, dates)
    if dates.nunique() == 1 and fixed is None:
        if kind == "D" and len(dates) == 1:
            raise sheet.error("one date does not show the frequency. Give it with " + setting("freq") + ".")
        fixed = kind
    return list(stamps), _periods(dates, fixed)


def _periods(dates: pd.DatetimeIndex, freq: str | None) -> pd.PeriodIndex:
    if freq is None or freq == "W":
        spacing = infer_frequency(dates) if dates.nunique() > 1 else "D"
        freq = spacing if freq is None or spacing.startswith("W") else freq
    return dates.to_period(freq)


def _frequency_of(stamp: Stamp) -> str:
    return stamp.kind if stamp.kind in FREQUENCIES else "D"


def _numbered_periods(
    sheet: Sheet, cells: Mapping[int, Cell], stamps: dict[int, Stamp], freq: str | None
) -> dict[int, Stamp]:
    """Decide whether the 1 in 2024-1 is a month or a quarter, and that 20241 is no serial number."""
    if all(re.fullmatch(r"(19|20)\d\d[1-4]", text_of(cell)) for cell in cells.values()):
        return {row: Stamp("Q", *divmod(stamp.year, 10)) for row, stamp in stamps.items()}
    numbered = {row: stamp for row, stamp in stamps.items() if stamp.kind == "numbered"}
    up_to_four = bool(numbered) and max(stamp.part for stamp in numbered.values()) <= 4
    # 2024-01 to 2024-03 are plainly months; 2024:1, or 2023-04 followed by 2024-01, may be quarters.
    plainly_months = len({stamp.year for stamp in numbered.values()}) == 1 and all(
        not re.search(r"\b\d\b", text_of(cells[row])) for row in numbered
    )
    if up_to_four and freq is None and not plainly_months:
        row = next(iter(numbered))
        raise sheet.error(
            f"{text_of(cells[row])!r} may be a quarter or a month, as no date counts past 4. Pass "
            + setting("freq", "Q")
            + " or "
            + setting("freq", "M")
            + ".",
            row,
        )
    kind = "Q" if up_to_four and freq == "Q" else "M"
    return stamps | {row: stamp._replace(kind=kind) for row, stamp in numbered.items()}


def _one_frequency(
    sheet: Sheet, cells: Mapping[int, Cell], stamps: dict[int, Stamp], freq: str | None
) -> dict[int, Stamp]:
    first_rows = {_frequency_of(stamp): row for row, stamp in reversed(stamps.items())}
    if len(first_rows) == 1:
        return stamps
    if "D" in first_rows:
        day, other = first_rows.pop("D"), min(first_rows.values())
        raise sheet.error(
            f"{text_of(cells[other])!r} is a period, but {text_of(cells[day])!r} in "
            f"{sheet.place(day)} is a day. Write the dates one way, or leave rows out with "
            + setting("skip_rows")
            + ".",
            other,
        )
    if freq not in first_rows:
        found = ", ".join(f"{FREQUENCIES[kind]} from {sheet.place(row)}" for kind, row in first_rows.items())
        options = either((setting("freq", kind)) for kind in first_rows)
        raise sheet.error(f"it holds several frequencies ({found}). Choose one with " + options + ".")
    return {row: stamp for row, stamp in stamps.items() if stamp.kind == freq}


def _order(sheet: Sheet, cells: Mapping[int, Cell], stamps: dict[int, Stamp], freq: str | None) -> str:
    """Whether 01/02/2024 has the day or the month first."""
    rows = [row for row, stamp in stamps.items() if stamp.kind == "unordered"]
    if any(isinstance(cell, date) for cell in cells.values()):
        raise sheet.error(
            f"{text_of(cells[rows[0]])!r} is text among real dates, so the spreadsheet may have "
            "swapped day and month in those. Check them, then pass "
            + setting("date_format", "dmy")
            + " or "
            + setting("date_format", "mdy")
            + ".",
            rows[0],
        )
    orders = ORDERS if all(stamps[row].day < 100 for row in rows) else ORDERS[:2]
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
        (f"{_day(stamps[row], order, sheet.day_zero):%d %B %Y} (" + setting("date_format", order) + ")")
        for order in readings
    )
    raise sheet.error(f"{text_of(cells[row])!r} may be " + options + ". Pass the one that is right.", row)


def _day(stamp: Stamp, order: str | None, day_zero: date) -> date | None:
    """The first day of what `stamp` names, or None if the calendar has no such day."""
    kind, year, part, day = stamp
    if kind == "serial":
        return day_zero + timedelta(days=year)
    if kind == "unordered":
        written = dict(zip(order or "", (year, part, day), strict=True))
        year, part, day = written["y"], written["m"], written["d"]
    year = _full_year(year)
    try:
        if kind == "W":
            found = date.fromisocalendar(year, part, 1)
        else:
            found = date(year, 3 * part - 2 if kind == "Q" else part, day)
    except ValueError:
        return None
    return found if year in _YEARS else None


def _full_year(year: int) -> int:
    return year if year >= 100 else _FIRST_TWO_DIGIT_YEAR + (year - _FIRST_TWO_DIGIT_YEAR) % 100


def _has_two_digit_year(stamp: Stamp) -> bool:
    return (stamp.day if stamp.kind == "unordered" else stamp.year) < 100


def _check_century(sheet: Sheet, dates: pd.DatetimeIndex) -> None:
    reading = f"its two-digit years were read as {dates.year.min()} to {dates.year.max()}"
    if not (dates.is_monotonic_increasing or dates.is_monotonic_decreasing):
        raise sheet.error(f"{reading}, which puts the rows out of order. Write the years with four digits.")
    sheet.note(f"{reading}. If that is wrong, write them with four digits.")
