"""A briefing's horizons, in a round on the calendar."""

import json
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial

import pandas as pd
import xarray as xr

from densexplain.common.periods import period_label
from densexplain.design.vintage import Vintage
from densexplain.explain.payoffs.payoff import MeasureValues
from densexplain.explain.results import labelled
from densexplain.study.analyses import robustness
from densexplain.study.analyses.analyst import Analyst, Forecast
from densexplain.study.analyses.outlooks import Outlook, Request, direct_outlooks, first_and_last
from densexplain.study.calendar.agenda import Agenda
from densexplain.study.calendar.units import History
from densexplain.study.prepare.scenario_rows import Change
from densexplain.study.prepare.setup import dated
from densexplain.study.projected import what_if
from densexplain.study.projected.forecasts import explain_projection
from densexplain.study.projected.judgement import projection_of
from densexplain.study.projected.projection import Projection, Question
from densexplain.study.projected.questions import Questions
from densexplain.whatif.scenarios import UNCHANGED, rows_under


def outlooks_and_events(
    analyst: Analyst, request: Request, agenda: Agenda, projection: Projection
) -> tuple[list[Outlook], xr.Dataset | None]:
    """A horizon keeps its direct forecast, unless the view or the assumptions make it depend on the path."""
    calendar, horizons, events = agenda.calendar, analyst.setup.study.horizons, agenda.placed_events
    if not (calendar.year_on_year or projection.assumed):
        readings = {horizon: calendar.at_horizon(horizon) for horizon in horizons}
        means = {
            horizon: agenda.judgement[one] for horizon, one in readings.items() if one in agenda.judgement
        }
        shift = projection.shift.get(calendar.target)
        moves = (
            {} if shift is None else {horizon: float(shift[one.last]) for horizon, one in readings.items()}
        )
        explained = (
            explain_projection(analyst, agenda, projection, request.now, [], events) if events else None
        )
        return direct_outlooks(analyst, request, means, moves), explained.events if explained else None

    now = explain_projection(analyst, agenda, projection, request.now, horizons, events)
    earlier = []
    for known in request.earlier:
        then = agenda.at(known.vintages[-1], horizons[-1], joint=False)
        earlier.append(
            explain_projection(analyst, then, projection_of(then, analyst.fits), known, horizons, {})
        )
    changed = _one_period_scenarios(analyst, request, projection, now.forecasts[horizons[0]])
    refit = partial(_refitted_measures, agenda)
    outlooks = [
        Outlook(
            horizon,
            forecast,
            [each.forecasts[horizon] for each in earlier],
            None,
            None if calendar.year_on_year else analyst.history(forecast),
            now.past_balances[horizon],
            None if changed is None else _at_horizon(changed, forecast),
            robustness.outliers(analyst, forecast, refit)
            if horizon in first_and_last(horizons) and not analyst.setup.fitted
            else None,
        )
        for horizon, forecast in now.forecasts.items()
    ]
    return outlooks, now.events


def with_scenarios(outlook: Outlook, effects: xr.Dataset) -> Outlook:
    """With the scenarios that are paths after those of one period."""
    paths = _at_horizon(effects, outlook.now)
    # The paths give the unchanged forecast only up to their simulation error.
    error = outlook.now.risk["forecast"].variable - paths["value"].sel(scenario=UNCHANGED).variable
    paths = paths.assign(
        {name: paths[name] + error for name in paths.data_vars if str(name).startswith("value")}
    )
    if outlook.scenarios is None:
        return replace(outlook, scenarios=paths)
    names = [name for name in paths.data_vars if name in outlook.scenarios]
    parts = [outlook.scenarios[names], paths[names].drop_sel(scenario=UNCHANGED)]
    both = xr.concat(parts, "scenario", data_vars="all", coords="minimal", compat="override", join="outer")
    return replace(outlook, scenarios=outlook.scenarios.drop_dims("scenario").merge(both, compat="override"))


def _at_horizon(effects: xr.Dataset, forecast: Forecast) -> xr.Dataset:
    """One period of the scenarios' effects, as `compare_scenarios` would give it."""
    one, index = effects.sel(period=period_label(forecast.period)), forecast.fit.vintage.now(1).index
    payoff = MeasureValues(dict.fromkeys(one["measure"].to_numpy(), len))
    result = labelled(
        {str(name): (["scenario", "row"], values.to_numpy()[:, None]) for name, values in one.items()},
        None,
        index,
        payoff,
        kind="scenarios",
        coords={"scenario": one["scenario"].to_numpy()},
        settings=json.loads(effects.attrs["settings"]),
        band=effects.attrs.get("band"),
    )
    return dated(result, forecast.fit)


def _one_period_scenarios(
    analyst: Analyst, request: Request, projection: Projection, now: Forecast
) -> xr.Dataset | None:
    """A change to a latest value moves the model's row, and also the level that the path starts from."""
    if not request.changed:
        return None
    calendar, study = projection.calendar, analyst.setup.study
    scenarios, responding = analyst.changes_to_the_row(now, request.changed)
    others = {
        name: replace(
            projection,
            row=rows_under(projection.row, scenario, name, **responding),
            calendar=replace(calendar, histories=_changed(calendar.histories, request.stated[name])),
        )
        for name, scenario in scenarios.items()
    }
    questions = Questions.of(calendar, study.horizons, analyst.preferences.measures(), {})
    return what_if.compared(projection, others, questions, study.band).periods


def _changed(
    histories: Mapping[Hashable, History], changes: Mapping[Hashable, Change]
) -> dict[Hashable, History]:
    found = dict(histories)
    for name in changes.keys() & histories.keys():
        history, change = histories[name], changes[name]
        latest = change.factor * history.level.iloc[-1:] + change.amount
        found[name] = history.until(history.last - 1).continued(latest)
    return found


def _refitted_measures(agenda: Agenda, analyst: Analyst, now: Forecast, vintage: Vintage) -> pd.Series:
    measures = MeasureValues(analyst.preferences.measures())
    question = Question(agenda.calendar.at_horizon(now.fit.horizon), measures)
    values = projection_of(replace(agenda, vintage=vintage), analyst.fits).answers([question])[0]
    return pd.Series(values, now.risk["measure"].to_index())
