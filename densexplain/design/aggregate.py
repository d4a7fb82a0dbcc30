"""Bringing one series to a coarser frequency, and knowing which periods it covers only in part."""

import numpy as np
import pandas as pd

from densexplain.common.periods import is_trading_days, on_periods_of

# Markets close for up to a week; a longer run of days without a value is a hole in the data.
_LONGEST_CLOSURE = 7


def aggregate_series(
    values: pd.Series, calendar: pd.PeriodIndex, how: str
) -> tuple[pd.Series, pd.PeriodIndex]:
    """`values` on periods like `calendar`'s, and those partly observed. A week counts where it ends."""
    observed = values.dropna()
    by_period = observed.groupby(on_periods_of(observed.index, calendar))
    result = by_period.agg(how)
    if observed.empty:
        return result, result.index
    first = on_periods_of(result.index[0], values.index, "start")
    absent = pd.period_range(first, on_periods_of(result.index[-1], values.index)).difference(observed.index)
    if values.index.freqstr == "D":
        absent = _beyond_closures(absent, observed.index)
    return result, result.index.intersection(on_periods_of(absent, calendar).unique())


def straddles(periods: pd.PeriodIndex, calendar: pd.PeriodIndex) -> bool:
    """Whether some of `periods` lie across two of `calendar`'s. Weeks always would, and are let off."""
    starts, ends = (on_periods_of(periods, calendar, how) for how in ("start", "end"))
    return periods.freqstr[0] != "W" and not starts.equals(ends)


def _beyond_closures(absent: pd.PeriodIndex, observed: pd.PeriodIndex) -> pd.PeriodIndex:
    """The absent days that weekends and holidays do not account for."""
    following = np.searchsorted(observed.asi8, absent.asi8)
    outside = (following == 0) | (following == len(observed))
    inside = np.clip(following, 1, len(observed) - 1)
    run = observed.asi8[inside] - observed.asi8[inside - 1] - 1
    closed = (absent.day_of_week > 4) | (absent.day_of_year == 1) if is_trading_days(observed) else False
    return absent[(outside | (run > _LONGEST_CLOSURE)) & ~np.asarray(closed)]


def fill_lone_gaps(values: pd.Series) -> tuple[pd.Series, pd.PeriodIndex]:
    """Put each missing value that has both neighbours midway between them. Also returns those periods."""
    values = values.reindex(pd.period_range(values.index[0], values.index[-1]))
    midway = (values.shift(1) + values.shift(-1)) / 2
    return values.fillna(midway), values.index[values.isna() & midway.notna()]
