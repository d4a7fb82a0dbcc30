"""Shapley values from a sample of coalitions, drawn anew for every background row.

Each row gets its own permutations, each with its reverse. Where the budget allows, those guide a regression
on further coalitions, and the two estimates are blended by their precision. All k outputs get the same
weights, so a linear identity among them, such as masses that sum to 1, holds in the values too.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from densexplain.protocols import Array
from densexplain.shapley.batched_game import Attribution, Game, Masks, Positions
from densexplain.shapley.sampling_regression import regress
from densexplain.shapley.sampling_tally import Tally, blend
from densexplain.shapley.sampling_walks import AGREEMENTS_TO_TRUST, Agreement, tally_walks, walk

# Background rows are sampled in groups, whose largest array holds about this many numbers.
_NUMBERS_PER_GROUP = 2**22
_COALITIONS_PER_ROUND = 2048  # per background row, each with its complement
_LEAST_WALKS_PER_ROUND = 12
_FEWEST_PLAYERS_TO_REGRESS = 6
_REPEATS = 8
_DEGREES_TO_TRUST = 24  # of freedom, before a variance may end the run or weigh an estimate


def minimum_budget(n_players: int, n_background: int) -> int:
    """The model rows of one permutation and its reverse per background row.

    The full coalition is the same for every row, and is played once.
    """
    return n_background * (2 * n_players - 1) + 1


def repeats_budget(n_players: int) -> int:
    """The further model rows with which the least budget can tell that its answer is exact."""
    return _REPEATS * 2 * max(n_players - 1, 0)


def sample_shapley(
    game: Game,
    *,
    budget: int,
    rng: np.random.Generator,
    batch_size: int,
    precision: float | None = None,
    walks_only: bool = False,
    expect: Callable[[float], None] = lambda model_rows: None,
) -> Attribution:
    """Estimate the values from at most `budget` model rows, at most `batch_size` a call.

    With `precision`, stop as soon as no standard error exceeds it. After each round, `expect` is then told
    how many model rows that seems to take.
    With `walks_only` there is no regression, and the seed alone decides which coalitions are played.
    """
    p, n = game.n_players, game.n_background
    if budget < minimum_budget(p, n):
        raise ValueError(
            f"budget={budget} is too small: one permutation and its reverse for each of {n} background rows "
            f"and {p} drivers need a minimum of {minimum_budget(p, n)} model rows."
        )
    play = _Batches(game, batch_size)
    empty = play(np.zeros((n, p), dtype=bool), np.arange(n))
    forecast = play(np.ones((1, p), dtype=bool), np.zeros(1, dtype=np.intp))[0]
    baseline = empty.mean(axis=0)
    if p <= 2:  # one permutation and its reverse are all there are
        values = walk(play, np.arange(n), empty, forecast, n_players=p, n_walks=1, rng=rng).mean(
            axis=(0, 1, 2)
        )
        return Attribution(values, np.zeros_like(values), baseline, forecast, play.model_rows)

    walked, regressed, agreement = Tally(), Tally(), Agreement()
    units = np.zeros(len(forecast))
    rounds: list[tuple[int, float]] = []
    left = (budget - n - 1) // (2 * n)
    for n_walks, n_coalitions in _rounds(p, n, left, growing=precision is not None, walks_only=walks_only):
        n_in_all = walked.count + n * n_walks
        numbers_per_row = 2 * max(n_walks * p, n_coalitions) * max(p, len(forecast))
        for rows in _groups(n, numbers_per_row, at_least=1 if n_walks > 1 else 8):
            gains = walk(play, rows, empty[rows], forecast, n_players=p, n_walks=n_walks, rng=rng)
            tally_walks(walked, gains, n_in_all=n_in_all)
            agreement.note(rows, gains)
            units = np.maximum(units, _units(gains))
            if n_coalitions:
                regress(regressed, play, rows, gains, units=units, n_coalitions=n_coalitions, rng=rng)
        values, stderr = blend(walked, regressed, units=units, total=forecast - baseline)
        if precision is not None and walked.degrees >= _DEGREES_TO_TRUST and stderr.max() <= precision:
            break
        if precision is not None:
            rounds.append((play.model_rows, stderr.max()))
            expect(min(budget, _rows_to_reach(precision, rounds)))
    if walked.count == n:
        # With one walk for each row, nothing has shown yet whether two walks agree. Spare rows can.
        n_repeats = min(_REPEATS, (budget - play.model_rows) // (2 * (p - 1)))
        if n_repeats >= AGREEMENTS_TO_TRUST:
            rows = agreement.rows_to_repeat(n_repeats)
            agreement.note_repeats(
                rows, walk(play, rows, empty[rows], forecast, n_players=p, n_walks=1, rng=rng)
            )
    return Attribution(values, np.where(agreement.exact, 0, stderr), baseline, forecast, play.model_rows)


def _rounds(p: int, n: int, left: int, *, growing: bool, walks_only: bool) -> Iterator[tuple[int, int]]:
    """Each round's walks and further coalitions per background row, out of `left` coalitions.

    Coalitions are counted in pairs, each with its complement. A walk, which is a permutation and its reverse,
    visits p − 1 such pairs.
    """
    steps = p - 1
    first_walks = 1 + math.ceil(_DEGREES_TO_TRUST / n)
    largest = max(_COALITIONS_PER_ROUND, _LEAST_WALKS_PER_ROUND * steps, 2 * first_walks * steps)
    spent = 0
    while left >= (2 if spent else 1) * steps:
        # Towards a precision, each round adds half of what has been spent, so the last overshoots by little.
        size = (
            min(largest, max(spent // 2, 5 * steps) if spent else first_walks * steps) if growing else largest
        )
        size = left // math.ceil(left / size) if left < 3 * size and not growing else min(size, left)
        n_walks = max(2 if spent else first_walks, size // (8 * steps))
        n_coalitions = size - n_walks * steps
        if walks_only or p < _FEWEST_PLAYERS_TO_REGRESS or n_coalitions < 1.5 * steps:
            n_walks, n_coalitions = size // steps, 0
        yield n_walks, n_coalitions
        used = n_walks * steps + n_coalitions
        spent, left = spent + used, left - used


def _rows_to_reach(precision: float, rounds: list[tuple[int, float]]) -> float:
    """Extrapolate the rounds' model rows and largest errors as a power law.

    The error falls as rows^(-1/2) at the slowest, and faster while the surrogate is still improving.
    """
    (earlier_rows, earlier_error), (rows, error) = rounds[max(0, len(rounds) - 4)], rounds[-1]
    if error <= precision:
        return rows
    rate = math.log(earlier_error / error) / math.log(rows / earlier_rows) if earlier_error > error else 0
    return rows * math.exp(min(math.log(error / precision) / max(rate, 0.5), 100))


def _groups(n: int, numbers_per_row: int, *, at_least: int) -> list[Positions]:
    size = max(at_least, _NUMBERS_PER_GROUP // numbers_per_row)
    return np.array_split(np.arange(n), max(1, n // size))


def _units(gains: Array) -> Array:
    """A typical size for each output, so that none outweighs the others by its unit alone.

    Outputs whose gains sum to zero are the masses of bins, which share one unit.
    """
    sizes = np.abs(gains).max(axis=(0, 1, 2, 3))
    parts_of_a_whole = np.abs(gains.sum(axis=-1)).max() <= 1e-6 * sizes.max()
    return np.full_like(sizes, sizes.max()) if parts_of_a_whole else sizes


class _Batches:
    """Plays any number of coalitions, in calls of a bounded size, and counts them."""

    def __init__(self, game: Game, batch_size: int) -> None:
        self.game, self.batch_size = game, batch_size
        self.model_rows = 0

    def __call__(self, masks: Masks, rows: Positions, /) -> Array:
        payoffs = []
        for start in range(0, len(rows), self.batch_size):
            batch = slice(start, start + self.batch_size)
            payoffs.append(self.game(masks[batch], rows[batch]))
            self.model_rows += len(payoffs[-1])
        return payoffs[0] if len(payoffs) == 1 else np.vstack(payoffs)
