"""Reasons for a reader to doubt a set-up or a forecast. They go to the console and to the top of the page."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import scipy

from densexplain.common.messages import setting
from densexplain.design.timeline import Vintage
from densexplain.study.prepare.assembly import fred_codes
from densexplain.study.prepare.preferences import Preferences
from densexplain.study.prepare.setup import Setup
from densexplain.toolkit.alerts import DataWarning, warn

_SEASONS = {"Q": (4, "quarter"), "M": (12, "month")}
_FAR_TARGET = 3  # typical changes of the outcome from one period to the next
_FAR_ROW = 2  # standard deviations beyond the training rows' range
_EXTREME = 5  # interquartile ranges from the median: 6.7 standard deviations of a normal law
_SEASONAL_SHARE = 0.25


class Caution(DataWarning):
    """A warning that the first section of a page repeats, up to the first sentence that names a setting.

    Where words are short only its first sentence stands there, so that one must make sense alone.
    """


class FarOutside(Caution):
    """The latest predictors are far outside the training rows. This caution comes before all else."""


def check_setup(setup: Setup, vintage: Vintage, preferences: Preferences | None) -> None:
    if preferences is not None and preferences.chosen:
        _check_target_band(setup, vintage, preferences)
    if not setup.study.seasonal:
        _check_seasons(setup, vintage)


def _check_target_band(setup: Setup, vintage: Vintage, preferences: Preferences) -> None:
    outcomes = vintage.past_outcomes(min(setup.study.horizons))
    low, high, band = outcomes.min(), outcomes.max(), preferences.balance
    if not max(low - band.upper, band.lower - high) > _FAR_TARGET * outcomes.diff().std():
        return
    target = str(setup.target)
    annualised = setting("transform", {target: "annualised"})
    if (code := fred_codes(setup.study, setup.tables).get(setup.target, "level")) != "level":
        fix = f"FRED's code has transformed it by {code}. For a rate of growth, use "
        fix += setting("fred_exempt", [target]) + " and " + annualised + "."
    elif low > 0 and not setup.transformations():
        fix = "If it is a level, such as a price index, make it a rate of growth with " + annualised + "."
    else:
        fix = "Check its units, and " + setting("transform") + " and " + setting("target_band") + "."
    warn(
        f"The target is far outside all that {setup.target_name} has ever been ({low:.3g} to {high:.3g}), so "
        "the chances and risks here mean little. " + fix,
        Caution,
    )


def _check_seasons(setup: Setup, vintage: Vintage) -> None:
    """An F test of seasonal means, on the series less its centred one-year average."""
    values = vintage.observed
    count, unit = _SEASONS.get(getattr(values.index, "freqstr", "").partition("-")[0], (0, ""))
    whole_years = setup.study.cumulate and all(
        horizon % (count or 1) == 0 for horizon in setup.study.horizons
    )
    if not count or whole_years:
        return
    values = values.mask(_is_extreme(values))  # a wild period would hide the pattern in the years around it
    trend = values.rolling(count).mean().rolling(2).mean().shift(-count // 2)
    swings = (values - trend).dropna()
    if len(swings) < 3 * count or not swings.std() > 1e-9 * values.abs().max():
        return
    swings = swings.clip(*swings.quantile([0.02, 0.98]))
    seasons = swings.groupby(getattr(swings.index, unit))
    share = 1 - (swings - seasons.transform("mean")).var() / swings.var()
    if share > _SEASONAL_SHARE and scipy.stats.f_oneway(*(part for _, part in seasons)).pvalue < 1e-5:
        warn(
            f"{setup.target_name} is strongly seasonal: the {unit} of the year explains {share:.0%} of its "
            "swings around the one-year average, and the drivers will take the credit for that. Use "
            + setting("seasonal", True)
            + ", or an adjusted series.",
            Caution,
        )


def far_outside(row: pd.DataFrame, training: pd.DataFrame) -> dict[Hashable, str]:
    """The columns of `row` that lie far outside the training rows, the farthest first, each in words."""
    seen = training.select_dtypes("number").astype(float)
    value, low, high = row[seen.columns].astype(float).iloc[0], seen.min(), seen.max()
    beyond = (np.maximum(low - value, value - high) / seen.std()).sort_values(ascending=False)
    return {
        name: "{} is {}, against {} to {}".format(name, *_told_apart(value[name], low[name], high[name]))
        for name in beyond.index[beyond > _FAR_ROW]
    }


def _told_apart(*numbers: float) -> list[str]:
    """With three digits, or as many more as keep different numbers different."""
    for digits in range(3, 18):
        texts = [f"{float(f'{number:.{digits}g}'):.{max(digits, 9)}g}" for number in numbers]
        if len(set(texts)) == len(set(numbers)):
            break
    return texts


def check_row(row: pd.DataFrame, training: pd.DataFrame, subject: str, kind: type[Caution]) -> None:
    if far := list(far_outside(row, training).values()):
        more = f"; and {len(far) - 5} more" if len(far) > 5 else ""
        warn(
            f"{subject} lies far outside the data that the model learnt from, so neither that forecast nor "
            f"its drivers can be relied on. In its data, {'; '.join(far[:5])}{more}.",
            kind,
        )


def extreme_periods(vintage: Vintage, horizon: int) -> pd.Index:
    """The periods whose target is extreme and still in the fit, if they are few."""
    origins = vintage.training(horizon)[0].index
    values = vintage.observed.dropna()
    extreme = values.index[_is_extreme(values)]
    return extreme[extreme.isin(origins) | extreme.isin(origins + horizon)]


def _is_extreme(values: pd.Series) -> pd.Series:
    """Which values lie very far from the median. If more than a few do, none counts as extreme."""
    lower, median, upper = values.quantile([0.25, 0.5, 0.75])
    extreme = (values - median).abs() > _EXTREME * (upper - lower)
    return extreme & (upper > lower and extreme.sum() <= max(4, 0.03 * values.count()))
