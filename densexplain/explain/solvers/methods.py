"""Solvers: the ways to solve a game. Each says which fills and payoffs it serves, and at what cost."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from densexplain.common.arguments import offers
from densexplain.explain.games import shortcuts
from densexplain.explain.games.row_game import RefitGame, RowGame
from densexplain.explain.games.score_game import ScoreGame
from densexplain.explain.inputs.options import Options
from densexplain.explain.pace import Advance
from densexplain.protocols import Array
from densexplain.shapley.batched_game import Attribution, Masks, Positions
from densexplain.shapley.exact import coalition_masks, coalition_means, exact_cost, table_attribution
from densexplain.shapley.sampling import sample_shapley
from densexplain.toolkit.parallel import run_tasks

AnyGame = RowGame | RefitGame | ScoreGame

_SHORTCUT_GAIN = 8  # how many times as fast as the general path a shortcut is taken to be
_BATCHES_PER_TASK = 4
_BATCHES_PER_ROUND = 8
_RAMP_FROM_ROWS = 2**13
_RAMP_ROWS = (2**9, 2**12)


@dataclass(frozen=True)
class Work:
    """How to carry a solver out. Batches are cut the same way for any `n_jobs`, so the results are too.

    Attributes:
        verify: Whether to check a shortcut against the row's own forecast.
        thorough: Whether to check it on partial coalitions too, which takes further calls of the model.
        ramp: Whether to start with small batches, so that a slow model's pace shows early.
        overhead: The seconds that a call of the model takes for a single row, where that was timed.
        stream: Gives this row random numbers of its own. With None, all rows share those of the seed.
    """

    options: Options
    n_jobs: int | None = 1
    advance: Advance = lambda share, overhead=0.0: None
    verify: bool = False
    thorough: bool = True
    ramp: bool = True
    overhead: float = 0.0
    stream: int | None = None

    def part(self, share: float) -> "Work":
        return replace(self, advance=lambda done, overhead=0.0: self.advance(share * done, overhead))

    def checks(self) -> shortcuts.Checks:
        return shortcuts.Checks(self.verify, self.thorough, self.options.batch_size)

    def rng(self) -> np.random.Generator:
        seed = self.options.seed
        return np.random.default_rng(seed if self.stream is None else [seed, self.stream + 1])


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
        if (found := shortcuts.own_values(game, work.checks())) is None:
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
        if (table := shortcuts.coalition_table(rows, work.checks())) is None:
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
        if not shortcuts.block_means_work(rows, work.checks()):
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
        return self._solve(_prepared(game, work, _all_rows(game)), work)

    def _solve(self, game: AnyGame, work: Work) -> Attribution:
        plays = _plays_per_batch(game, work)
        step = max(1, plays // game.n_background) * _BATCHES_PER_TASK
        return _from_table(game, partial(coalition_means, game, batch_size=plays), step, work, ramp=work.ramp)


class MixedEnumeration(Enumeration):
    """The same, made cheap by a forecaster's `mixed_densities`: any payoff, under the independent fill."""

    def cost(self, n_players: int, n_background: int) -> int:
        return exact_cost(n_players, n_background) // _SHORTCUT_GAIN

    def serves(self, game: AnyGame) -> NDArray[np.bool_]:
        able = not isinstance(game, RefitGame) and _mixing_repays(_row_game(game), _all_rows(game))
        return np.full_like(game.payoff.linear, able and game.fill.independent)

    def solve(self, game: AnyGame, work: Work) -> Attribution | None:
        game = _prepared(game, work, _all_rows(game))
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
        game = _prepared(game, work, self.budget)
        if isinstance(game, ScoreGame) and game.rows.stand_in is None:
            game = replace(game, by_blocks=shortcuts.block_means_work(game.rows, work.checks()))
        plays, budget = _plays_per_batch(game, work), self.budget // game.rows_per_play
        spread = _SpreadGame(game, plays, work, expected=math.inf if work.options.precision else budget)
        found = sample_shapley(
            spread,
            budget=budget,
            rng=work.rng(),
            batch_size=plays * _BATCHES_PER_ROUND,
            precision=work.options.precision,
            walks_only=self.walks_only or game.fill.prefers_walks,
            expect=spread.expect,
        )
        work.advance(1 - spread.reported, work.overhead)
        return replace(found, model_rows=found.model_rows * game.rows_per_play)


EXACT_SOLVERS: tuple[Solver, ...] = (OwnValues(), OwnTable(), OwnMeans(), MixedEnumeration(), Enumeration())


def _row_game(game: AnyGame) -> RowGame:
    assert not isinstance(game, RefitGame)
    return game.rows if isinstance(game, ScoreGame) else game


