"""The paths of a study's series, from its model.

Each series counts its steps from its own latest value, so one that is published late has more of them.
"""

import itertools
import os
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.arguments import offers
from densexplain.common.messages import Message, setting
from densexplain.common.names import listing
from densexplain.common.periods import period_label
from densexplain.design.vintage import Vintage, outcomes_after
from densexplain.host.pool import Pool
from densexplain.outcome.forecaster import OutcomeForecaster
from densexplain.paths.adapt import as_paths
from densexplain.paths.conditioning import condition_on
from densexplain.paths.copula.margin import in_season
from densexplain.paths.design import PathDesign, named_by_lag
from densexplain.paths.fitting import join_margins
from densexplain.paths.rarity import cell_scores, rarity
from densexplain.paths.reading import Cell, read, stated_horizon
from densexplain.protocols import Array
from densexplain.study.analyses.fits import Fits
from densexplain.study.prepare.setup import Setup
from densexplain.toolkit.alerts import recorded_warnings, warn
from densexplain.toolkit.inputs import resolve_seed

DRAWS = 4096
Conditions = Mapping[Cell, float]
_GIVEN_AS = str | os.PathLike | Mapping | list | tuple  # saved forecasters, or one for each horizon


@dataclass(frozen=True, eq=False)
class Simulation:
    """`paths` is a path forecaster, of which the first `draws` are used.

    One that is a model of its own, and no copula, comes with the `design` of its past.
    """

    paths: Any
    draws: int = DRAWS
    design: PathDesign | None = None
    own_driver: str | None = None

    def usual(self, origins: pd.Index) -> "Simulation":
        """With the average forecast from `origins` of a part that has no predictors, if there is one."""
        return replace(self, paths=self.paths.usual(origins)) if self.own_driver else self

    def futures(
        self, rows: pd.DataFrame, steps: Mapping[Hashable, int], given: Conditions
    ) -> dict[Hashable, Array]:
        """So many steps of each series, of shape (steps, rows, draws)."""
        paths = condition_on(self.paths, given, extrapolate=True) if given else self.paths
        cells = [(series, step) for series, count in steps.items() for step in range(1, count + 1)]
        drawn = read(paths, self._named(rows)).draws(cells)[..., : self.draws]
        return dict(zip(steps, np.split(drawn, np.cumsum(list(steps.values()))[:-1]), strict=True))

    def with_draws(self, draws: int) -> "Simulation":
        paths = self.paths.with_draws(draws) if offers(self.paths, "with_draws") else self.paths
        return replace(self, paths=paths, draws=draws)

    def posterior(self, most: int) -> list["Simulation"]:
        """The paths under evenly spaced posterior draws; none for a model that has none."""
        offered = self.paths.posterior_draws() if offers(self.paths, "posterior_draws") else None
        if len(draws := list(offered or ())) < 2:
            return []
        places = np.unique(np.arange(most) * len(draws) // most)
        return [replace(self, paths=draws[int(place)]) for place in places]

    def rarity(self, row: pd.DataFrame, given: Conditions) -> tuple[float, int]:
        """The share of past origins whose path was as far from its forecast, and their number."""
        shares = rarity(self.paths, self._named(row), given, self.design)
        return float(shares.iloc[0]), int(shares.attrs["origins"])

    def scores(self, row: pd.DataFrame, given: Conditions) -> dict[Cell, float]:
        """How many standard deviations each value lies from its forecast, as a normal score."""
        reading = read(self.paths, self._named(row))
        return {
            cell: float(cell_scores(reading, cell, np.array([value]))[0]) for cell, value in given.items()
        }

    def _named(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows if self.design is None else named_by_lag(rows, self.design.targets)


def simulate(setup: Setup, vintage: Vintage, steps: Mapping[Hashable, int], fits: Fits) -> Simulation:
    """Paths with so many steps of each series, the target first. A model that has its own keeps them."""
    horizon, on_time = max(steps.values()), not any(vintage.ages.values())
    if setup.fitted:
        _check_fitted(setup, vintage, steps)
    if (paths := _fitted_paths(setup)) is not None:
        if furthest_step(setup) is None:
            paths = as_paths(setup.study.model, horizon=horizon, draws=DRAWS, seed=setup.study.seed)
        design = PathDesign.of(vintage, series_with_paths(setup, vintage), horizon)
    elif not setup.fitted and on_time and offers(setup.models[setup.model_name], "fit_paths"):
        design = PathDesign.of(vintage, list(steps), horizon)
        paths = fits.paths(setup, design, DRAWS)
    else:
        paths, design = _copula(setup, vintage, steps, fits), None
    own_driver = getattr(paths, "own_driver", None)
    paths = paths.at(vintage.origin) if offers(paths, "at") else paths
    return Simulation(paths, design=design, own_driver=own_driver)


def furthest_step(setup: Setup) -> int | None:
    """The last step that a model which came fitted can give. None if there is no limit."""
    if not setup.fitted:
        return None
    if (paths := _fitted_paths(setup)) is None:
        return next(step for step in itertools.count() if step + 1 not in setup.fitted)
    is_a_librarys = not (
        offers(setup.study.model, "predict_paths") or isinstance(setup.study.model, _GIVEN_AS)
    )
    return None if is_a_librarys else stated_horizon(paths) or max(setup.fitted)


def _fitted_paths(setup: Setup) -> Any:
    """The path forecaster behind a model that came fitted, if it is one."""
    first = next(iter(setup.fitted.values()), None)
    return first.paths if isinstance(first, OutcomeForecaster) else None


def _check_fitted(setup: Setup, vintage: Vintage, steps: Mapping[Hashable, int]) -> None:
    if others := [name for name in steps if name not in series_with_paths(setup, vintage)]:
        raise ValueError(f"The model came fitted, and does not forecast {listing(others)}. Give it unfitted.")
    if late := [name for name in steps if vintage.ages[name]]:
        raise ValueError(
            f"The model came fitted, and cannot start the path of {listing(late)} before the origin. End the "
            "data where that series does, or give the model unfitted."
        )
    if (limit := furthest_step(setup)) is not None and max(steps.values()) > limit:
        raise ValueError(
            "A path needs a forecast of every period, and the fitted model has none for horizon "
            f"{limit + 1}. Give one for each horizon up to {max(steps.values())}, or give the model unfitted."
        )


def _copula(setup: Setup, vintage: Vintage, steps: Mapping[Hashable, int], fits: Fits) -> Any:
    rows, ages = vintage.rows(1), vintage.ages
    # A week's season is its month, which does not move on with each step.
    seasons = () if str(getattr(rows.index, "freqstr", "")).startswith("W") else tuple(vintage.layout.seasons)
    forecasters, training = {}, {}
    for series, count in steps.items():
        if series in bridged(vintage):
            raise ValueError(
                f"{series!r} has no value for {period_label(vintage.origin - ages[series] + 1)}, so its path "
                "has nowhere to start. Fill that gap, or choose another " + setting("origin") + "."
            )
        for step in range(1, count + 1):
            y = _outcomes(vintage, series, step - ages[series])
            X = rows.loc[y.index]
            horizon = step - ages[series] if step > ages[series] else step
            fit = partial(fits.on, setup, in_season(X, seasons, step), y, horizon)
            forecasters[series, step] = setup.fitted.get(step) or (
                fit() if series == vintage.target else _without_files(fit)
            )
            training[series, step] = X, y
    join = partial(
        join_margins, forecasters, training, draws=DRAWS, seed=resolve_seed(setup.study.seed), seasons=seasons
    )
    try:
        return join() if setup.fitted else fits.joined(forecasters, setup.study.seed, join)
    except ValueError as error:
        names = {"horizon": "horizons"}
        raise ValueError(
            Message.of(error).respelled(lambda one: replace(one, name=names.get(one.name, one.name)))
        ) from error


def _without_files(fit: Callable[[], Any]) -> Any:
    """A file of forecasts in a pool is of the target, so it takes no part in the fit of another series."""
    with recorded_warnings() as raised:
        forecaster = fit()
    if isinstance(forecaster, Pool) and forecaster.own_driver:
        return forecaster.without_own_driver()
    for category, message in raised:
        warn(message, category)
    return forecaster


def series_with_paths(setup: Setup, vintage: Vintage) -> list[Hashable]:
    """Those that the study's model could forecast."""
    if setup.fitted:
        own = getattr(_fitted_paths(setup), "series", [vintage.target])
        return [name for name in vintage.series if name in own]
    return [name for name in vintage.series if vintage.data[name].dtype.kind in "fiub"]


def bridged(vintage: Vintage) -> set[Hashable]:
    """The series whose latest value is missing, and is stood in for by the one before."""
    layout = vintage.layout
    late = {name for name, age in vintage.ages.items() if age > vintage.delays.get(name, 0)}
    return late & set(vintage.data.columns[layout.series[layout.bridged]])


def _outcomes(vintage: Vintage, series: Hashable, horizon: int) -> pd.Series:
    """What the series did so many periods after each origin that may be fitted on."""
    y = outcomes_after(vintage.outturns_of(series), vintage.origins, horizon, None)
    usable = y[y.notna() & ~vintage.excluded(horizon)]
    return usable.iloc[-(vintage.settings.window or len(usable)) :]
