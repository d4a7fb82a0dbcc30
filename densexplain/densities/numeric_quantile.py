"""Quantiles from a cdf alone: exact to the last digit, at any scale, and at atoms."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from densexplain.densities.faults import NO_RISE, require_rows
from densexplain.protocols import Array

_GROWTH = 16.0
_MOST_WIDENINGS = 250  # 16**250 is close to the largest float
_MAGNITUDE_BITS = np.int64(2**63 - 1)


def numeric_quantile(cdf: Callable[[Array], Array], levels: Array, n_rows: int) -> Array:
    """The least y with cdf(y) >= level, by bisection over the floats themselves."""
    shape = (n_rows, len(levels))
    low, high = np.full(shape, -1.0), np.full(shape, 1.0)

    def reached(y: Array) -> NDArray[np.bool_]:
        values = cdf(y)
        # A cdf written as exp(z) / (1 + exp(z)) overflows far out, where it stands for 0 or 1.
        return np.where(np.isnan(values), y > 0, values >= levels)

    for _ in range(_MOST_WIDENINGS):
        too_high, too_low = reached(low), ~reached(high)
        if not (too_high | too_low).any():
            break
        low, high = np.where(too_high, low * _GROWTH, low), np.where(too_low, high * _GROWTH, high)
    require_rows(~(too_high | too_low), NO_RISE)

    below, above = _flip(low.view(np.int64)), _flip(high.view(np.int64))
    while (above - 1 > below).any():
        middle = (below >> 1) + (above >> 1) + (below & above & 1)
        is_above = reached(_flip(middle).view(np.float64))
        below, above = np.where(is_above, below, middle), np.where(is_above, middle, above)
    return _flip(above).view(np.float64) + 0.0


def _flip(bits: NDArray[np.int64]) -> NDArray[np.int64]:
    """Between a float's bits and an integer that sorts as the float does; its own inverse."""
    return np.where(bits < 0, bits ^ _MAGNITUDE_BITS, bits)
