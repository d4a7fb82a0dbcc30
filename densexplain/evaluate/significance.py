"""What the hypothesis tests share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from densexplain.protocols import Array


class Significance(NamedTuple):
    """The result of a test."""

    statistic: float
    pvalue: float


class TooShort(ValueError):
    """There are too few observations for a test to keep its size."""


def as_series(values: ArrayLike, name: str) -> Array:
    """One value per origin, in order; NaN marks an origin that has none."""
    series = np.asarray(values, dtype=np.float64)
    if series.ndim != 1:
        raise ValueError(
            f"{name} has shape {series.shape}; it must be one series, with a value per origin. Select one "
            "model and one horizon."
        )
    return series


def autocovariances(series: Array, lags: int) -> Array:
    """Σ x_t·x_{t−k} / n about zero, for k from 0 to `lags`. Missing values keep their place in time."""
    filled = np.nan_to_num(series)
    products = np.correlate(filled, filled, "full")[len(filled) - 1 :]
    return products[: lags + 1] / np.count_nonzero(~np.isnan(series))
