"""Solving one row's game, on one process or several."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from densexplain.explain.calls import band_limits, posterior_draws
from densexplain.explain.plan import Options
from densexplain.explain.row_game import RefitGame, RowGame
from densexplain.explain.shortcut import offers_shortcut, shortcut_table
from densexplain.protocols import Array
from densexplain.shapley.exact import coalition_table, exact_cost, interaction_values, shapley_values
from densexplain.shapley.game import Attribution, Masks, Positions
from densexplain.shapley.sampling import sample_shapley
from densexplain.toolkit.alerts import AccuracyWarning
from densexplain.toolkit.parallel import run_tasks

AnyGame = RowGame | RefitGame

_BATCHES_PER_TASK = 4
_BATCHES_PER_ROUND = 8


@dataclass(frozen=True)
class Solution:
    """One row's variables by their names in the result, with the game's players as drivers."""

    variables: dict[str, Array]
    model_rows: int


@dataclass(frozen=True)
class Solver:
    """Batches are cut the same way for any `n_jobs`, so that the results are the same to the last digit."""

    options: Options
    n_jobs: int | None = 1
    advance: Callable[[int], None] = lambda model_rows: None

    def __call__(self, game: AnyGame) -> Solution:
        draws = []
        if self.options.band is not None and isinstance(game, RowGame):
            draws = [replace(game, forecaster=draw) for draw in posterior_draws(game.forecaster)]
        found, table = self._attribute(game, verify=True)
        variables = _estimates(found) | {"stderr": found.stderr}
        if self.options.interactions and table is not None:
            variables["interaction"] = interaction_values(table)
        if self.options.precision is not None and found.stderr.max(initial=0) > self.options.precision:
            warnings.warn(
                f"Sampling used its budget of {self.options.budget:,} model rows before every stderr fell to "
                f"{self.options.precision:g}. See the result's stderr, and raise budget= if it is too large.",
                AccuracyWarning,
                stacklevel=2,
            )
        if draws and self.options.band is not None:
            # Every draw meets the same permutations, so sampling adds little to the band's width.
            budget = found.model_rows if self.options.precision else self.options.budget
            solver = Solver(replace(self.options, budget=budget, precision=None))
            per_draw = []
            for estimates in run_tasks(solver._draw_estimates, draws, n_jobs=self.n_jobs, progress=False):
                per_draw.append(estimates)
                self.advance(found.model_rows // len(draws))
            for name in per_draw[0]:
                limits = band_limits([estimates[name] for estimates in per_draw], self.options.band)
                variables[f"{name}_lower"], variables[f"{name}_upper"] = limits
        return Solution(variables, found.model_rows)

    def _draw_estimates(self, game: RowGame) -> dict[str, Array]:
        return _estimates(self._attribute(game, verify=False)[0])

    def _attribute(self, game: AnyGame, *, verify: bool) -> tuple[Attribution, Array | None]:
        # With two players, one permutation and its reverse are all there is.
        if self.options.method == "sampling" and self.options.budget and game.n_players > 2:
            batch_size = self.options.batch_size or game.batch_size
            sampled = sample_shapley(
                _SpreadGame(game, batch_size, self.n_jobs),
                budget=self.options.budget,
                rng=np.random.default_rng(self.options.seed),
                batch_size=batch_size * _BATCHES_PER_ROUND,
                precision=self.options.precision,
                advance=self.advance,
            )
            return sampled, None
        table = self._table(game, verify=verify)
        values = shapley_values(table)
        cost = exact_cost(game.n_players, game.n_background)
        return Attribution(values, np.zeros_like(values), table[0], table[-1], cost), table

    def _table(self, game: AnyGame, *, verify: bool) -> Array:
        if not (isinstance(game, RowGame) and game.n_players and offers_shortcut(game.forecaster)):
            return self._enumerate(game)
        linear = game.outputs.linear
        quick = None
        if linear.any():
            quick = shortcut_table(replace(game, outputs=game.outputs.select(linear)), verify=verify)
        if quick is None:
            return self._enumerate(game)
        if linear.all():
            self.advance(exact_cost(game.n_players, game.n_background))
            return quick
        table = np.empty((len(quick), len(linear)))
        table[:, linear] = quick
        table[:, ~linear] = self._enumerate(replace(game, outputs=game.outputs.select(~linear)))
        return table

    def _enumerate(self, game: AnyGame) -> Array:
        natural = game.batch_size  # forecasts the explained row first, so that a fault in it is named simply
        batch_size = self.options.batch_size or natural
        step = max(1, batch_size // game.n_background) * _BATCHES_PER_TASK
        coalitions = range(2**game.n_players)
        tasks = [coalitions[start : start + step] for start in coalitions[::step]]
        parts = []
        for part in run_tasks(
            partial(coalition_table, game, batch_size), tasks, n_jobs=self.n_jobs, progress=False
        ):
            parts.append(part)
            self.advance(len(part) * game.n_background)
        return np.vstack(parts)


def _estimates(found: Attribution) -> dict[str, Array]:
    # Copies, since a view would keep the whole table of coalitions alive.
    return {
        "contribution": found.values,
        "forecast": found.forecast.copy(),
        "baseline": found.baseline.copy(),
    }


@dataclass(frozen=True)
class _SpreadGame:
    """A game that cuts a large request into batches, and spreads them over the workers."""

    game: AnyGame
    batch_size: int
    n_jobs: int | None

    @property
    def n_players(self) -> int:
        return self.game.n_players

    @property
    def n_background(self) -> int:
        return self.game.n_background

    def __call__(self, masks: Masks, background_rows: Positions, /) -> Array:
        if len(masks) <= self.batch_size:
            return self.game(masks, background_rows)
        n_batches = -(-len(masks) // self.batch_size)
        tasks = zip(np.array_split(masks, n_batches), np.array_split(background_rows, n_batches), strict=True)
        return np.vstack(list(run_tasks(self._play, tasks, n_jobs=self.n_jobs, progress=False)))

    def _play(self, task: tuple[Masks, Positions]) -> Array:
        return self.game(*task)
