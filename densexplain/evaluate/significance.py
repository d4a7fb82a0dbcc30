"""What the hypothesis tests share."""

from typing import NamedTuple

import numpy as np

from densexplain.protocols import Array


class Significance(NamedTuple):
    """The result of a test."""

    statistic: float
    pvalue: float


class TooShort(ValueError):
    """There are too few observations for a test to keep its size."""


def autocovariances(series: Array, lags: int) -> Array:
    """Σ x_t·x_{t−k} / n about zero, for k from 0 to `lags`. Missing values keep their place in time."""
    filled = np.nan_to_num(series)
    products = np.correlate(filled, filled, "full")[len(filled) - 1 :]
    return products[: lags + 1] / np.count_nonzero(~np.isnan(series))


def mean_and_error(series: Array, horizon: int) -> tuple[float, float, int]:
    """The mean of values from forecasts that overlap, its standard error, and the number of values.

    The variance sums horizon − 1 autocovariances, or if that is not positive weights them down linearly. It
    has the small-sample correction of Harvey, Leybourne and Newbold (1997).
    """
    n, mean = int(np.count_nonzero(~np.isnan(series))), float(np.nanmean(series))
    gamma = autocovariances(series - mean, horizon - 1)
    variance = 2 * gamma.sum() - gamma[0]
    if variance <= 0:
        variance = 2 * gamma @ (1 - np.arange(horizon) / horizon) - gamma[0]
    return mean, float(np.sqrt(max(variance, 0) / (n + 1 - 2 * horizon + horizon * (horizon - 1) / n))), n


def least_origins(horizon: int) -> int:
    """How many values `mean_and_error` needs."""
    return max(8, 4 * horizon)
