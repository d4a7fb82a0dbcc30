"""From dates to periods: how far apart the rows are, and which stretch of time each one stands for."""

import re
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.frames import plain
from densexplain.common.names import listing
from densexplain.common.periods import MONTH_CODES, WEEKDAY_CODES, spans
from densexplain.toolkit.alerts import DataWarning, warn

_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
# What a heading such as "Week commencing" or "period_end" says about its dates.
_STARTS = re.compile(
    r"commenc|start|begin|week.?of|\bw/?[cb]\b|first.?day|^(date.)?from|anfang|d[ée]but|semaine.du|inici?o|inizio",
    re.IGNORECASE,
)
_ENDS = re.compile(r"(?<![a-z])end|week.?end|\bw/?e\b|last.?day|\bto\b|ende\b|\bfin\b", re.IGNORECASE)
# The days between the ends of periods that are made of whole weeks, as in the 4-4-5 calendars of retailers.
_WHOLE_WEEKS = {"months": {28, 35, 42}, "quarters": {91, 98}, "half-years": {182, 189}, "years": {364, 371}}


def on_calendar(data: Any, name: str) -> pd.DataFrame:
    """A plain table, sorted, on unique periods. Dates become periods, and whole numbers count as periods."""
    table = plain(data)
    table = table.to_frame() if isinstance(table, pd.Series) else table
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"{name} is a {type(data).__name__}; pass a DataFrame with one row per period.")
    if len(table) == 0:
        raise ValueError(f"{name} is empty; it needs at least one row.")
    if not table.columns.is_unique:
        repeated = table.columns[table.columns.duplicated()].unique()
        raise ValueError(f"{name} has duplicate column names: {listing(repeated)}. Rename or drop them.")
    if not isinstance(data, pd.DataFrame | pd.Series):  # other libraries' tables have no index
        dated = [column for column, dtype in table.dtypes.items() if dtype.kind == "M"]
        table = table.set_index(dated[0]) if len(dated) == 1 else table
    index = table.index
    if not (isinstance(index, pd.PeriodIndex | pd.DatetimeIndex) or pd.api.types.is_integer_dtype(index)):
        raise ValueError(
            f"{name} is indexed by labels such as {index[0]!r}, which do not say how far apart its rows are. "
            "Index it by periods or dates, as read_table does."
        )
    if index.hasnans:
        raise ValueError(f"Row {np.argmax(index.isna()) + 1} of {name} has no date. Give it one, or drop it.")
    if isinstance(index, pd.DatetimeIndex):
        index = date_periods(index, name)
    if not index.is_unique:
        repeated = spans(index[index.duplicated()].unique().sort_values())
        raise ValueError(f"{name} has more than one row for {repeated}. Keep one row per period.")
    if isinstance(index, pd.PeriodIndex) and np.ptp(index.asi8 % index.freq.n):
        raise ValueError(
            f"The periods of {name} ({index.freqstr}) overlap or are out of step. Index it by dates instead."
        )
    return table.set_axis(index).sort_index()


def date_periods(dates: pd.DatetimeIndex, name: str = "the data") -> pd.PeriodIndex:
    """The period that each date stands for. Dates may repeat, in any order; irregular ones count as days.

    A week ends on its date, unless the name of `dates` says that it starts there.
    """
    if (step := _step_within_days(dates)) is not None:
        return _on_one_clock(dates, name).to_period(step)
    days = period_days(dates, name)
    distinct = days.unique().sort_values()
    if len(distinct) < 2:
        return days.to_period("D")
    match _months_apart(distinct):
        case None:
            return days.to_period(_weeks_ending(distinct) or "D")
        case 1:
            return days.to_period("M")
        case 6:
            months = days.to_period("M")
            return (months - (months.month - 1 - _last_month(distinct, 6, dates.freq, name)) % 6).asfreq(
                "6M", "start"
            )
        case span:
            last = _last_month(distinct, span, dates.freq, name)
            return days.to_period(f"{'Q' if span == 3 else 'Y'}-{MONTH_CODES[last - 1]}")


