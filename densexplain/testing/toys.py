"""Toy forecasters whose predictors interact. Wrong Shapley weights go unnoticed on pairwise games."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import special, stats

from densexplain.densities import NormalMixture, QuantileGrid, Samples
from densexplain.protocols import Array

Family = Literal["mixture", "student", "cdf-only", "grid", "samples", "poisson"]
Terms = tuple[tuple[float, tuple[Hashable, ...]], ...]

_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_SKEWED = np.array([-1.5, -0.6, 0.0, 0.9, 2.4])


@dataclass(frozen=True)
class InteractingForecaster:
    """Location and log scale are each a sum of terms: a coefficient times a product of tanh(column)."""

    family: Family
    location: Terms
    log_scale: Terms

    @property
    def used(self) -> set[Hashable]:
        """The columns that the forecast depends on."""
        return {column for _, columns in self.location + self.log_scale for column in columns}

    def predict_density(self, X: pd.DataFrame, /) -> Any:
        return toy_density(self.family, _total(self.location, X), np.exp(_total(self.log_scale, X)))


@dataclass(frozen=True)
class Logistic:
    """A density with nothing but a cdf. The parameters have shape (n, 1)."""

    location: Array
    scale: Array

    def cdf(self, y: Array, /) -> Array:
        return special.expit((y - self.location) / self.scale)


def toy_density(family: Family, location: Array, scale: Array) -> Any:
    """One law of `family` per row, as a forecaster would return it."""
    centre, spread = location[:, None], scale[:, None]
    match family:
        case "mixture":
            share = special.expit(centre)
            return NormalMixture(np.hstack([share, 1 - share]), centre + spread * [1, -1], spread * [0.5, 1])
        case "student":
            return stats.t(7, loc=location, scale=scale)
        case "cdf-only":
            return Logistic(centre, spread)
        case "grid":
            return QuantileGrid(_LEVELS, centre + spread * _SKEWED)
        case "samples":
            return Samples(centre + spread * _SKEWED, weights=[1, 2, 3, 2, 1])
        case "poisson":
            return stats.poisson(np.logaddexp(0, location) + scale)
    raise ValueError(f"Unknown family {family!r}.")


def _total(terms: Terms, X: pd.DataFrame) -> Array:
    total = np.zeros(len(X))
    for coefficient, columns in terms:
        total += coefficient * np.prod([np.tanh(X[column].to_numpy(float)) for column in columns], axis=0)
    return total
