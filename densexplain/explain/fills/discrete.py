"""How a discrete predictor responds: the chances of its values change, and a share of the rows switch.

Rounding a moved value would not do, since a small move would never flip a dummy. Each background row has a
fixed position within its own value's share of the distribution. The row keeps its quantile while the chances
change, so a small change switches a few rows, and the new values have the new chances.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from densexplain.protocols import Array
from densexplain.shapley.batched_game import Positions

GOLDEN_RATIO = (1 + 5**0.5) / 2

_MOST_CLASSES = 24
_NUMBERS_PER_CHUNK = 2**19
_CALIBRATIONS = 4
_LEAST_FACTOR = 1e-3  # by which one calibration may cut a chance, so that no row's own value is ruled out


def evenly_spread(order: Positions, step: float = GOLDEN_RATIO) -> Array:
    """The midpoints of n equal parts of (0, 1), dealt out so that they are unrelated to the rows' `order`.

    The k-th row in that order gets the rank of frac(k * step), which spreads evenly for an irrational step.
    """
    shares = np.empty(len(order))
    shares[order[np.argsort(np.arange(1, len(order) + 1) * step % 1)]] = np.arange(len(order)) + 0.5
    return shares / max(len(order), 1)


@dataclass(frozen=True)
class Prediction:
    """A linear regression's view of b columns in m rows: `mean`, (m, b), and `covariance`, (m, b, b)."""

    mean: Array
    covariance: Array

    def __getitem__(self, rows: slice) -> "Prediction":
        return Prediction(self.mean[rows], self.covariance[rows])


