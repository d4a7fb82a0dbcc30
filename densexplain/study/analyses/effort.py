"""How long a briefing with very many drivers will take, from a short rehearsal of its explanations."""

import math
import warnings
from time import monotonic
from typing import Any

import joblib

from densexplain.common.arguments import offers
from densexplain.common.messages import setting
from densexplain.explain import explain_risk
from densexplain.refit.fitting import Fit
from densexplain.shapley.sampling import minimum_budget
from densexplain.study.analyses.analyst import Analyst

TO_SHORTEN = (
    "join drivers with "
    + setting("groups")
    + ", choose fewer "
    + setting("predictors")
    + " or "
    + setting("horizons")
    + ", use a shorter "
    + setting("history")
    + " or "
    + setting("background")
)

_LEAST_ROWS_TO_REHEARSE = 30_000  # in the least budget of one explanation
_USUAL_BUDGET = 200_000
_ROWS_PER_REHEARSAL = 2000
_QUICK_SECONDS = 30


def expected_seconds(analyst: Analyst, fit: Fit, *, origins: int, with_change: bool) -> float:
    """The time that all horizons' explanations will take, or 0 if they are too small to rehearse."""
    setup, study, forecaster = analyst.setup, analyst.setup.study, fit.forecaster
    background, p = setup.background(fit.vintage, fit.horizon), len(setup.drivers(fit.vintage))
    least, horizons = minimum_budget(p, len(background)), len(study.horizons)
    if least < _LEAST_ROWS_TO_REHEARSE or setup.progress is False or len(background) < 20:
        return 0
    if offers(forecaster, "shapley_values") or analyst.seconds_per_background_row(fit):
        return 0  # the one is not sampled, and the other states its own pace

    def seconds_per_model_row(**changes: Any) -> float:
        """From a small and a large run, whose difference leaves out the time for setting up."""
        options: dict[str, Any] = (
            setup.explaining(fit.vintage) | {"method": "sampling", "n_jobs": 1, "progress": False} | changes
        )
        fewest = 1 if options["dependence"] == "independent" else 3
        small, times = max(fewest, min(_ROWS_PER_REHEARSAL // (2 * p), len(background) // 10)), []
        for size in (2 * small, small, 2 * small):  # the first run may compile
            began = monotonic()
            with warnings.catch_warnings(action="ignore"):
                own: dict[str, Any] = {
                    "background": background.iloc[-size:],
                    "budget": minimum_budget(p, size),
                }
                explain_risk(forecaster, fit.vintage.now(fit.horizon), **options | own)
            times.append(monotonic() - began)
        return max(min(times[0], times[2]) - times[1], times[1] / 10) / (2 * p * small)

    measures = analyst.preferences.measures()
    rows = max(least, study.budget or _USUAL_BUDGET)
    history = min(study.history, len(background)) * (setup.explaining_many(fit, background)["budget"] or rows)
    try:
        plain = seconds_per_model_row(measures=analyst.preferences.balance)
        if plain * horizons * (history + 5 * origins * rows) < _QUICK_SECONDS:
            return 0
        banded = seconds_per_model_row(measures=measures, band=analyst.band(fit))
        other = "copula" if study.dependence == "independent" else "independent"
        checked = seconds_per_model_row(measures=measures, dependence=other, causal_order=None)
    except ValueError:
        return 0  # the real run will say what is wrong
    density = math.sqrt(plain * banded)  # many bins, but no bands
    explained = origins * rows + with_change * (study.budget or _USUAL_BUDGET)
    each = explained * (banded + density) + history * plain
    checks = min(horizons, 2) * origins * (rows * plain + least * checked)
    return (horizons * each + checks) / joblib.effective_n_jobs(study.n_jobs)
