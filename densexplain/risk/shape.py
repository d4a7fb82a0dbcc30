"""The location, spread and asymmetry of a forecast."""

from dataclasses import dataclass

import numpy as np

from densexplain.densities import moments
from densexplain.protocols import Array, CompleteDensity
from densexplain.risk.base import BundledMeasure, check_level
from densexplain.risk.thresholds import number


@dataclass(frozen=True)
class Mean(BundledMeasure):
    """E[y].

    Example:
        >>> dx.risk.Mean()(dx.NormalMixture([0.5, 0.5], [0, 4], 1))
        array([2.])
    """

    linear = True
    label = "mean"

    def _evaluate(self, density: CompleteDensity) -> Array:
        return moments.mean(density)


@dataclass(frozen=True)
class StdDev(BundledMeasure):
    """The square root of E[(y − mean)²].

    Example:
        >>> dx.risk.StdDev()(dx.NormalMixture([0.5, 0.5], [-4, 4], 3))
        array([5.])
    """

    linear = False
    label = "standard deviation"

    def _evaluate(self, density: CompleteDensity) -> Array:
        return moments.std(density)


@dataclass(frozen=True)
class IntervalWidth(BundledMeasure):
    """The width of the central interval that holds a share `level`: q((1 + level) / 2) − q((1 − level) / 2).

    Its drivers say why one forecast is more uncertain than the others. It exists however heavy the tails.

    Example:
        >>> dx.risk.IntervalWidth(0.9)(dx.NormalMixture(1, 5, 1)).round(2)
        array([3.29])
    """

    level: float
    linear = False

    def __post_init__(self) -> None:
        check_level(self.level)

    @property
    def label(self) -> str:
        return f"width of the {number(100 * self.level)}% interval"

    def _evaluate(self, density: CompleteDensity) -> Array:
        # (1 - 0.9) / 2 falls short of 0.05, and on a step or a fitted level that picks another quantile.
        low, high = density.quantile(np.round([(1 - self.level) / 2, (1 + self.level) / 2], 15)).T
        return high - low


@dataclass(frozen=True)
class Skewness(BundledMeasure):
    """E[(y − mean)³] / StdDev³.

    Example:
        >>> dx.risk.Skewness()(dx.NormalMixture([0.9, 0.1], [0, 4], 1)).round(2)
        array([1.21])
    """

    linear = False
    label = "skewness"

    def _evaluate(self, density: CompleteDensity) -> Array:
        return moments.skewness(density)
