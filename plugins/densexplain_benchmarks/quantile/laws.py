"""Laws built on quantile regressions.

`planes` (levels, regressors) are their coefficients, and `drawn_planes` draws of them for bands.
`covariances` hold the uncertainty that the forecast carries, which may be zero.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

import densexplain as dx
from densexplain_benchmarks.quantile.skew_t_density import SkewT
from densexplain_benchmarks.quantile.skew_t_matching import match_quantiles
from densexplain_benchmarks.shared.arrays import Array, row_products, row_variances
from densexplain_benchmarks.shared.laws import Law
from densexplain_benchmarks.shared.scaling import Scaling


class QuantileLaw(NamedTuple):
    """A grid of quantiles with exponential tails."""

    levels: Array
    planes: Array
    covariances: Array
    drawn_planes: Array

    def density(self, regressors: Array, scaling: Scaling) -> Any:
        levels, quantiles = self.levels, _quantiles(self, regressors)
        lowest = _halfway_into_tail(levels, quantiles)
        highest = _halfway_into_tail(1 - levels[::-1], quantiles[:, ::-1])
        knots = scaling.outcome(np.column_stack([lowest, quantiles, highest]))
        return dx.QuantileGrid(np.r_[levels[0] / 2, levels, (1 + levels[-1]) / 2], knots)

    def stretched(self, stretch: Array) -> Law:
        return self._replace(drawn_planes=self.planes + (self.drawn_planes - self.planes) @ stretch.T)

    def draws(self, count: int, rng: np.random.Generator) -> Sequence[Law]:
        return _one_per_draw(self)

    def estimates(self) -> pd.DataFrame:
        return pd.DataFrame(self.planes.T, columns=self.levels)

    def describe(self, scaling: Scaling) -> str:
        return (
            f"Forecast: {len(self.levels)} quantiles from {self.levels[0]:g} to {self.levels[-1]:g}, sorted "
            "where they cross, with exponential tails."
        )


class SkewTLaw(NamedTuple):
    """In each row, the skewed t closest to the quantiles."""

    levels: Array
    planes: Array
    covariances: Array
    drawn_planes: Array
    df_range: Array

    def density(self, regressors: Array, scaling: Scaling) -> Any:
        quantiles = _quantiles(self, regressors)
        location, scale, slant, df = match_quantiles(quantiles, tuple(self.levels), tuple(self.df_range))
        return SkewT(scaling.outcome(location), scaling.scale * scale, slant, df)

    def stretched(self, stretch: Array) -> Law:
        return self._replace(drawn_planes=self.planes + (self.drawn_planes - self.planes) @ stretch.T)

    def draws(self, count: int, rng: np.random.Generator) -> Sequence[Law]:
        return _one_per_draw(self)

    def estimates(self) -> pd.DataFrame:
        return pd.DataFrame(self.planes.T, columns=self.levels)

    def describe(self, scaling: Scaling) -> str:
        return (
            f"Forecast: a skewed t with {self.df_range[0]:g} to {self.df_range[1]:g} degrees of freedom, "
            f"matched to {len(self.levels)} quantiles."
        )


def _quantiles(law: QuantileLaw | SkewTLaw, regressors: Array) -> Array:
    """Sorted, and widened as normal quantiles are by normal uncertainty about their location."""
    quantiles = np.sort(row_products(regressors, law.planes), axis=1)
    if not law.covariances.any():
        return quantiles
    z = special.ndtri(law.levels)
    variances = np.column_stack([row_variances(regressors, covariance) for covariance in law.covariances])
    above = np.clip(np.searchsorted(z, 0), 1, len(z) - 1)
    share = z[above] / (z[above] - z[above - 1])
    median = share * quantiles[:, [above - 1]] + (1 - share) * quantiles[:, [above]]
    return np.sort(median + np.sign(z) * np.sqrt((quantiles - median) ** 2 + z**2 * variances), axis=1)


def _one_per_draw(law: QuantileLaw | SkewTLaw) -> list[Law]:
    known = law._replace(covariances=np.zeros_like(law.covariances))
    return [known._replace(planes=planes, drawn_planes=planes[None]) for planes in law.drawn_planes]


def _halfway_into_tail(masses: Array, quantiles: Array) -> Array:
    """The quantile with half the outermost one's tail mass, on an exponential tail through the quartile.

    The two outermost quantiles alone would not do: they often nearly cross, which leaves no tail at all.
    """
    inner = 1 + np.argmin(np.abs(masses[1:] - 0.25))
    scale = (quantiles[:, inner] - quantiles[:, 0]) / np.log(masses[inner] / masses[0])
    return quantiles[:, 0] - np.log(2) * scale
