"""Laws built on quantile regressions: `planes` (levels, regressors), and draws of them for bands."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_benchmarks.arrays import Array, row_products
from densexplain_benchmarks.laws import Law
from densexplain_benchmarks.scaling import Scaling
from densexplain_benchmarks.skew_t_density import SkewT
from densexplain_benchmarks.skew_t_matching import match_quantiles


class QuantileLaw(NamedTuple):
    """A grid of quantiles with exponential tails."""

    levels: Array
    planes: Array
    drawn_planes: Array

    def density(self, regressors: Array, scaling: Scaling) -> Any:
        levels, quantiles = self.levels, _sorted_quantiles(regressors, self.planes)
        lowest = _halfway_into_tail(levels, quantiles)
        highest = _halfway_into_tail(1 - levels[::-1], quantiles[:, ::-1])
        knots = scaling.outcome(np.column_stack([lowest, quantiles, highest]))
        return dx.QuantileGrid(np.r_[levels[0] / 2, levels, (1 + levels[-1]) / 2], knots)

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
    drawn_planes: Array
    df_range: Array

    def density(self, regressors: Array, scaling: Scaling) -> Any:
        quantiles = _sorted_quantiles(regressors, self.planes)
        location, scale, slant, df = match_quantiles(quantiles, tuple(self.levels), tuple(self.df_range))
        return SkewT(scaling.outcome(location), scaling.scale * scale, slant, df)

    def draws(self, count: int, rng: np.random.Generator) -> Sequence[Law]:
        return _one_per_draw(self)

    def estimates(self) -> pd.DataFrame:
        return pd.DataFrame(self.planes.T, columns=self.levels)

    def describe(self, scaling: Scaling) -> str:
        return (
            f"Forecast: a skewed t with {self.df_range[0]:g} to {self.df_range[1]:g} degrees of freedom, "
            f"matched to {len(self.levels)} quantiles."
        )


def _sorted_quantiles(regressors: Array, planes: Array) -> Array:
    return np.sort(row_products(regressors, planes), axis=1)


def _one_per_draw(law: QuantileLaw | SkewTLaw) -> list[Law]:
    return [law._replace(planes=planes, drawn_planes=planes[None]) for planes in law.drawn_planes]


def _halfway_into_tail(masses: Array, quantiles: Array) -> Array:
    """The quantile with half the outermost one's tail mass, on an exponential tail through the quartile.

    The two outermost quantiles alone would not do: they often nearly cross, which leaves no tail at all.
    """
    inner = 1 + np.argmin(np.abs(masses[1:] - 0.25))
    scale = (quantiles[:, inner] - quantiles[:, 0]) / np.log(masses[inner] / masses[0])
    return quantiles[:, 0] - np.log(2) * scale
