"""From days to periods, and the choice among the frequencies that one column holds."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.periods import (
    FREQUENCIES,
    MONTH_CODES,
    WEEKDAY_CODES,
    coverage,
    on_periods_of,
)
from densexplain.design.calendars import date_periods, doubt_about_weeks, period_days
from densexplain.files.dates.spellings import RANGES, Stamp
from densexplain.files.formats.sheet import Cell, Sheet, either, text_of
from densexplain.toolkit.alerts import DataWarning, recorded_warnings

_LETTERS = {"W": "W", "M": "M", "Q": "Q", "H": "6M", "Y": "Y", "fiscal": "Y", "mean": "Y"} | RANGES
_MONTHS_IN = {"M": 1, "2M": 2, "Q": 3, "4M": 4, "6M": 6, "Y": 12}


def periods_of_days(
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
    # The other warning says that first days may start fiscal periods. A few dates are no reason to think so.
    if freq is None and set(doubts) - set(zones) and periods.nunique() > 3:
        fiscal = f"{letter(periods)}-{MONTH_CODES[days.min().month - 2]}"
        note(
            f"dates such as {days.min().date()} were read as calendar periods. If each is the first day of "
            "a fiscal one, pass " + setting("freq", fiscal) + "."
        )
    return periods


def periods_of_ranges(sheet: Sheet, starts: pd.DatetimeIndex, kind: str) -> pd.PeriodIndex:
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


def letter(index: pd.PeriodIndex) -> str:
    """The key in FREQUENCIES by which a user chooses such periods."""
    found: str = index.freqstr.split("-")[0]
    return found if found in FREQUENCIES else "h"


def letter_of(stamp: Stamp) -> str:
    return _LETTERS.get(stamp.kind, "D")


def choose_frequency(sheet: Sheet, places: Mapping[str, str], freq: str | None) -> str:
    """The one to read among the frequencies that start at `places`."""
    if freq is not None and freq in places:
        return freq
    if len(places) == 1:
        return next(iter(places))
    found = ", ".join(f"{FREQUENCIES[kind]} from {place}" for kind, place in places.items())
    options = either(setting("freq", kind) for kind in places)
    raise sheet.error(f"it holds several frequencies ({found}). Choose one with " + options + ".")


def at_one_frequency(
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
    first_rows = {letter_of(stamp): row for row, stamp in reversed(stamps.items())}
    if "D" in first_rows and len(first_rows) > 1 and not long:
        day, other = first_rows.pop("D"), min(first_rows.values())
        raise sheet.error(
            f"{text_of(cells[other])!r} is a period, but {text_of(cells[day])!r} in {sheet.place(day)} is a "
            "day. Write the dates one way, or leave rows out with " + setting("skip_rows") + ".",
            other,
        )
    chosen = choose_frequency(sheet, {kind: sheet.place(row) for kind, row in first_rows.items()}, freq)
    return {row: stamp for row, stamp in stamps.items() if letter_of(stamp) == chosen}


def series_at_one_frequency(
    sheet: Sheet, rows: np.ndarray, dates: pd.DatetimeIndex, series: np.ndarray, freq: str | None
) -> np.ndarray:
    """Which rows to keep, where only their spacing shows that some series are monthly and some quarterly."""
    members: dict[str, list[np.ndarray]] = {}
    letters: dict[bytes, str] = {}
    known = np.flatnonzero(dates.notna())
    for places in pd.Series(known).groupby(series[known]).indices.values():
        own = dates[known[places]]
        if (key := own.asi8.tobytes()) not in letters:
            periods = periods_of_days(own, None)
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
