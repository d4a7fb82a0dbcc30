"""Quantiles from a cdf alone: exact to the last digit, at any scale, and at atoms."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from densexplain.densities.checking.faults import NO_RISE, require_rows
from densexplain.protocols import Array

_GROWTH = 16.0
_MOST_WIDENINGS = 250  # 16**250 is close to the largest float
_MOST_ROUGH_STEPS = 24
_HALF = np.array([0.5])
_MAGNITUDE_BITS = np.int64(2**63 - 1)


def numeric_quantile(cdf: Callable[[Array], Array], levels: Array, n_rows: int) -> Array:
    """The least y with cdf(y) >= level, by bisection over the floats themselves."""
    below, above = (_flip(end.view(np.int64)) for end in _bracket(cdf, levels, n_rows))
    while (above - 1 > below).any():
        middle = (below >> 1) + (above >> 1) + (below & above & 1)
        is_above = _at(cdf, _flip(middle).view(np.float64)) >= levels
        below, above = np.where(is_above, below, middle), np.where(is_above, middle, above)
    return _flip(above).view(np.float64) + 0.0


def rough_median(cdf: Callable[[Array], Array], n_rows: int) -> Array:
    """A point with 40 to 60% of the mass below it, in a few steps. Where there is none, the median."""
    low, high = _bracket(cdf, _HALF, n_rows)
    for _ in range(_MOST_ROUGH_STEPS):
        middle = low / 2 + high / 2
        below = _at(cdf, middle)
        low, high = np.where(below <= 0.6, middle, low), np.where(below >= 0.4, middle, high)
        if (low == high).all():
            return low[:, 0]
    return np.where(low == high, low, numeric_quantile(cdf, _HALF, n_rows))[:, 0]


def _bracket(cdf: Callable[[Array], Array], levels: Array, n_rows: int) -> tuple[Array, Array]:
    low, high = np.full((n_rows, len(levels)), -1.0), np.full((n_rows, len(levels)), 1.0)
    for _ in range(_MOST_WIDENINGS):
        too_high, too_low = _at(cdf, low) >= levels, _at(cdf, high) < levels
        if not (too_high | too_low).any():
            break
        low, high = np.where(too_high, low * _GROWTH, low), np.where(too_low, high * _GROWTH, high)
    require_rows(~(too_high | too_low), NO_RISE)
    return low, high


def _at(cdf: Callable[[Array], Array], y: Array) -> Array:
    values = cdf(y)
    # A cdf written as exp(z) / (1 + exp(z)) overflows far out, where it stands for 0 or 1.
    return np.where(np.isnan(values), y > 0, values)


def _flip(bits: NDArray[np.int64]) -> NDArray[np.int64]:
    """Map a float's bits to an integer that sorts as the float does, or back: the map is its own inverse."""
    return np.where(bits < 0, bits ^ _MAGNITUDE_BITS, bits)
