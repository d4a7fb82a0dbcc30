"""The mean, standard deviation and skewness of any density; NaN or infinite where they do not exist."""

import numpy as np

from densexplain.densities.completion import middle_of
from densexplain.densities.normal.mixture import NormalMixture
from densexplain.densities.simulated import Simulated
from densexplain.protocols import Array, CompleteDensity


def mean(density: CompleteDensity) -> Array:
    if isinstance(density, NormalMixture | Simulated):
        return density.mean()
    return _own_mean(density)


def _own_mean(density: CompleteDensity) -> Array:
    middle = middle_of(density)
    return middle + _moment_about(density, middle, 1)


def std(density: CompleteDensity) -> Array:
    if isinstance(density, NormalMixture):
        return density.std()
    return np.sqrt(_moment_about(density, _own_mean(density), 2))


def skewness(density: CompleteDensity) -> Array:
    if isinstance(density, NormalMixture):
        return density.skewness()
    centre = _own_mean(density)
    with np.errstate(divide="ignore", invalid="ignore"):
        return _moment_about(density, centre, 3) / _moment_about(density, centre, 2) ** 1.5


def _moment_about(density: CompleteDensity, centre: Array, order: int) -> Array:
    known = np.isfinite(centre)
    threshold = np.where(known, centre, 0)
    upper = density.partial_moment(threshold, order, tail="upper")
    lower = density.partial_moment(threshold, order, tail="lower")
    with np.errstate(invalid="ignore"):
        return np.where(known, upper + (-1) ** order * lower, np.nan)
