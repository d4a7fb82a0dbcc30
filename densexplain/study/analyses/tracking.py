"""The studies that refit at every origin: a backtest, and the drivers in real time."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from densexplain.common.messages import settings_called
from densexplain.common.periods import period_label
from densexplain.design.timeline import Vintage, known_through
from densexplain.explain.inputs.options import Options
from densexplain.explain.payoffs.payoff import MeasureValues
from densexplain.explain.payoffs.scores import Scores
from densexplain.monitor.real_time import Request, real_time_job
from densexplain.refit.fitting import Fit
from densexplain.refit.runs import Job, run_jobs
from densexplain.study.analyses import cautions
from densexplain.study.prepare.preferences import Preferences
from densexplain.study.prepare.setup import Setup
from densexplain.toolkit.inputs import resolve_seed

_OPTIONS = ("method", "budget", "seed", "dependence", "causal_order")


@dataclass(frozen=True)
class Backtested:
    setup: Setup
    vintage: Vintage
    preferences: Preferences
    backtest: xr.Dataset


@dataclass(frozen=True)
class Monitored:
    setup: Setup
    vintage: Vintage
    preferences: Preferences
    results: dict[int, xr.Dataset]


def run_backtest(setup: Setup) -> Backtested:
    from densexplain.evaluate.backtesting import backtest  # slow to import, and most reports have none

    vintage, preferences = _ready(setup)
    options = setup.refitting() | setup.running() | setup.span(setup.study.start, setup.study.end)
    tested = backtest(setup.data, models=setup.models, horizons=setup.study.horizons, **options)
    return Backtested(setup, vintage, preferences, tested)


def run_monitor(setup: Setup) -> Monitored:
    study = setup.study
    vintage, preferences = _ready(setup)
    horizon = study.horizons[0]
    if vintage.origin in vintage.rows(horizon).index:
        row, training = vintage.now(horizon), vintage.training(horizon)[0]
        cautions.check_row(row, training, period_label(vintage.origin), cautions.FarOutside)
    results = {horizon: _real_time(setup, vintage, horizon, preferences) for horizon in study.horizons}
    return Monitored(setup, vintage, preferences, results)


def track_span(setup: Setup, vintage: Vintage) -> dict[str, Any]:
    """The first and last origin of a briefing's backtest."""
    start = None if setup.study.backtest is True else setup.study.backtest
    with settings_called({"start": "backtest"}):
        return setup.span(start, vintage.origin)


def track_record(
    setup: Setup, vintage: Vintage, span: dict[str, Any], latest: list[Fit]
) -> tuple[xr.Dataset, dict[int, xr.Dataset]]:
    """A briefing's backtest, and each driver's part in its scores at the horizons of the `latest` fits.

    Both come from one fit at each origin.
    """
    from densexplain.evaluate.backtesting import backtest_job  # slow to import, and most reports have none

    study = setup.study
    testing = backtest_job(
        setup.data,
        study.design(),
        setup.models,
        horizons=study.horizons,
        outcomes=vintage.outturns,
        seed=resolve_seed(study.seed),
        checkpointed=study.checkpoint is not None,
        **span,
    )
    gaining = {fit.horizon: job for fit in latest if (job := _gains_job(setup, fit, span["start"]))}
    finish, *others = run_jobs(
        [testing, *gaining.values()],
        checkpoint=study.checkpoint,
        n_jobs=study.n_jobs,
        progress=setup.progress,
        description="Backtesting",
    )
    tested = finish()
    scored = tested["pit"].isel(model=0).count("origin")
    return tested, {
        horizon: gains()
        for horizon, gains in zip(gaining, others, strict=True)
        if scored.sel(horizon=horizon)
    }


def _gains_job(setup: Setup, latest: Fit, start: Any) -> Job | None:
    """None if no forecast at this horizon has its outcome yet."""
    study, horizon, end = setup.study, latest.horizon, latest.vintage.origin - latest.horizon
    if end < start:
        return None
    known = known_through(setup.data, study.design(), start=start, end=end, reach=horizon)
    if known.outcomes_at(horizon).isna().all():
        return None
    asked = setup.explaining_many(latest, setup.background(latest.vintage, horizon), scores=True)
    options = Options(**{name: asked[name] for name in _OPTIONS})
    label = setup.model_name
    request = Request(setup.models[label], horizon, Scores(["log_score", "crps"]), options, study.background)
    return real_time_job(
        request,
        known,
        study.design(),
        asked["groups"],
        checkpointed=study.checkpoint is not None,
        label=label,
    )


def _ready(setup: Setup) -> tuple[Vintage, Preferences]:
    """The last origin's data. A stand-in target comes from the first origin's, so that none looks ahead."""
    study = setup.study
    known = known_through(setup.assembled, study.design(), start=study.start, end=study.end, reach=0)
    first = setup.known_at(known.origins[0]).vintages[0] if callable(study.data) else known.vintages[0]
    preferences = Preferences.of(study, first, study.horizons[0])
    setup.fill(known.vintages[-1])
    cautions.check_setup(setup, known.vintages[-1], preferences)
    return known.vintages[-1], preferences


def _real_time(setup: Setup, vintage: Vintage, horizon: int, preferences: Preferences) -> xr.Dataset:
    study, asked = setup.study, setup.explaining(vintage)
    options = Options(band=study.band, **{name: asked[name] for name in _OPTIONS})
    model, measures = setup.models[setup.model_name], MeasureValues(preferences.measures())
    request = Request(model, horizon, measures, options, study.background, band_if_any=True)
    known = known_through(setup.data, study.design(), reach=horizon, **setup.span(study.start, study.end))
    job = real_time_job(
        request, known, study.design(), asked["groups"], checkpointed=study.checkpoint is not None
    )
    (finish,) = run_jobs(
        [job],
        checkpoint=study.checkpoint,
        n_jobs=study.n_jobs,
        progress=setup.progress,
        description="Refitting and explaining",
    )
    return finish()
