"""The forecast by calendar year and quarter, and the base effects in the year-on-year rate."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.periods import period_label
from densexplain.explain.payoffs.payoff import MeasureValues
from densexplain.study.analyses.analyst import FAN
from densexplain.study.calendar.periods import YEAR_ON_YEAR
from densexplain.study.calendar.readings import Reading
from densexplain.study.prepare.preferences import ChanceBelow
from densexplain.study.projected.projection import Projection, Question, by_question
from densexplain.study.projected.questions import has_the_targets_unit
from densexplain.toolkit.alerts import DataWarning, warn

FALL = "chance of a fall"
USUAL_YEARS = 10


@dataclass(frozen=True)
class SpanForecast:
    """One series over one year or quarter. `values` are by measure."""

    label: str
    reading: Reading
    values: pd.Series
    is_settled: bool  # by the assumptions, so that all paths agree


def span_forecasts(
    projection: Projection, readings: Mapping[tuple[Hashable, str], Reading], measures: Mapping[str, Any]
) -> list[SpanForecast]:
    """Each has the fan's mean and quantiles. Those in the target's unit have its `measures` too."""
    calendar, asked = projection.calendar, []
    for (series, label), reading in readings.items():
        if lacking := calendar.lacks(reading):
            warn(f"The figure for {series} in {label} is left out: there is {lacking}.", DataWarning)
            continue
        own = dict(MeasureValues(FAN).measures)
        own |= measures if has_the_targets_unit(reading, calendar) else {}
        own |= {FALL: ChanceBelow(0.0)} if reading.form in (YEAR_ON_YEAR, "growth") else {}
        asked.append((label, reading, MeasureValues(own)))
    questions = [Question(reading, payoff) for _, reading, payoff in asked]
    found = by_question(projection.answers(questions)[0], questions) if asked else []
    return [
        SpanForecast(
            label, reading, pd.Series(values, list(payoff.measures)), _is_settled(projection, reading)
        )
        for (label, reading, payoff), values in zip(asked, found, strict=True)
    ]


def _is_settled(projection: Projection, reading: Reading) -> bool:
    if reading.series not in projection.assumed:
        return False
    values = projection.course([reading]).read(reading)
    return bool(np.ptp(values) <= 1e-9 * np.abs(values).max())


def base_effects(projection: Projection) -> pd.DataFrame:
    """The change in the mean year-on-year rate in each period of the first year, and its two parts.

    With g(t) the index's growth on the period before, and n periods a year,

        1 + rate(t) = (1 + rate(t − 1)) (1 + g(t)) / (1 + g(t − n)).

    The base effect is the change if g(t) is usual: its mean in the same season of the ten years before
    t − n. It comes from an unusual g(t − n) dropping out. The rest comes from the forecast of g(t).
    """
    calendar = projection.calendar
    history = calendar.histories[calendar.target]
    index, count = history.stages[0], history.per_year
    periods = [history.last + step for step in range(1, min(count, history.step_of(calendar.end)) + 1)]
    readings = [calendar.reading(calendar.target, period) for period in [history.last, *periods]]
    course = projection.course(readings)
    rates = np.array([course.read(reading).mean() for reading in readings])
    growth = np.log(index).diff()
    dropping = np.array([growth.get(period - count, np.nan) for period in periods])
    places = np.arange(1 - len(growth), 1)
    same_season = [growth[(places - history.step_of(period)) % count == 0] for period in periods]
    usual = np.array([one.iloc[-USUAL_YEARS - 1 : -1].mean() for one in same_season])
    base = (100 + rates[:-1]) * np.expm1(usual - dropping)
    return pd.DataFrame(
        {
            "period": list(map(period_label, periods)),
            "forecast": rates[1:],
            "change": np.diff(rates),
            "base_effect": base,
            "new_growth": np.diff(rates) - base,
            "growth_a_year_before": 100 * np.expm1(dropping),
            "usual_growth": 100 * np.expm1(usual),
        }
    ).dropna()