@dataclass(frozen=True, eq=False)
class Levels:
    """The distinct `values`, (levels, b), of one discrete column or of one driver's b dummies.

    Level l holds the positions from `bounds[l]` to `bounds[l + 1]`, on a scale from 0 to 1. A column with
    many levels has neighbouring ones joined into classes, which have `class_bounds` and mean `class_scores`.
    """

    columns: Positions
    values: Array
    bounds: Array
    class_bounds: Array
    class_scores: Array

    @classmethod
    def of(cls, columns: Positions, values: Array, scores: Array) -> "Levels":
        """From the columns' `values` and standard `scores` in all rows where none is missing."""
        levels, first, counts = np.unique(values, axis=0, return_index=True, return_counts=True)
        bounds = np.r_[0, counts.cumsum()] / counts.sum()
        starts = np.arange(len(levels))
        if len(columns) == 1 and len(levels) > _MOST_CLASSES:
            classes = np.floor(_MOST_CLASSES * (bounds[:-1] + bounds[1:]) / 2)
            starts = np.unique(classes, return_index=True)[1]
        totals = np.add.reduceat(scores[first] * counts[:, None], starts)
        means = totals / np.add.reduceat(counts, starts)[:, None]
        return cls(columns, levels, bounds, np.r_[bounds[starts], 1], means)

    def positions(self, values: Array, order: Positions) -> Array:
        """Each row's position, spread evenly over its level, or NaN if a value is missing."""
        positions = np.full(len(values), np.nan)
        for level, low, high in zip(self.values, self.bounds[:-1], self.bounds[1:], strict=True):
            rows = order[(values[order] == level).all(axis=1)]
            positions[rows] = low + (high - low) * evenly_spread(np.arange(len(rows)))
        return positions

    def moved(
        self, positions: Array, before: tuple[Prediction, Prediction], after: tuple[Prediction, Prediction]
    ) -> Positions:
        """Each row's new level. Both pairs hold the arguments of `_chances`."""
        levels, step = np.empty(len(positions), np.intp), 1 + _NUMBERS_PER_CHUNK // self.class_scores.size
        for start in range(0, len(positions), step):
            rows = slice(start, start + step)
            old, new = (self._chances(coarse[rows], full[rows]) for coarse, full in (before, after))
            moved = self._same_quantile(positions[rows], old, new)
            levels[rows] = np.searchsorted(self.bounds[1:-1], moved, side="right")
        return levels

    def _same_quantile(self, positions: Array, old: Array, new: Array) -> Array:
        """G⁻¹(F(position)), where F and G spread the `old` and `new` chances evenly within each class."""
        each, widths = np.arange(len(positions)), np.diff(self.class_bounds)
        own = np.searchsorted(self.class_bounds[1:-1], positions, side="right")
        above = (self.class_bounds[own + 1] - positions) / widths[own]
        quantiles = np.clip(old.cumsum(axis=1)[each, own] - above * old[each, own], 1e-12, 1 - 1e-12)
        totals = new.cumsum(axis=1)
        reached = (totals[:, :-1] < quantiles[:, None]).sum(axis=1)
        above = (totals[each, reached] - quantiles) / np.maximum(new[each, reached], 1e-300)
        return self.class_bounds[reached + 1] - widths[reached] * np.clip(above, 1e-9, 1 - 1e-9)

    def _chances(self, coarse: Prediction, full: Prediction) -> Array:
        """The chance of each class, (m, classes), in the general location model (Olkin and Tate, 1961).

        `coarse` is the regression on the known dummies alone, and `full` that on all known columns. The
        dummies act linearly on the chances. The other columns are normal within each class, so that
        P(v | all) ∝ P(v | dummies) · N(v; full) / N(v; coarse). For one dummy v, that is a logit.
        """
        logs = np.log(self._with_mean(coarse.mean)) + self._log_normal(full) - self._log_normal(coarse)
        chances = np.exp(logs - logs.max(axis=1, keepdims=True))
        return chances / chances.sum(axis=1, keepdims=True)

    def _log_normal(self, prediction: Prediction) -> Array:
        """v'Σ⁻¹μ − v'Σ⁻¹v / 2 for each class's scores v: the part of log N(v; μ, Σ) that depends on v."""
        scores, precision = self.class_scores, _inverse(prediction.covariance)
        squares = (scores[:, :, None] * scores[:, None, :]).reshape(len(scores), -1)
        slopes = np.einsum("mij,mj->mi", precision, prediction.mean)
        return slopes @ scores.T - precision.reshape(len(precision), -1) @ squares.T / 2

    def _with_mean(self, mean: Array) -> Array:
        """The classes' shares π, reweighted to a `mean` μ: π · (1 + (v − E v)' Cov(v)⁻¹ (μ − E v)).

        Where that would make a chance negative it is cut off, and the step is repeated.
        """
        scores = self.class_scores
        chances = np.tile(np.diff(self.class_bounds), (len(mean), 1))
        ridge, rows = 1e-6 * np.eye(scores.shape[1]), np.flatnonzero(mean.any(axis=1))
        for _ in range(_CALIBRATIONS):
            if not rows.size:
                break
            centres = chances[rows] @ scores
            offsets = scores - centres[:, None]
            precision = _inverse((offsets * chances[rows, :, None]).mT @ offsets + ridge)
            factors = 1 + (offsets @ (precision @ (mean[rows] - centres)[:, :, None]))[:, :, 0]
            tilted = chances[rows] * np.maximum(factors, _LEAST_FACTOR)
            chances[rows] = tilted / tilted.sum(axis=1, keepdims=True)
            rows = rows[(factors < _LEAST_FACTOR).any(axis=1)]
        return chances


def run_starts(rows: NDArray[np.generic]) -> Positions:
    """Where each run of equal rows begins."""
    flat = rows.reshape(len(rows), -1)
    return np.flatnonzero(np.r_[True, (flat[1:] != flat[:-1]).any(axis=1)])


def _inverse(matrices: Array) -> Array:
    """Rows of one coalition follow each other and share their matrix, which is then inverted once."""
    if matrices.shape[1] == 1:
        return 1 / matrices
    starts = run_starts(matrices)
    inverses = np.asarray(np.linalg.inv(matrices[starts]), dtype=np.float64)
    return inverses.repeat(np.diff(starts, append=len(matrices)), axis=0)
