"""Whether what a briefing says would survive other choices: of background, of fill, of extreme periods."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from densexplain.design.vintage import Vintage
from densexplain.explain import explain_risk, measure_risk
from densexplain.refit.fitting import Fit
from densexplain.risk import Probability
from densexplain.study.analyses.analyst import Analyst, Forecast
from densexplain.study.analyses.cautions import extreme_periods
from densexplain.study.analyses.judgement import Moved
from densexplain.study.prepare.preferences import BALANCE, BELOW, DOWNSIDE, MEAN, UPSIDE, has_no_risk
from densexplain.study.prepare.setup import dated

RECENT, FILL = "newer half of the background", "other dependence"

_CHECKING_BUDGET = 20_000  # model rows: enough to tell a sign
_MOST_SECONDS = 10
_MATERIAL = 0.25


@dataclass(frozen=True)
class Outliers:
    """`values` has the measures that `periods` carry, in the columns "with" and "without"."""

    horizon: int
    periods: pd.Index
    values: pd.DataFrame


def other_choices(analyst: Analyst, fit: Fit, background: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """The explainer's keywords under each other choice that a user could have made; none for a slow model."""
    setup = analyst.setup
    if analyst.seconds_per_background_row(fit) * len(background) > _MOST_SECONDS:
        return {}
    options = setup.explaining(fit.vintage) | {"background": background}
    other = "copula" if setup.study.dependence == "independent" else "independent"
    budget = max(2 * len(background) * (len(setup.drivers(fit.vintage)) + 1), _CHECKING_BUDGET)
    return {
        RECENT: options | {"background": background.iloc[len(background) // 2 :]},
        FILL: options | {"dependence": other, "causal_order": None, "method": "auto", "budget": budget},
    }


def with_checks(analyst: Analyst, now: Forecast) -> Forecast:
    fit, checks = now.fit, {}
    for name, options in other_choices(analyst, fit, now.background).items():
        try:
            with warnings.catch_warnings(
                action="ignore"
            ):  # they would concern a setting that is not the study's
                result = explain_risk(
                    fit.forecaster,
                    fit.vintage.now(fit.horizon),
                    measures=analyst.preferences.measures(),
                    **options,
                )
        except ValueError:
            continue  # this choice does not suit the data, as a copula does not suit text
        checks[name] = dated(result, fit)
    return replace(now, checks=checks)


def refitted_measures(analyst: Analyst, now: Forecast, vintage: Vintage) -> pd.Series:
    """The measures of the same forecast, from a direct fit to another sample."""
    fit, measures = now.fit, analyst.preferences.measures()
    row, refitted = (
        fit.vintage.now(fit.horizon),
        analyst.fits.at(analyst.setup, vintage, fit.horizon).forecaster,
    )
    if (
        now.shift is not None
    ):  # move this forecast to the staff's mean too, or judgement would count as a change
        mean = measure_risk(refitted, row, measures={MEAN: measures[MEAN]})["value"].item()
        refitted = Moved(refitted, now.risk["forecast"].sel(measure=MEAN).item() - mean)
    return measure_risk(refitted, row, measures=measures)["value"].isel(row=0).to_series()


def outliers(
    analyst: Analyst,
    now: Forecast,
    refit: Callable[[Analyst, Forecast, Vintage], pd.Series] = refitted_measures,
) -> Outliers | None:
    """Refit without the few extreme periods, if there are any, and keep the measures that move by much."""
    fit, measures = now.fit, analyst.preferences.measures()
    periods = extreme_periods(fit.vintage, fit.horizon)
    if periods.empty:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            without = refit(analyst, now, fit.vintage.excluding(periods))
    except ValueError:
        return None  # too few rows are left without those periods, so leaving them out is no option
    values = pd.DataFrame({"with": now.risk["forecast"].isel(row=0).to_series(), "without": without})
    # A move counts if it is over a quarter of a yardstick: the forecast's spread for a level, 40 points for a
    # chance, and for the risks their own size.
    sizes = values.abs().max(axis="columns")
    yardsticks = dict.fromkeys(measures, (now.interval[1] - now.interval[0]) / 3)
    yardsticks |= {
        label: 0.4 for label, each in measures.items() if isinstance(each, Probability) or label == BELOW
    }
    both = sizes[DOWNSIDE] + sizes[UPSIDE]
    yardsticks |= {label: max(sizes[label], both / 4) for label in (DOWNSIDE, UPSIDE)} | {BALANCE: both / 2}
    moved = (values["with"] - values["without"]).abs() > _MATERIAL * pd.Series(yardsticks)
    if has_no_risk(values["with"]) and has_no_risk(values["without"]):
        moved[[DOWNSIDE, UPSIDE, BALANCE]] = False
    return Outliers(fit.horizon, periods, values[moved]) if moved.any() else None
