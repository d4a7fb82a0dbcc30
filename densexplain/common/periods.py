"""The calendar of a table: its frequency, its missing periods, and how to name them."""

import re
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import listing

# From the finest to the coarsest.
FREQUENCIES = {
    "h": "hourly",
    "D": "daily",
    "W": "weekly",
    "M": "monthly",
    "2M": "two-monthly",
    "Q": "quarterly",
    "4M": "four-monthly",
    "6M": "half-yearly",
    "Y": "annual",
}
WEEKDAY_CODES = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
MONTH_CODES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_DAYS = {
    "s": 1 / 86400,
    "min": 1 / 1440,
    "h": 1 / 24,
    "D": 1,
    "B": 1,
    "W": 7,
    "M": 30.4375,
    "Q": 91.3125,
    "Y": 365.25,
}
_SPELLINGS = {"a": "Y", "yearly": "Y", "2q": "6M", "s": "6M", "semiannual": "6M", "semi-annual": "6M"} | {
    spelling: letter for letter, word in FREQUENCIES.items() for spelling in (letter.lower(), word)
}
# A gap this many times longer than the data is a mistyped label, and filling it could exhaust memory.
_MOST_PERIODS_PER_ROW = 1000
_MOST_PERIODS = 5_000_000


def frequency_letter(freq: Any) -> str:
    """A user's `freq` as one of the keys of FREQUENCIES."""
    letter = _SPELLINGS.get(str(freq).strip().lower())
    if letter is None:
        raise ValueError(setting("freq", freq) + f" is not a frequency. Choose from {listing(FREQUENCIES)}.")
    return letter


def days_in(index: pd.PeriodIndex) -> float:
    """The average length of a period."""
    return float(index.freq.n * _DAYS.get(index.freq.base.freqstr.split("-")[0].removesuffix("E"), 0))


def frequency_word(index: pd.PeriodIndex) -> str:
    """Such as "quarterly"."""
    return FREQUENCIES.get(index.freqstr.split("-")[0].replace("2Q", "6M"), f"spaced at {index.freqstr}")


def every_period(index: pd.Index) -> pd.Index:
    """All periods from the first of a sorted `index` to its last. Trading days leave out weekends."""
    if isinstance(index, pd.PeriodIndex):
        check_span(index)
        periods = pd.period_range(index[0], index[-1], name=index.name)
        return periods[~periods.day_of_week.isin(closed)] if (closed := closed_weekdays(index)) else periods
    if index[-1] - index[0] > _MOST_PERIODS_PER_ROW * len(index):
        raise ValueError(
            f"The {len(index)} rows are numbered from {index[0]} to {index[-1]}, so they do not count "
            "periods. Index them by periods or dates."
        )
    return pd.RangeIndex(index[0], index[-1] + 1, name=index.name)


def check_span(index: pd.PeriodIndex) -> None:
    """Refuse sorted periods that lie so far apart that a row for each period would fill the memory."""
    if period_number(index[-1]) - period_number(index[0]) > max(_MOST_PERIODS, 2 * len(index)):
        raise ValueError(
            f"From {index[0]} to {index[-1]} there are more than {_MOST_PERIODS:,} periods, which is the "
            "limit. Look for a mistyped date."
        )


def coverage(index: pd.PeriodIndex) -> float:
    """The share of the periods from the earliest to the latest that `index` holds."""
    return float(index.nunique() / (np.ptp(period_numbers(index)) + 1))


def closed_weekdays(index: pd.Index) -> list[int]:
    """A market's weekend, with Monday as 0: the one or two weekdays that sorted days pass over each time."""
    if not isinstance(index, pd.PeriodIndex) or index.freqstr != "D" or not len(index):
        return []
    span, weekdays = index.asi8[-1] - index.asi8[0], index.day_of_week
    if weekdays.max() <= 4:
        return [5, 6] if span > 4 - weekdays[0] else []
    closed = np.flatnonzero(np.bincount(weekdays, minlength=7) == 0).tolist()
    # Any other weekend takes a few weeks to show.
    return closed if len(closed) <= 2 and len(index) >= 15 else []


def spans(periods: pd.Index, most: int = 5) -> str:
    """Sorted periods for a message, with consecutive ones run together: "2020Q1 to 2020Q4, 2022Q1"."""
    steps = period_numbers(periods)
    starts = np.r_[0, np.flatnonzero(np.diff(steps) != 1) + 1]
    ends = np.r_[starts[1:], len(steps)] - 1
    shown = [
        " to ".join(period_label(periods[at]) for at in dict.fromkeys([first, last]))
        for first, last in zip(starts[:most], ends[:most], strict=True)
    ]
    return ", ".join(shown) + (f" and {len(steps) - starts[most]} more" if len(starts) > most else "")


