"""Shapley values of a payoff g(θ) of parameters θ whose own Shapley values φ(θ) are known.

For any slopes A, φ(g) = φ(θ) A + φ(g - θA). A fitted quantile is one of the parameters unless quantiles
cross, so the remainder g - θA is constant nearly everywhere. Only that remainder is sampled, and nothing at
all if it is flat.
"""

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from densexplain.protocols import Array
from densexplain.shapley.batched_game import Positions
from densexplain.toolkit.alerts import recorded_warnings

Value = Callable[[Array], Array]

_TRIAL_POINTS = 256
_MOST_CORNERED = 10  # parameters, for which every corner of their limits is tried
_FLAT = 1e-10
_PILOT_WALKS = 64
# Of the payoff's variance from step to step. With a larger remainder, the general sampler does better.
_MOST_REMAINDER = 0.25
_LEAST_PAIRS = 8
_FIRST_SHARE_OF_BUDGET = 16
_NUMBERS_PER_BATCH = 2**17


@dataclass(frozen=True)
class Effort:
    """The model rows that a row may take, if it may be sampled, and those whose plain error it must match."""

    budget: int | None
    plain_budget: int
    precision: float | None
    seed: tuple[int, ...]


@dataclass(frozen=True)
class Slopes:
    """`matrix` is (parameters, outputs). Where an output is `exact`, its remainder is flat."""

    served: NDArray[np.bool_]
    matrix: Array
    exact: NDArray[np.bool_]

    def of_served(self) -> "Slopes | None":
        """With only the served outputs left in `matrix` and `exact`."""
        served = self.served
        return Slopes(served, self.matrix[:, served], self.exact[served]) if served.any() else None


def linear_part(game: Any, value: Value, sizes: tuple[int, int, int], effort: Effort) -> Slopes | None:
    """The slopes of the outputs that are linear in the parameters, or nearly so where sampling is allowed."""
    rng, (n_rows, n_background, n_players) = np.random.default_rng([*effort.seed, 0]), sizes
    within = _slopes_within(game.limits(), value, rng)
    if within is not None and (within.exact.all() or not effort.budget):
        return within.of_served()
    if not effort.budget:
        return None
    rows, background_rows = rng.integers([[n_rows], [n_background]], size=(2, _PILOT_WALKS))
    walks = game.walks(rows, background_rows, _turns(rng, _PILOT_WALKS, n_players))
    points = walks.reshape(-1, walks.shape[-1])
    if (payoffs := _tried(value, points)) is None:
        return None
    nothing = np.zeros(payoffs.shape[1], bool)
    slopes = within or Slopes(nothing, np.zeros((points.shape[1], len(nothing))), nothing.copy())
    for output in np.flatnonzero(~slopes.exact):
        slopes.matrix[:, output] = own = _slopes_of_most(points, payoffs[:, output])
        both = np.stack([payoffs[:, output], payoffs[:, output] - points @ own])
        plain, remainder = (np.diff(both.reshape(2, *walks.shape[:2])) ** 2).sum(axis=(1, 2))
        slopes.served[output] = remainder < _MOST_REMAINDER * plain
    return slopes.of_served()


def _tried(value: Value, points: Array) -> Array | None:
    """Trial forecasts say nothing. A fault in a real one is left to the general path, which names its row."""
    with recorded_warnings(), np.errstate(all="ignore"), suppress(ValueError):
        return value(points)
    return None


def _slopes_within(limits: Array, value: Value, rng: np.random.Generator) -> Slopes | None:
    """The slopes over all that the parameters can be, and for which outputs those leave no remainder."""
    width = limits.shape[1]
    corners = rng.integers(2, size=(2**_MOST_CORNERED, width))
    if width <= _MOST_CORNERED:
        corners = np.array(list(itertools.product((0, 1), repeat=width)))
    points = limits[0] + np.vstack([corners, rng.random((_TRIAL_POINTS, width))]) * (limits[1] - limits[0])
    if (payoffs := _tried(value, points)) is None:
        return None
    slopes, errors = _least_squares(points, payoffs)
    spread = np.ptp(payoffs, axis=0)  # a payoff that never moved may just not have been caught moving
    exact = (spread > 0) & (
        np.abs(errors).max(axis=0) <= _FLAT * spread + 1e-14 * np.abs(payoffs).max(axis=0)
    )
    return Slopes(exact.copy(), slopes, exact)


