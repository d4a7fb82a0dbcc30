"""The studies that refit at every origin: a backtest, and the drivers in real time."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from densexplain.common.labels import row_index
from densexplain.common.messages import settings_called
from densexplain.common.periods import period_label
from densexplain.design.timeline import Vintage, known_through
from densexplain.monitor.real_time import explain_real_time
from densexplain.refit.fitting import Fit
from densexplain.study.analyses import cautions
from densexplain.study.prepare.preferences import Preferences
from densexplain.study.prepare.setup import Setup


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
    vintage, preferences = _ready(setup)
    return Backtested(
        setup, vintage, preferences, _backtest(setup, setup.span(setup.study.start, setup.study.end))
    )


def run_monitor(setup: Setup) -> Monitored:
    study = setup.study
    vintage, preferences = _ready(setup)
    horizon = study.horizons[0]
    if vintage.origin in vintage.rows(horizon).index:
        row, training = vintage.now(horizon), vintage.training(horizon)[0]
        cautions.check_row(row, training, period_label(vintage.origin), cautions.FarOutside)
    asked = setup.span(study.start, study.end) | {"measures": preferences.measures(), "band": study.band}
    results = {horizon: _real_time(setup, vintage, horizon, asked) for horizon in study.horizons}
    return Monitored(setup, vintage, preferences, results)


def track_record(setup: Setup, vintage: Vintage) -> xr.Dataset:
    """A briefing's backtest, on what was known at its origin."""
    start = None if setup.study.backtest is True else setup.study.backtest
    with settings_called({"start": "backtest"}):
        span = setup.span(start, vintage.origin)
    return _backtest(setup, span | {"outcomes": vintage.outturns})


def driver_gains(setup: Setup, tested: xr.Dataset, latest: list[Fit]) -> dict[int, xr.Dataset]:
    """Each driver's part in the scores of that backtest, at the horizons of the `latest` fits."""
    gains = {}
    for fit in latest:
        vintage, horizon = fit.vintage, fit.horizon
        if tested["pit"].isel(model=0).sel(horizon=horizon).count():
            asked = setup.explaining_many(fit, setup.background(vintage, horizon), scores=True)
            asked |= {"start": row_index(tested, "origin")[0], "end": vintage.origin - horizon}
            gains[horizon] = _real_time(setup, vintage, horizon, asked | {"scores": ["log_score", "crps"]})
    return gains


def _ready(setup: Setup) -> tuple[Vintage, Preferences]:
    """The last origin's data. A stand-in target comes from the first origin's, so that none looks ahead."""
    study = setup.study
    known = known_through(setup.assembled, study.design(), start=study.start, end=study.end, reach=0)
    first = setup.known_at(known.origins[0]).vintages[0] if callable(study.data) else known.vintages[0]
    preferences = Preferences.of(study, first, study.horizons[0])
    setup.fill(known.vintages[-1])
    cautions.check_setup(setup, known.vintages[-1], preferences)
    return known.vintages[-1], preferences


def _backtest(setup: Setup, asked: dict[str, Any]) -> xr.Dataset:
    from densexplain.evaluate.backtesting import backtest  # slow to import, and most reports have none

    options = setup.refitting() | setup.running() | asked
    return backtest(setup.data, models=setup.models, horizons=setup.study.horizons, **options)


def _real_time(setup: Setup, vintage: Vintage, horizon: int, asked: dict[str, Any]) -> xr.Dataset:
    options = setup.refitting() | setup.explaining(vintage)
    options |= {"background": setup.study.background} | asked
    result = explain_real_time(setup.models[setup.model_name], setup.data, horizon=horizon, **options)
    return result.assign_attrs(horizon=horizon)
