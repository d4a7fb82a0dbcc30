"""The paths of a study's series, from its model.

Each series counts its steps from its own latest value, so one that is published late has more of them.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.arguments import offers
from densexplain.common.messages import Message, setting
from densexplain.common.periods import period_label
from densexplain.design.vintage import Vintage, outcomes_after
from densexplain.explain.games.draws import posterior_draws
from densexplain.paths.conditioning import condition_on
from densexplain.paths.copula.margin import in_season
from densexplain.paths.design import PathDesign, named_by_lag
from densexplain.paths.fitting import join_margins
from densexplain.paths.rarity import cell_scores, rarity
from densexplain.paths.reading import Cell, read
from densexplain.protocols import Array
from densexplain.study.analyses.fits import Fits
from densexplain.study.prepare.setup import Setup

DRAWS = 4096
Conditions = Mapping[Cell, float]


@dataclass(frozen=True, eq=False)
class Simulation:
    """`paths` is a path forecaster, of which the first `draws` are used.

    One that is a model of its own, and no copula, comes with the `design` of its past.
    """

    paths: Any
    draws: int = DRAWS
    design: PathDesign | None = None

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
        try:
            draws = posterior_draws(self.paths)
        except ValueError:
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
    """Paths with so many steps of each series, the target first."""
    if setup.fitted:
        return _of_a_fitted_model(setup, vintage, steps)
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
            forecasters[series, step] = fits.on(setup, in_season(X, seasons, step), y, horizon)
            training[series, step] = X, y
    try:
        return Simulation(
            join_margins(forecasters, training, draws=DRAWS, seed=setup.study.seed, seasons=seasons)
        )
    except ValueError as error:
        names = {"horizon": "horizons"}
        raise ValueError(
            Message.of(error).respelled(lambda one: replace(one, name=names.get(one.name, one.name)))
        ) from error


def series_with_paths(setup: Setup, vintage: Vintage) -> list[Hashable]:
    """Those that the study's model could forecast."""
    if setup.fitted:
        return [vintage.target]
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


def _of_a_fitted_model(setup: Setup, vintage: Vintage, steps: Mapping[Hashable, int]) -> Simulation:
    raise NotImplementedError