def period_days(dates: pd.DatetimeIndex, name: str = "the data") -> pd.DatetimeIndex:
    """For each stamp, a day of the calendar period that it stands for."""
    days = _calendar_days(dates, name)
    distinct, starts = days.unique().sort_values(), _says(dates, _STARTS)
    if (kind := _made_of_weeks(distinct - _DAY if starts else distinct)) is None:
        if not starts or len(distinct) < 2 or _months_apart(distinct) or not _weeks_ending(distinct):
            return days
        # A holiday may put off the first day of a week, but not its last.
        first = np.bincount(distinct.day_of_week).argmax()
        weeks = np.gcd.reduce(np.diff(distinct.to_period(f"W-{WEEKDAY_CODES[first - 1]}").asi8))
        return days + pd.to_timedelta(7 * weeks - 1 - (days.day_of_week - first) % 7, "D")
    months = (days - 10 * _DAY).to_period("M")  # those that end nearest
    if starts:
        months += {"months": 1, "quarters": 3, "half-years": 6, "years": 12}[kind]
    ends = months.end_time.normalize()
    fiscal = (ends < days).any() or (kind != "months" and ends.month[0] % (12 if kind == "years" else 3))
    if fiscal and not starts and not _says(dates, _ENDS):
        warn(
            f"The dates of {name} look like the ends of fiscal {kind} of whole weeks, so {days[0].date()} is "
            f"read as {ends[0].date()}. If they are first days, head them 'start', and otherwise 'end'.",
            DataWarning,
        )
    return ends.rename(dates.name)


def doubt_about_weeks(dates: pd.DatetimeIndex, periods: pd.PeriodIndex) -> str:
    """The start of a warning, if the dates of weeks may be their first days and were not taken so."""
    if periods.freqstr[0] != "W" or _says(dates, _STARTS) or _says(dates, _ENDS):
        return ""
    # Sunday ends the week for pandas and ISO 8601, but starts it in Google Trends' column "Week".
    if periods.freqstr != "W-MON" and (periods.freqstr, str(dates.name).casefold()) != ("W-SUN", "week"):
        return ""
    if not (periods.end_time.day_of_week[0] == dates.day_of_week).any():
        return ""
    day = periods[0].end_time
    return (
        f"each week was taken to end on its date, such as {day.day_name()} {day.date()}. If it starts there"
    )


def _says(dates: pd.DatetimeIndex, words: re.Pattern[str]) -> bool:
    """A long name is a table's title, which says nothing about each date unless it speaks of weeks."""
    name = str(dates.name)
    return bool(words.search(name)) and (len(name.split()) <= 4 or "week" in name.casefold())


def _weeks_ending(days: pd.DatetimeIndex) -> str | None:
    """The frequency of weeks that end on these distinct days, if they are weekly."""
    weekdays = np.bincount(days.day_of_week, minlength=7)
    weekly = f"W-{WEEKDAY_CODES[weekdays.argmax()]}"
    # Holidays move a few weekly observations to another day.
    return weekly if weekdays.max() >= 0.8 * len(days) and days.to_period(weekly).is_unique else None


def _made_of_weeks(days: pd.DatetimeIndex) -> str | None:
    """The kind of period, if sorted days end periods of whole weeks near the ends of months."""
    if len(days) < 3 or days.day_of_week.nunique() > 1:
        return None
    # Dates such as the first Friday of each month stay in their month.
    if not ((days.day > 17) | (days.day <= 7)).all() or not (days.day > 21).any():
        return None
    steps = np.diff(days.to_period("D").asi8)
    return next(
        (kind for kind, usual in _WHOLE_WEEKS.items() if np.isin(steps, list(usual)).mean() > 0.7), None
    )