def _slopes_of_most(points: Array, payoffs: Array) -> Array:
    """Least squares on the better half of the points, repeated, so that rare crossings do not tilt it."""
    kept = np.arange(len(points))
    for _ in range(6):
        slopes = _least_squares(points[kept], payoffs[kept, None])[0][:, 0]
        errors = payoffs - points @ slopes
        kept = np.argsort(np.abs(errors - np.median(errors)))[: len(points) // 2]
    return slopes


def _least_squares(points: Array, payoffs: Array) -> tuple[Array, Array]:
    points, payoffs = points - points.mean(axis=0), payoffs - payoffs.mean(axis=0)
    slopes = np.linalg.lstsq(points, payoffs, rcond=1e-10)[0]
    return slopes, payoffs - points @ slopes


def add_remainder(
    game: Any, value: Value, slopes: Slopes, n_background: int, effort: Effort, values: Array, stderr: Array
) -> int:
    """Add the sampled remainder to `values`, fill `stderr`, and return the model rows that it took.

    Each sample is a walk and its reverse. A row's samples double until its error is no more than plain
    walks would leave after `plain_budget`, or is within the precision that was asked for.
    """
    assert effort.budget is not None
    rng, (n_rows, n_players, _) = np.random.default_rng([*effort.seed, 1]), values.shape
    most, plain_pairs = (max(2, rows // (2 * n_players + 2)) for rows in (effort.budget, effort.plain_budget))
    # Each row goes round the shuffled background from a start of its own, and so meets all rows evenly.
    order, starts = rng.permutation(n_background), np.asarray(rng.integers(n_background, size=n_rows))
    sums, squares = np.zeros((2, 2, *values.shape))  # of the remainder, and of the whole payoff
    counts, due, done = np.zeros((n_rows, 1, 1)), np.arange(n_rows), 0
    more = min(most, max(_LEAST_PAIRS, plain_pairs // n_rows // _FIRST_SHARE_OF_BUDGET))
    step = max(1, _NUMBERS_PER_BATCH // ((n_players + 1) * max(slopes.matrix.shape)))
    while len(due) and more:
        rows, numbers = due.repeat(more), np.tile(np.arange(done, done + more), len(due))
        for at in range(0, len(rows), step):
            some = rows[at : at + step]
            met = order[(starts[some] + numbers[at : at + step]) % n_background]
            gains = _gains(game, value, slopes.matrix, some, met, _turns(rng, len(some), n_players))
            own, firsts = np.unique(some, return_index=True)
            sums[:, own] += np.add.reduceat(gains, firsts, axis=1)
            squares[:, own] += np.add.reduceat(gains**2, firsts, axis=1)
        counts[due] = done = done + more
        deviations = np.maximum(squares - sums**2 / counts, 0)
        # A row that has met no crossing may still have some, so it borrows one sample from all the rows.
        variances = (deviations + deviations.sum(axis=1, keepdims=True) / (counts - 1).sum()) / counts
        stderr[:] = np.sqrt(variances[0] / counts) * ~slopes.exact
        if effort.precision:
            rough = (stderr > effort.precision).any(axis=(1, 2))
        else:
            rough = ((stderr**2).sum(axis=1) > variances[1].sum(axis=1) / plain_pairs).any(axis=1)
        due, more = due[np.asarray(rough)[due]], min(done, most - done)
    values += sums[0] / counts * ~slopes.exact
    return int(counts.sum()) * (2 * n_players + 2)


def _turns(rng: np.random.Generator, n_walks: int, n_players: int) -> Positions:
    return rng.permuted(np.tile(np.arange(1, n_players + 1), (n_walks, 1)), axis=1)


def _gains(
    game: Any, value: Value, slopes: Array, rows: Positions, met: Positions, turns: Positions
) -> Array:
    """What each player adds to the remainder and to the payoff, averaged over a walk and its reverse."""
    gains = np.zeros((2, *turns.shape, slopes.shape[1]))
    for each in (turns, turns.shape[1] + 1 - turns):
        parameters = game.walks(rows, met, each)
        payoffs = value(parameters.reshape(-1, len(slopes))).reshape(*parameters.shape[:2], -1)
        steps = np.diff(payoffs, axis=1)
        both = np.stack([steps - np.diff(parameters, axis=1) @ slopes, steps])
        gains += np.take_along_axis(both, each[None, :, :, None] - 1, axis=2) / 2
    return gains


def close_gaps(total: Array, values: Array, stderr: Array) -> None:
    """Make each row's values add up to its `total`, by moving the most doubtful, or else the largest."""
    weights = np.where(stderr.any(axis=1, keepdims=True), stderr**2, np.abs(values))
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    moves = weights * (total - values.sum(axis=1))[:, None]
    values += moves
    stderr[:] = np.hypot(stderr, moves) * (stderr > 0)
