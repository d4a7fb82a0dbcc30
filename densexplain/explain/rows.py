"""Explaining many rows: one game each, solved in turn or side by side, and gathered under labels."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass

import joblib
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from densexplain.common.labels import RE_ESTIMATION
from densexplain.explain.alignment import value_codes
from densexplain.explain.calls import as_of
from densexplain.explain.drivers import Drivers
from densexplain.explain.outputs import Outputs
from densexplain.explain.plan import Options, settle
from densexplain.explain.results import labelled, warning_once
from densexplain.explain.row_game import Mixer, RefitGame, RowGame
from densexplain.explain.shortcut import offers_shortcut
from densexplain.explain.solve import AnyGame, Solution, Solver
from densexplain.protocols import Array, DensityForecaster
from densexplain.shapley.exact import exact_cost
from densexplain.shapley.game import Positions
from densexplain.toolkit.parallel import progress_bar, run_tasks


@dataclass(frozen=True, eq=False)
class Comparison:
    """Rows to explain, and what each is compared with.

    `background_of(i)` gives the positions in `background` for row i. With an `old_forecaster`, which is dated
    by that row's one background row, the change of model is one more driver.
    """

    forecaster: DensityForecaster
    X: pd.DataFrame
    background: pd.DataFrame
    background_of: Callable[[int], Positions]
    drivers: Drivers
    background_name: str = "background"
    old_forecaster: DensityForecaster | None = None

    @property
    def driver_names(self) -> list[str]:
        return [*self.drivers, *([] if self.old_forecaster is None else [RE_ESTIMATION])]

    def players(self) -> list[NDArray[np.intp]]:
        """Each row's players, as positions in `driver_names`.

        A driver that equals the whole background gets zero unplayed. Sorting by name keeps a sampled result
        independent of the order of the columns.
        """
        own, other = value_codes(self.X, self.background)
        names = list(self.drivers)
        by_name = sorted(range(len(names)), key=names.__getitem__)
        columns = [self.X.columns.get_indexer(members) for members in self.drivers.values()]
        always = list(range(len(names), len(self.driver_names)))
        players = []
        for position, codes in enumerate(own):
            differs = (other[self.background_of(position)] != codes).any(axis=0)
            players.append(
                np.array([j for j in by_name if differs[columns[j]].any()] + always, dtype=np.intp)
            )
        return players

    def game(self, position: int, players: NDArray[np.intp], outputs: Outputs) -> AnyGame:
        names = list(self.drivers)
        playing = {names[j]: self.drivers[names[j]] for j in players if j < len(names)}
        background = self.background.iloc[self.background_of(position)]
        mixer = Mixer(self.X.iloc[[position]], background, playing, self.background_name)
        game = RowGame(as_of(self.forecaster, self.X.index, position), mixer, outputs)
        if self.old_forecaster is None:
            return game
        return RefitGame(RowGame(as_of(self.old_forecaster, background.index, 0), mixer, outputs), game)


def explain_rows(
    comparison: Comparison,
    outputs: Callable[[], Outputs],
    options: Options,
    *,
    kind: str,
    settings: dict[str, object],
    n_jobs: int | None,
    progress: bool | None,
) -> xr.Dataset:
    """The labelled explanation of every row. `outputs` is called once the request is known to be feasible."""
    players = comparison.players()
    sizes = [(len(playing), len(comparison.background_of(row))) for row, playing in enumerate(players)]
    settle(options, set(sizes), 1, shortcut=False)
    with warning_once():
        chosen = outputs()
        quick = offers_shortcut(comparison.forecaster) and bool(chosen.linear.all())
        settled = settle(options, set(sizes), len(chosen.linear), shortcut=quick)
        games = (comparison.game(row, playing, chosen) for row, playing in enumerate(players))
        variables: dict[str, Array] = {}
        model_rows = 0
        for row, solution in enumerate(_solutions(games, sizes, settled, n_jobs, progress)):
            model_rows += solution.model_rows
            for name, values in solution.variables.items():
                driver_axes = values.ndim - 1
                if name not in variables:
                    drivers = (len(comparison.driver_names),) * driver_axes
                    variables[name] = np.zeros((len(players), *drivers, values.shape[-1]))
                variables[name][row][np.ix_(*[players[row]] * driver_axes)] = values
    leading = ["row", "driver", "other_driver"]
    coords = dict.fromkeys(leading[1 : 2 + options.interactions], comparison.driver_names)
    groups = {name: [str(column) for column in columns] for name, columns in comparison.drivers.items()}
    return labelled(
        {name: (leading[: values.ndim - 1], values) for name, values in variables.items()},
        comparison.forecaster,
        comparison.X.index,
        chosen,
        kind=kind,
        coords=coords | {"background_rows": ("row", [size for _, size in sizes])},
        settings=asdict(options) | {"budget": settled.budget, "groups": groups} | settings,
        method=settled.method,
        seed=options.seed,
        model_rows=model_rows,
        band=options.band,
    )


def _solutions(
    games: Iterator[AnyGame],
    sizes: list[tuple[int, int]],
    options: Options,
    n_jobs: int | None,
    progress: bool | None,
) -> Iterator[Solution]:
    rounds = 1 if options.band is None else 2
    sampling = options.method == "sampling"
    costs = [
        rounds * (options.budget if sampling and options.budget else exact_cost(*size)) for size in sizes
    ]
    workers = joblib.effective_n_jobs(n_jobs)
    with progress_bar(sum(costs), "Explaining", progress=progress) as advance:
        # A few rows would leave workers idle, so then each row's batches are spread instead.
        if workers == 1 or (len(sizes) < 4 * workers and len(sizes) % workers):
            yield from map(Solver(options, n_jobs, advance), games)
            return
        solved = run_tasks(Solver(options), games, n_jobs=n_jobs, progress=False)
        for solution, cost in zip(solved, costs, strict=True):
            advance(cost)
            yield solution
