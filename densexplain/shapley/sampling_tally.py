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

        Errors are skewed, so a small sample that misses its rare large terms looks too precise. Two guards
        against that fade as the sample grows: where a few terms hold most of the variance, only those count
        as degrees of freedom; and a player that varies at all borrows some of the other players' spread.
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

    A regression spreads its error evenly over the players, and walks in proportion to what a player does. So
    each player gets its own weight, and one that never adds anything keeps exactly zero.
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
    # Unequal weights leave a small gap to the total, which goes to the players by their variance.
    noise = weight * regression_noise[:, None]
    if not noise.any():
        return walked.mean, np.sqrt(by_walks)
    return values + noise / noise.sum() * (total - values.sum(axis=0)), np.sqrt(variance)
