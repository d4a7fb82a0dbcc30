"""Solvers: the ways to solve a game. Each says which fills and payoffs it serves, and at what cost."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from densexplain.common.arguments import offers
from densexplain.explain.games import shortcuts
from densexplain.explain.games.row_game import RefitGame, RowGame
from densexplain.explain.games.score_game import ScoreGame
from densexplain.explain.inputs.options import Options
from densexplain.protocols import Array
from densexplain.shapley.batched_game import Attribution, Masks, Positions
from densexplain.shapley.exact import coalition_masks, coalition_means, exact_cost, table_attribution
from densexplain.shapley.sampling import sample_shapley
from densexplain.toolkit.parallel import run_tasks

AnyGame = RowGame | RefitGame | ScoreGame

_SHORTCUT_GAIN = 8  # at the least, in speed
_BATCHES_PER_TASK = 4
_BATCHES_PER_ROUND = 8
_RAMP_FROM_ROWS = 2**13


@dataclass(frozen=True)
class Work:
    """How to carry a solver out. Batches are cut the same way for any `n_jobs`, so the results are too."""

    options: Options
    n_jobs: int | None = 1
    advance: Callable[[float], None] = lambda share: None  # is told each step's share of the work
    verify: bool = False

    def part(self, share: float) -> "Work":
        return replace(self, advance=lambda done: self.advance(share * done))

    def checks(self) -> dict[str, Any]:
        return {"verify": self.verify, "batch_size": self.options.batch_size}


class Solver(Protocol):
    def cost(self, n_players: int, n_background: int) -> int:
        """The work, in model rows of the general path."""

    def serves(self, game: AnyGame) -> NDArray[np.bool_]:
        """Which of the payoff's outputs it can solve, for this forecaster and fill."""

    def solve(self, game: AnyGame, work: Work) -> Attribution | None:
        """None if the forecaster declines."""


class OwnValues:
    """A forecaster's own Shapley values: linear payoffs, the independent fill, any number of drivers."""

    def cost(self, n_players: int, n_background: int) -> int:
        return 0

    def serves(self, game: AnyGame) -> NDArray[np.bool_]:
        return _linear_if(game, isinstance(game, RowGame) and game.fill.independent, "shapley_values")

    def solve(self, game: AnyGame, work: Work) -> Attribution | None:
        assert isinstance(game, RowGame)
        if (found := shortcuts.own_values(game, **work.checks())) is None:
            return None
        work.advance(1)
        baseline, values, forecast = found
        return Attribution(values, np.zeros_like(values), baseline, forecast, game.n_background + 1)


class OwnTable:
    """A forecaster's coalition table: linear payoffs and scores, under the independent fill."""

    def cost(self, n_players: int, n_background: int) -> int:
        return exact_cost(n_players, n_background) // _SHORTCUT_GAIN

    def serves(self, game: AnyGame) -> NDArray[np.bool_]:
        return _linear_if(game, game.fill.independent, "coalition_values")

    def solve(self, game: AnyGame, work: Work) -> Attribution | None:
        rows = _row_game(game)
        if (table := shortcuts.coalition_table(rows, **work.checks())) is None:
            return None
        if isinstance(game, ScoreGame):
            masks = coalition_masks(np.arange(len(table)), game.n_players)
            table = game.from_means(masks, table)
        work.advance(1)
        return table_attribution(table, rows.n_background)


