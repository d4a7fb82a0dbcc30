"""Running means with standard errors, and the blend of two of them."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from densexplain.protocols import Array

_BORROWED_TERMS = 2
_ROUNDING = 1e-12  # a variance this far below the largest is rounding error


def _nothing() -> Array:
    return np.zeros(())


@dataclass
class Tally:
    """Sums over `count` unbiased terms, each (players, k): of the terms, and of powers of their errors."""

    count: int = 0
    degrees: int = 0
    total: Array = field(default_factory=_nothing)
    squares: Array = field(default_factory=_nothing)
    fourths: Array = field(default_factory=_nothing)

    def add(self, *, count: int, degrees: int, total: Array, squares: Array, fourths: Array) -> None:
        self.count, self.degrees = self.count + count, self.degrees + degrees
        self.total, self.squares, self.fourths = (
            self.total + total,
            self.squares + squares,
            self.fourths + fourths,
        )

    @property
    def mean(self) -> Array:
        return self.total / self.count

    @property
    def variance(self) -> Array:
        """The mean's variance, widened so that 1.96 standard errors are Student's 95% interval.

        A small sample that misses its rare large errors e looks too precise. There are two guards, which
        fade as the sample grows. The degrees of freedom are at most 1 + (Σe²)² / Σe⁴, which is small if a
        few terms hold most of the variance. And each player that varies at all gets a share of the players'
        mean variance added to its own.
        """
        with np.errstate(all="ignore"):
            effective = np.nan_to_num(self.squares**2 / self.fourths, nan=np.inf)
        degrees = np.clip(np.minimum(1 + effective, self.degrees), 2, 1e6)
        varies = (self.squares > _ROUNDING * self.squares.max(axis=0)).any(axis=1, keepdims=True)
        borrowed = varies * self.squares.mean(axis=0) * _BORROWED_TERMS / (_BORROWED_TERMS + self.degrees)
        widening = (special.stdtrit(degrees, 0.975) / special.ndtri(0.975)) ** 2
        return (self.squares * widening + borrowed) / self.count**2


def in_units(values: Array, units: Array) -> Array:
    return values / np.where(units > 0, units, 1)


def blend(walked: Tally, regressed: Tally, *, units: Array, total: Array) -> tuple[Array, Array]:
    """Values that add up to `total`, and their standard errors.

    The two estimates are weighted by the inverse of their variances, player by player. That matters because
    a regression errs about equally for all players, while walks are exact for one that has no effect.
    """
    by_walks = walked.variance
    if not regressed.count:
        return walked.mean, np.sqrt(by_walks)
    by_regression = regressed.variance
    walk_noise, regression_noise = (
        in_units(part, units**2).sum(axis=1) for part in (by_walks, by_regression)
    )
    weight = in_units(walk_noise, walk_noise + regression_noise)[:, None]
    values = (1 - weight) * walked.mean + weight * regressed.mean
    variance = (1 - weight) ** 2 * by_walks + weight**2 * by_regression
    # With a weight for each player, the values no longer add up. The gap is shared out by their variances.
    noise = weight * regression_noise[:, None]
    if not noise.any():
        return walked.mean, np.sqrt(by_walks)
    return values + noise / noise.sum() * (total - values.sum(axis=0)), np.sqrt(variance)