def _linear_if(game: AnyGame, condition: bool, method: str) -> NDArray[np.bool_]:
    able = condition and not isinstance(game, RefitGame) and game.n_players > 0
    return game.payoff.linear & (able and offers(_row_game(game).forecaster, method))


def _all_rows(game: AnyGame) -> int:
    return exact_cost(game.n_players, len(game.fill.background))


def _mixing_repays(game: RowGame, model_rows: int) -> bool:
    forecaster = game.forecaster
    return offers(forecaster, "mixed_densities") and model_rows >= getattr(forecaster, "fewest_mixed_rows", 0)


def _prepared(game: AnyGame, work: Work, model_rows: int) -> AnyGame:
    """The game with the forecasters' stand-ins, where they have them and so many rows repay them."""

    def quick(rows: RowGame) -> RowGame:
        return shortcuts.with_stand_in(rows, work.checks()) if _mixing_repays(rows, model_rows) else rows

    if isinstance(game, RefitGame):
        parts: list[Any] = [_prepared(part, work, model_rows) for part in (game.old, game.new)]
        return RefitGame(*parts)
    if isinstance(game, ScoreGame):
        return replace(game, rows=quick(game.rows))
    return quick(game)


def _plays_per_batch(game: AnyGame, work: Work) -> int:
    # This forecasts the explained row first, so that a fault is blamed on it, and not on a mix of rows.
    natural = game.batch_size
    return max(1, (work.options.batch_size or natural) // game.rows_per_play)


def _from_table(
    game: AnyGame, values: Callable[[Masks], Array], step: int, work: Work, *, ramp: bool
) -> Attribution:
    """Value all coalitions, `step` to a task. With a `ramp`, the first tasks are smaller."""
    count, n_rows = 2**game.n_players, len(game.fill.background)
    early = (
        [1, *(2 + at + rows // n_rows for at, rows in enumerate(_RAMP_ROWS))]
        if ramp and count * n_rows > _RAMP_FROM_ROWS
        else []
    )
    starts = sorted({*range(0, count, step), *(start for start in early if start < count)})
    tasks = [range(*ends) for ends in zip(starts, [*starts[1:], count], strict=True)]
    parts = []
    for part in run_tasks(
        partial(_of_range, values, game.n_players), tasks, n_jobs=work.n_jobs, progress=False
    ):
        parts.append(part)
        work.advance(len(part) / count, work.overhead if len(part) < step else 0)
    return table_attribution(np.vstack(parts), n_rows)


def _of_range(values: Callable[[Masks], Array], n_players: int, numbers: range) -> Array:
    return values(coalition_masks(np.array(numbers), n_players))


@dataclass
class _SpreadGame:
    """A game that cuts a large request into batches, spreads them over the workers, and reports progress.

    `expected` is the number of plays that the whole run is likely to take.
    """

    game: AnyGame
    batch_size: int
    work: Work
    expected: float
    played: int = 0
    reported: float = 0.0
    projected: float = math.inf

    @property
    def n_players(self) -> int:
        return self.game.n_players

    @property
    def n_background(self) -> int:
        return self.game.n_background

    def expect(self, plays: float) -> None:
        """Take a round's projection of the whole run if it agrees with the last: early ones vary."""
        if 1 / 1.3 < plays / self.projected < 1.3:
            self.expected = plays
        self.projected = plays

    def __call__(self, masks: Masks, background_rows: Positions, /) -> Array:
        rows_per_play, parts = self.game.rows_per_play, []
        cuts = np.linspace(0, len(masks), -(-len(masks) // self.batch_size) + 1).astype(int)
        if (
            self.work.ramp
            and self.played <= self.n_background + 1
            and cuts[1] * rows_per_play > _RAMP_FROM_ROWS
        ):
            cuts = np.union1d(cuts, np.array(_RAMP_ROWS) // rows_per_play)
        tasks = [(masks[start:stop], background_rows[start:stop]) for start, stop in pairwise(cuts)]
        n_jobs = self.work.n_jobs if len(masks) > self.batch_size else 1
        for part in run_tasks(partial(_play, self.game), tasks, n_jobs=n_jobs, progress=False):
            parts.append(part)
            self.played += len(part)
            if (share := min(1, self.played / self.expected) - self.reported) > 0:
                self.reported += share
                self.work.advance(share, self.work.overhead if 2 * len(part) <= self.batch_size else 0)
        return parts[0] if len(parts) == 1 else np.vstack(parts)


def _play(game: AnyGame, task: tuple[Masks, Positions]) -> Array:
    return game(*task)