def period_numbers(index: pd.Index) -> np.ndarray:
    """Whole numbers that rise by one from a period to the next. Ordinals rise by six for half-years."""
    numbers: np.ndarray = (
        index.asi8 // index.freq.n if isinstance(index, pd.PeriodIndex) else index.to_numpy()
    )
    return numbers


def period_number(period: Any) -> int:
    return int(period.ordinal // period.freq.n if isinstance(period, pd.Period) else period)


def same_calendar(one: Any, other: Any) -> bool:
    """Whether two periods, or row numbers, are of one kind and a whole number of periods apart."""
    if not (isinstance(one, pd.Period) and isinstance(other, pd.Period)):
        return isinstance(one, pd.Period) == isinstance(other, pd.Period)
    return bool(one.freq == other.freq and (one.ordinal - other.ordinal) % one.freq.n == 0)


def period_label(period: Any) -> str:
    """A period as people write it. pandas would name a half-year by its first month or quarter."""
    if isinstance(period, pd.Period) and period.freqstr.split("-")[0] in ("6M", "2Q"):
        start = period.asfreq("M", "start")
        if start.month in (1, 7):
            return f"{start.year}H{1 + start.month // 7}"
    return str(period)


def on_periods_of(periods: Any, calendar: pd.PeriodIndex, how: str = "end") -> Any:
    """The periods of `calendar`'s kind in which `periods`, one or an index, "start" or "end"."""
    size = calendar.freq.n
    converted = periods.asfreq(calendar.freq.base, how)
    if size == 1:
        return converted
    phase = calendar.asi8[0] if len(calendar) else 0
    ordinals = converted.ordinal if isinstance(converted, pd.Period) else converted.asi8
    return (converted - (ordinals - phase) % size).asfreq(calendar.freq, "start")


def as_period(value: Any, name: str, calendar: pd.Index | None = None, *, last: bool | None = None) -> Any:
    """The period of `calendar` that the keyword `name` was given.

    A longer one, such as a year, stands for its first period, or its last for "end" or with `last`.
    """
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if calendar is None and whole:
        return int(value)
    if calendar is not None and not isinstance(calendar, pd.PeriodIndex):
        if not (whole or (isinstance(value, str) and re.fullmatch(r"\s*-?\d+\s*", value))):
            raise ValueError(
                "The rows of the data are numbered, so " + setting(name, value) + " must be a number too."
            )
        return int(value)
    period = value if isinstance(value, pd.Period) else _parsed(str(value).strip())
    if period is pd.NaT:
        spanned = ', and a span like "1996Q4:1997Q2"' if last is not None else ""
        raise ValueError(
            setting(name, value) + f' is not a period. Write it like "1996Q4" or "1996-10"{spanned}.'
        )
    if calendar is None:
        return period
    if not isinstance(value, pd.Period) and period.freqstr[0] == calendar.freqstr[0] in "QY":
        return pd.Period(str(period), freq=calendar.freq)  # the periods of a fiscal year keep their names
    return on_periods_of(period, calendar, "end" if (name == "end" if last is None else last) else "start")


def _parsed(text: str) -> Any:
    if half := re.fullmatch(r"(\d{4})[- ]?[HS]([12])", text, re.IGNORECASE):
        return pd.Period(year=int(half[1]), month=6 * int(half[2]) - 5, freq="6M")
    try:
        # pandas would read "20" as a day of the year 1.
        return pd.Period(text) if re.search(r"\d{4}|\d[Qq]\d", text) else pd.NaT
    except ValueError:
        return pd.NaT


def period_span(span: Any, name: str, calendar: pd.Index) -> tuple[Any, Any]:
    """The first and last period of "FIRST:LAST" or of a pair; None for an end that is left open.

    One period, or a longer one such as a year, stands for itself.
    """
    if isinstance(span, str):
        # A time of day has colons too.
        timed = re.search(r"\d[ T]\d\d?:\d\d", span)
        ends: list[Any] = re.split(r"^:|:$|:(?=\s*\d{4})" if timed else ":", span.strip())
        ends = [end.strip() or None for end in ends]
    else:
        ends = list(span) if isinstance(span, tuple | list) else [span]
    if len(ends) not in (1, 2) or all(end is None for end in ends):
        raise ValueError(setting(name, span) + ' is not a span of periods. Write it like "1985Q1:2019Q4".')
    first, last = (
        None if end is None else as_period(end, name, calendar, last=is_last)
        for end, is_last in ((ends[0], False), (ends[-1], True))
    )
    if first is not None and last is not None and first > last:
        raise ValueError(setting(name, span) + " ends before it starts. Put the earlier period first.")
    return first, last


def within(index: pd.Index, span: Any, name: str) -> np.ndarray:
    """Which periods of `index` lie in a span, written as for `period_span`."""
    first, last = period_span(span, name, index)
    numbers = period_numbers(index)
    low = -np.inf if first is None else period_number(first)
    inside: np.ndarray = (numbers >= low) & (numbers <= (np.inf if last is None else period_number(last)))
    return inside
