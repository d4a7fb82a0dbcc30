"""A briefing's forecast at each horizon, where it is read from the paths and not from a direct fit."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.labels import JUDGEMENT, KNOWN
from densexplain.common.periods import period_number, period_numbers
from densexplain.design.timeline import Timeline
from densexplain.explain.inputs.round_bins import round_edges
from densexplain.explain.payoffs.payoff import BinMasses, MeasureValues
from densexplain.explain.results import labelled
from densexplain.risk import Quantile
from densexplain.study.analyses import robustness
from densexplain.study.analyses.analyst import FAN, Analyst, Forecast
from densexplain.study.calendar.agenda import Agenda
from densexplain.study.calendar.events import Event
from densexplain.study.calendar.readings import Course, Reading
from densexplain.study.prepare.preferences import BALANCE, MEAN
from densexplain.study.prepare.setup import dated
from densexplain.study.projected import drivers
from densexplain.study.projected.projection import Projection, Question, by_question

_ENDS = MeasureValues([Quantile(0.005), Quantile(0.995)])


@dataclass(frozen=True)
class Explanations:
    """By horizon, the forecasts and the balance of risk of each background row; and the events' drivers."""

    forecasts: dict[int, Forecast]
    past_balances: dict[int, pd.Series]
    events: xr.Dataset | None


def explain_projection(
    analyst: Analyst,
    agenda: Agenda,
    projection: Projection,
    known: Timeline,
    horizons: Sequence[int],
    events: Mapping[str, Event],
) -> Explanations:
    """All from one pass over the mixed rows."""
    setup, vintage, measures = analyst.setup, agenda.vintage, MeasureValues(analyst.preferences.measures())
    fits = {horizon: analyst.fits.at(setup, vintage, horizon) for horizon in {1, *horizons}}
    background, options = analyst.background(fits[1]), setup.explaining(vintage)
    readings = [agenda.calendar.at_horizon(horizon) for horizon in horizons]
    banded = [*(Question(reading, measures) for reading in readings), *map(Question, events.values())]
    edges = _edges(projection, readings, background, setup.study.bins)
    questions = [*banded, *(Question(one, BinMasses(own)) for one, own in zip(readings, edges, strict=True))]
    found = drivers.explain_questions(projection, questions, background, options)
    if setup.study.band is not None:
        found = drivers.with_bands(found, projection, banded, background, options, setup.study.band)
    results = [_without_idle_steps(result, found) for result in found.results(questions)]
    pasts = by_question(found.past, questions)
    checks = _checks(analyst, agenda, projection, background, horizons)

    forecasts, past_balances = {}, {}
    fan = MeasureValues(FAN)
    fans = (
        projection.answers([Question(one, fan) for one in readings])[0].reshape(-1, len(FAN))
        if readings
        else []
    )
    for place, (horizon, reading) in enumerate(zip(horizons, readings, strict=True)):
        fit, risk = fits[horizon], results[place]
        values = {"value": (["row"], fans[place][None])}
        shift = risk["contribution"].sel(driver=JUDGEMENT, measure=MEAN).item() if projection.shift else None
        forecasts[horizon] = Forecast(
            fit,
            background,
            _outcome(projection, reading, known.outcomes),
            shift,
            dated(labelled(values, None, projection.row.index, fan, kind="risk values"), fit),
            dated(results[len(banded) + place], fit),
            dated(risk, fit),
            {name: dated(result, fit) for name, result in checks.get(horizon, {}).items()},
            carried=shift is not None and reading not in agenda.judgement,
        )
        balances = pasts[place][:, list(measures.measures).index(BALANCE)]
        past_balances[horizon] = pd.Series(balances, background.index).dropna()
    chances = [
        result.assign_coords(measure=[name])
        for name, result in zip(events, results[len(readings) : len(banded)], strict=True)
    ]
    joined = (
        xr.concat(chances, "measure", data_vars="all", coords="minimal", compat="override")
        if events
        else None
    )
    return Explanations(forecasts, past_balances, joined)


def _without_idle_steps(result: xr.Dataset, found: drivers.Explained) -> xr.Dataset:
    """Known periods are a driver only in a round where some answer reads them."""
    idle = not found.variables["contribution"][found.drivers.index(KNOWN)].any()
    return result.drop_sel(driver=KNOWN) if idle else result


def _edges(projection: Projection, readings: list[Reading], background: pd.DataFrame, bins: Any) -> list[Any]:
    """The study's bins, or round ones that cover the forecast, the model's own and most of the background."""
    if bins is not None or not readings:
        return [bins] * len(readings)
    questions, model = [Question(reading, _ENDS) for reading in readings], projection.unconditional
    back = period_number(projection.calendar.origin) - period_numbers(background.index)
    past = model.with_draws(drivers.ROUGH_DRAWS).answers_with_pasts(questions, background, [back])[0]
    usual = pd.DataFrame(past).quantile([0.05, 0.95]).to_numpy()
    ends = np.vstack([projection.answers(questions), model.answers(questions), usual])
    return [round_edges([np.array([np.nanmin(one), np.nanmax(one)])]) for one in by_question(ends, questions)]


def _checks(
    analyst: Analyst,
    agenda: Agenda,
    projection: Projection,
    background: pd.DataFrame,
    horizons: Sequence[int],
) -> dict[int, dict[str, xr.Dataset]]:
    """The drivers at the first and the last horizon under other choices, roughly: only their signs count."""
    ends, setup, vintage = sorted({*horizons[:1], *horizons[-1:]}), analyst.setup, agenda.vintage
    measures = MeasureValues(analyst.preferences.measures())
    questions = [Question(agenda.calendar.at_horizon(horizon), measures) for horizon in ends]
    rough, checks = projection.unconditional.with_draws(drivers.ROUGH_DRAWS), {}
    choices = (
        robustness.other_choices(analyst, analyst.fits.at(setup, vintage, 1), background) if ends else {}
    )
    for name, options in choices.items():
        rows = options.pop("background")
        try:
            with warnings.catch_warnings(action="ignore"):  # they would be about a choice that nobody made
                least = drivers.roughly(options, len(setup.drivers(vintage)), len(rows))
                found = drivers.explain_questions(rough, questions, rows, least)
        except ValueError:
            continue  # such as text columns under a copula
        checks[name] = [result.drop_sel(driver=KNOWN) for result in found.results(questions)]
    return {
        horizon: {name: each[place] for name, each in checks.items()} for place, horizon in enumerate(ends)
    }


def _outcome(projection: Projection, reading: Reading, outcomes: pd.Series) -> float:
    """The reading of the path that the target really took; NaN until all of it is known."""
    history = projection.calendar.histories[reading.series]
    periods = [history.last + step for step in range(1, history.step_of(reading.last) + 1)]
    came = outcomes.reindex(periods).to_numpy(dtype=float)[:, None, None]
    return float(Course(projection.calendar.histories, {reading.series: came}).read(reading).item())