def _calendar_days(dates: pd.DatetimeIndex, name: str = "the data") -> pd.DatetimeIndex:
    """The day of each stamp, also where a change of time zone has moved midnight to the evening before."""
    local = dates.tz_localize(None)
    if local.is_normalized:
        return local
    if dates.tz is not None and (universal := dates.tz_convert(None)).is_normalized:
        return universal
    days, clock = local.normalize(), local - local.normalize()
    # Midnight in a zone up to 14 hours ahead shows as a time from 10:00 on, at a whole quarter of an hour.
    moved = (clock >= 10 * _HOUR) & (clock % (_HOUR / 4) == pd.Timedelta(0))
    # In London only the summer's stamps have moved. Noon throughout is a convention, and no shift.
    if not (moved | (days == local)).all() or (clock == 12 * _HOUR).all():
        return days
    if np.ptp(clock[moved].to_numpy()) > 2 * _HOUR:
        return days
    later = days.where(~moved, days + pd.Timedelta(days=1))
    starts_months = (later.day == 1).all()
    starts_weeks = (
        (days.day_of_week == 6).any() and (later.day_of_week < 5).all() and days.day_of_week.nunique() > 1
    )
    if not (starts_months or starts_weeks or (clock[moved] >= 22 * _HOUR).all()):
        return days
    first = int(np.argmax(moved))
    warn(
        f"The dates of {name} look like midnights in another time zone, so {local[first]} is read as "
        f"{later[first].date()}. If that is wrong, drop the times of day.",
        DataWarning,
    )
    return later


def _step_within_days(dates: pd.DatetimeIndex) -> str | None:
    """The frequency of times that follow one another evenly, several to a day."""
    gaps = np.diff(dates.unique().sort_values().as_unit("s").asi8)
    # A day on which the clocks change has 23 hours.
    if not len(gaps) or not 0 < (step := gaps.min()) <= 12 * 3600:
        return None
    if (gaps % step).any() or np.mean(gaps == step) < 0.5:
        return None
    unit, seconds = next(each for each in (("h", 3600), ("min", 60), ("s", 1)) if step % each[1] == 0)
    return f"{step // seconds}{unit}"


def _on_one_clock(dates: pd.DatetimeIndex, name: str) -> pd.DatetimeIndex:
    """Times without their zone. Summer time would repeat one hour a year and skip another."""
    if dates.tz is None:
        return dates
    universal = dates.tz_convert(None)
    offsets = dates.tz_localize(None) - universal
    if offsets.nunique() > 1:
        warn(f"The clocks change within {name}, so all its periods are named in winter time.", DataWarning)
    return universal + offsets.min()


def _months_apart(days: pd.DatetimeIndex) -> int | None:
    steps = np.diff(days.year * 12 + days.month)
    same_part_of_month = np.ptp(days.day.to_numpy()) <= 7
    for months in (12, 6, 3, 1) if steps.min() > 0 else ():
        if np.all(steps % months == 0) and (same_part_of_month or np.mean(steps == months) >= 0.9):
            return months
    return None


def _last_month(days: pd.DatetimeIndex, span: int, freq: Any, name: str) -> int:
    """The month that ends the year, for periods of `span` months. `freq` is the dates' own, if any."""
    # Quarters keep the name of the calendar quarter that they end in.
    month = 12 - (12 - days.month[0]) % span
    if (days.days_in_month - days.day <= 3).all():  # the month's last day, or its last working day
        return month if month % span else 12
    # A period is dated by its first month, or as in FRED-QD by its last.
    if month % span <= 1 or (days.day > 4).any():
        return 12
    if freq is not None or span == 6:
        return month - 1
    kind, letter = ("quarters", "Q") if span == 3 else ("years", "Y")
    warn(
        f"The dates of {name}, such as {days[0].date()}, are read as calendar {kind}. If each is the first "
        f"day of a fiscal one, index the table by periods of frequency '{letter}-{MONTH_CODES[month - 2]}'.",
        DataWarning,
    )
    return 12
