"""The calendar of a table: its frequency, its missing periods, and how to name them."""

from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.names import listing

# From the finest to the coarsest.
FREQUENCIES = {"D": "daily", "W": "weekly", "M": "monthly", "Q": "quarterly", "Y": "annual"}
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_SPELLINGS = {"a": "Y", "yearly": "Y"} | {
    spelling: letter for letter, word in FREQUENCIES.items() for spelling in (letter.lower(), word)
}
# A gap this many times longer than the data is a mistyped label, and filling it could exhaust memory.
_MOST_PERIODS_PER_ROW = 1000


def frequency_letter(freq: Any) -> str:
    """A user's `freq` as one of the keys of FREQUENCIES."""
    letter = _SPELLINGS.get(str(freq).strip().lower())
    if letter is None:
        raise ValueError(f"freq={freq!r} is not a frequency. Choose from {listing(FREQUENCIES)}.")
    return letter


def letter_of(index: pd.PeriodIndex) -> str:
    """The key in FREQUENCIES of an index, whatever day or month its periods end on."""
    letter: str = index.freqstr.split("-")[0]
    if letter not in FREQUENCIES:
        raise ValueError(
            f"Periods of frequency {index.freqstr!r} are not supported. Use daily, weekly, monthly, "
            "quarterly or annual ones."
        )
    return letter


def infer_frequency(dates: pd.DatetimeIndex) -> str:
    """The frequency that two or more distinct dates are spaced at. Irregular dates count as daily."""
    dates = dates.unique().sort_values()
    month_steps = np.diff(dates.year * 12 + dates.month)
    if month_steps.min() > 0:
        same_part_of_month = np.ptp(dates.day.to_numpy()) <= 7
        for freq, months in (("Y", 12), ("Q", 3), ("M", 1)):
            if np.all(month_steps % months == 0) and (
                same_part_of_month or np.mean(month_steps == months) >= 0.9
            ):
                return freq
    weekdays = np.bincount(dates.day_of_week, minlength=7)
    weekly = f"W-{_WEEKDAYS[weekdays.argmax()]}"
    # Holidays move a few weekly observations to an earlier day.
    if weekdays.max() >= 0.8 * len(dates) and dates.to_period(weekly).is_unique:
        return weekly
    return "D"


def on_calendar(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """`table` sorted, on unique periods. Dates become periods, and whole numbers count as periods."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"{name} is a {type(table).__name__}; pass a DataFrame with one row per period.")
    if len(table) == 0:
        raise ValueError(f"{name} is empty; it needs at least one row.")
    if not table.columns.is_unique:
        repeated = table.columns[table.columns.duplicated()].unique()
        raise ValueError(f"{name} has duplicate column names: {listing(repeated)}. Rename or drop them.")
    index = table.index
    if not (isinstance(index, pd.PeriodIndex | pd.DatetimeIndex) or pd.api.types.is_integer_dtype(index)):
        raise ValueError(
            f"{name} is indexed by labels such as {index[0]!r}, which do not say how far apart its rows are. "
            "Index it by periods or dates, as read_table does."
        )
    if index.hasnans:
        raise ValueError(f"Row {np.argmax(index.isna()) + 1} of {name} has no date. Give it one, or drop it.")
    if isinstance(index, pd.DatetimeIndex):
        days = index.tz_localize(None).normalize()
        index = days.to_period(infer_frequency(days) if days.nunique() > 1 else "D")
    if not index.is_unique:
        repeated = index[index.duplicated()].unique()
        raise ValueError(f"{name} has more than one row for {listing(repeated, 5)}. Keep one row per period.")
    return table.set_axis(index).sort_index()


def every_period(index: pd.Index) -> pd.Index:
    """All periods from the first of a sorted `index` to its last. Trading days leave out weekends."""
    if isinstance(index, pd.PeriodIndex):
        periods = pd.period_range(index[0], index[-1], name=index.name)
        return periods[periods.day_of_week < 5] if is_trading_days(index) else periods
    if index[-1] - index[0] > _MOST_PERIODS_PER_ROW * len(index):
        raise ValueError(
            f"The {len(index)} rows are numbered from {index[0]} to {index[-1]}, so they do not count "
            "periods. Index them by periods or dates."
        )
    return pd.RangeIndex(index[0], index[-1] + 1, name=index.name)


def coverage(index: pd.PeriodIndex) -> float:
    """The share of the periods from the earliest to the latest that `index` holds."""
    return float(index.nunique() / (np.ptp(index.asi8) + 1))


def is_trading_days(index: pd.Index) -> bool:
    """Whether `index` holds days, runs over a weekend, and has no Saturday or Sunday."""
    if not isinstance(index, pd.PeriodIndex) or index.freqstr != "D" or index.day_of_week.max() > 4:
        return False
    return bool(index[-1].ordinal - index[0].ordinal > 4 - index[0].day_of_week)


def spans(periods: pd.Index, most: int = 5) -> str:
    """Sorted periods for a message, with consecutive ones run together: "2020Q1 to 2020Q4, 2022Q1"."""
    steps = periods.asi8 if isinstance(periods, pd.PeriodIndex) else periods.to_numpy()
    starts = np.r_[0, np.flatnonzero(np.diff(steps) != 1) + 1]
    ends = np.r_[starts[1:], len(steps)] - 1
    shown = [
        str(periods[first]) if first == last else f"{periods[first]} to {periods[last]}"
        for first, last in zip(starts[:most], ends[:most], strict=True)
    ]
    return ", ".join(shown) + (f" and {len(steps) - starts[most]} more" if len(starts) > most else "")
