"""The location, spread and asymmetry of a forecast."""

from dataclasses import dataclass

from densexplain.densities import moments
from densexplain.protocols import Array, CompleteDensity
from densexplain.risk.base import BundledMeasure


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
