"""Bringing one series to a coarser frequency, and knowing which periods it covers only in part."""

import numpy as np
import pandas as pd

from densexplain.common.periods import is_trading_days, letter_of

# Markets close for up to a week; a longer run of days without a value is a hole in the data.
_LONGEST_CLOSURE = 7


def aggregate_series(values: pd.Series, freq: str, how: str) -> tuple[pd.Series, pd.PeriodIndex]:
    """`values` at `freq`, and the periods that are partly observed. A week counts where it ends."""
    observed = values.dropna()
    by_period = observed.groupby(observed.index.asfreq(freq, how="end"))
    result = by_period.agg(how)
    if observed.empty:
        return result, result.index
    first, last = result.index[[0, -1]].asfreq("D", how="start")[0], result.index.asfreq("D", how="end")[-1]
    expected = pd.period_range(first, last).asfreq(values.index.freq).unique()
    absent = expected.difference(observed.index)
    if letter_of(values.index) == "D":
        absent = _beyond_closures(absent, observed.index)
    return result, result.index.intersection(absent.asfreq(freq, how="end").unique())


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