class OwnMeans(OwnTable):
    """A forecaster's means over blocks of filled rows: linear payoffs and scores, under any fill."""

    def serves(self, game: AnyGame) -> NDArray[np.bool_]:
        return _linear_if(game, len(game.fill.background) > 1, "block_means")

    def solve(self, game: AnyGame, work: Work) -> Attribution | None:
        rows = _row_game(game)
        if not shortcuts.block_means_work(rows, **work.checks()):
            return None
        limit = work.options.batch_size
        step = max(1, (limit or rows.rows_per_block_call) // rows.n_background)
        return _from_table(game, partial(self._values, game, limit), step, work, ramp=False)

    @staticmethod
    def _values(game: AnyGame, most_rows: int | None, masks: Masks) -> Array:
        rows = _row_game(game)
        means = shortcuts.block_means(rows, masks)
        if means is None:
            means = coalition_means(rows, masks, most_rows or rows.batch_size)
        return game.from_means(masks, means) if isinstance(game, ScoreGame) else means


class Enumeration:
    """Every coalition against every background row: any fill and any payoff."""

    def cost(self, n_players: int, n_background: int) -> int:
        return exact_cost(n_players, n_background)

    def serves(self, game: AnyGame) -> NDArray[np.bool_]:
        return np.ones_like(game.payoff.linear)

    def solve(self, game: AnyGame, work: Work) -> Attribution | None:
        return self._solve(_prepared(game, work), work)

    def _solve(self, game: AnyGame, work: Work) -> Attribution:
        plays = _plays_per_batch(game, work)
        step = max(1, plays // game.n_background) * _BATCHES_PER_TASK
        return _from_table(game, partial(coalition_means, game, batch_size=plays), step, work, ramp=True)


class MixedEnumeration(Enumeration):
    """The same, made cheap by a forecaster's `mixed_densities`: any payoff, under the independent fill."""

    def cost(self, n_players: int, n_background: int) -> int:
        return exact_cost(n_players, n_background) // _SHORTCUT_GAIN

    def serves(self, game: AnyGame) -> NDArray[np.bool_]:
        able = not isinstance(game, RefitGame) and offers(_row_game(game).forecaster, "mixed_densities")
        return np.full_like(game.payoff.linear, able and game.fill.independent)

    def solve(self, game: AnyGame, work: Work) -> Attribution | None:
        game = _prepared(game, work)
        return None if _row_game(game).stand_in is None else self._solve(game, work)


@dataclass(frozen=True)
class Sampling:
    """A sample of coalitions within a `budget` of model rows: any fill and any payoff."""

    budget: int
    walks_only: bool = False

    def cost(self, n_players: int, n_background: int) -> int:
        return self.budget

    def serves(self, game: AnyGame) -> NDArray[np.bool_]:
        return np.ones_like(game.payoff.linear)

    def solve(self, game: AnyGame, work: Work) -> Attribution | None:
        if game.n_players <= 2:  # one permutation and its reverse are all there is
            return Enumeration().solve(game, work)
        game = _prepared(game, work)
        if isinstance(game, ScoreGame) and game.rows.stand_in is None:
            game = replace(game, by_blocks=shortcuts.block_means_work(game.rows, **work.checks()))
        plays = _plays_per_batch(game, work)
        found = sample_shapley(
            _SpreadGame(game, plays, work.n_jobs),
            budget=self.budget // game.rows_per_play,
            rng=np.random.default_rng(work.options.seed),
            batch_size=plays * _BATCHES_PER_ROUND,
            precision=work.options.precision,
            walks_only=self.walks_only or game.fill.prefers_walks,
            advance=lambda count: work.advance(count * game.rows_per_play / self.budget),
        )
        return replace(found, model_rows=found.model_rows * game.rows_per_play)


EXACT_SOLVERS: tuple[Solver, ...] = (OwnValues(), OwnTable(), OwnMeans(), MixedEnumeration(), Enumeration())


def _row_game(game: AnyGame) -> RowGame:
    assert not isinstance(game, RefitGame)
    return game.rows if isinstance(game, ScoreGame) else game


def _linear_if(game: AnyGame, condition: bool, method: str) -> NDArray[np.bool_]:
    able = condition and not isinstance(game, RefitGame) and game.n_players > 0
    return game.payoff.linear & (able and offers(_row_game(game).forecaster, method))


def _prepared(game: AnyGame, work: Work) -> AnyGame:
    """The game with the forecasters' stand-ins, where they have them."""
    quick = partial(shortcuts.with_stand_in, verify=work.verify)
    if isinstance(game, RefitGame):
        return RefitGame(quick(game.old), quick(game.new))
    if isinstance(game, ScoreGame):
        return replace(game, rows=quick(game.rows))
    return quick(game)


def _plays_per_batch(game: AnyGame, work: Work) -> int:
    natural = game.batch_size  # forecasts the explained row first, so that a fault in it is named simply
    return max(1, (work.options.batch_size or natural) // game.rows_per_play)


def _from_table(
    game: AnyGame, values: Callable[[Masks], Array], step: int, work: Work, *, ramp: bool
) -> Attribution:
    """Value all coalitions, `step` to a task. A `ramp` starts small, to show a slow model's pace early."""
    count, n_rows = 2**game.n_players, len(game.fill.background)
    early = [0, 1, 2, 16] if ramp and count * n_rows > _RAMP_FROM_ROWS else []
    starts = sorted({*range(0, count, step), *(start for start in early if start < count)})
    tasks = [range(*ends) for ends in zip(starts, [*starts[1:], count], strict=True)]
    parts = []
    for part in run_tasks(
        partial(_of_range, values, game.n_players), tasks, n_jobs=work.n_jobs, progress=False
    ):
        parts.append(part)
        work.advance(len(part) / count)
    return table_attribution(np.vstack(parts), n_rows)


def _of_range(values: Callable[[Masks], Array], n_players: int, numbers: range) -> Array:
    return values(coalition_masks(np.array(numbers), n_players))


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
