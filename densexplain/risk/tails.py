"""Probabilities of regions, quantiles, and the mean beyond a quantile."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from densexplain.densities.checking.arguments import check_tail
from densexplain.densities.checking.faults import checked_probabilities, count_rows
from densexplain.protocols import Array, CompleteDensity, Tail
from densexplain.risk.base import BundledMeasure, check_level
from densexplain.risk.thresholds import Threshold, is_open, number, numbers_of
from densexplain.toolkit.alerts import DataWarning, warn


@dataclass(frozen=True, kw_only=True)
class Probability(BundledMeasure):
    """P(lower < y ≤ upper). Leave a bound out for an open end.

    A bound may differ by row, as may the other measures' `lower` and `upper`. A Series is paired with the
    rows by label, and anything else by position. A row keeps its own bound while it is explained.

    Example:
        >>> dx.risk.Probability(upper=0)(dx.NormalMixture(1, 0, 1))
        array([0.5])
        >>> dx.risk.Probability(lower=[10, 12])(dx.NormalMixture(1, [[10], [10]], 2)).round(2)
        array([0.5 , 0.16])
    """

    lower: Threshold = -math.inf
    upper: Threshold = math.inf
    linear = True

    def __post_init__(self) -> None:
        self._read_thresholds("lower", "upper", open_end=True)
        if not (self.by_row or self.lower < self.upper):
            raise ValueError(
                f"Probability needs numbers with lower < upper; got lower={self.lower!r}, "
                f"upper={self.upper!r}. Leave a bound out for an open end."
            )
        if is_open(self.lower) and is_open(self.upper):
            raise ValueError("Probability needs a finite lower=, upper=, or both.")

    @property
    def label(self) -> str:
        if is_open(self.upper):
            return f"P(y > {number(self.lower)})"
        start = "" if is_open(self.lower) else f"{number(self.lower)} < "
        return f"P({start}y <= {number(self.upper)})"

    def _evaluate(self, density: CompleteDensity) -> Array:
        lower, upper = numbers_of(self.lower), numbers_of(self.upper)
        if is_open(self.upper):
            return density.partial_moment(lower, 0, tail="upper")
        ends = [upper] if is_open(self.lower) else np.broadcast_arrays(lower, upper)
        bounds = np.column_stack(ends).astype(np.float64)
        below = checked_probabilities(density.cdf, bounds, count_rows(density), "cdf")
        if is_open(self.lower):
            return below[:, 0]
        mass = below[:, 1] - below[:, 0]
        far_up = below[:, 0] > 1 - 1e-6
        if far_up.any():  # where the cdf has few digits left
            beyond = density.partial_moment(lower, 0, tail="upper") - density.sf(bounds[:, 1:])[:, 0]
            mass = np.where(far_up, beyond, mass)
        return mass


@dataclass(frozen=True)
class Quantile(BundledMeasure):
    """The least q with P(y ≤ q) ≥ level. At 0.05 this is growth-at-risk, at 0.95 inflation-at-risk.

    Example:
        >>> dx.risk.Quantile(0.95)(dx.NormalMixture(1, 0, 1)).round(3)
        array([1.645])
    """

    level: float
    linear = False

    def __post_init__(self) -> None:
        check_level(self.level)

    @property
    def label(self) -> str:
        return f"{number(100 * self.level)}% quantile"

    def _evaluate(self, density: CompleteDensity) -> Array:
        return density.quantile(np.array([self.level]))[:, 0]


@dataclass(frozen=True)
class ExpectedShortfall(BundledMeasure):
    """The mean of y over its lowest or highest share `level`, with its sign kept.

    With q the quantile that cuts the share off, it is q − E[q − y; y < q] / level for the lower tail and
    q + E[y − q; y > q] / level for the upper, which splits an atom at q correctly.

    `level` is the tail's own share: the shortfall beyond the 99.5% quantile is `0.005, tail="upper"`. A share
    above a half gets a warning, since it is mostly that mistake.

    Example:
        >>> dx.risk.ExpectedShortfall(0.05, tail="lower")(dx.NormalMixture(1, 0, 1)).round(3)
        array([-2.063])
    """

    level: float
    _: KW_ONLY
    tail: Tail
    linear = False

    def __post_init__(self) -> None:
        check_level(self.level)
        check_tail(self.tail)

    @property
    def label(self) -> str:
        return f"expected shortfall ({self.tail} {number(100 * self.level)}%)"

    def _evaluate(self, density: CompleteDensity) -> Array:
        if self.level > 0.5:
            share = number(1 - self.level)
            quantile = number(100 * (self.level if self.tail == "upper" else 1 - self.level))
            warn(
                f"An expected shortfall with level={number(self.level)} averages {number(100 * self.level)}% "
                f"of the distribution, and not a tail. For the {self.tail} tail beyond the {quantile}% "
                f"quantile, give the tail's own share: level={share}.",
                DataWarning,
            )
        sign, level = (-1, self.level) if self.tail == "lower" else (1, 1 - self.level)
        cut = density.quantile(np.array([level]))[:, 0]
        threshold = np.where(np.isfinite(cut), cut, 0)  # a faulty row stays NaN below, and gets named
        return cut + sign * density.partial_moment(threshold, 1, tail=self.tail) / self.level
