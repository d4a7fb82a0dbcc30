"""Compiled twins of the densities' NumPy code, for large batches. An argument with one row is shared by all.

SciPy's normal cdf takes one number at a time. This one is made of polynomials, so the compiler can use vector
instructions, and is good to 12 digits of the nearer tail.
"""

import math

import numba
import numpy as np
from numpy.polynomial import Chebyshev, chebyshev
from numpy.typing import NDArray
from scipy import special

from densexplain.protocols import Array

_FARTHEST = 37.0  # scales; the tail beyond is 6e-300
_PIVOT = 4.0
_DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)
_BUFFER = 512  # numbers, to stay in the processor's nearest cache
_LOG_TWO, _LOG_TWO_REST = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2**52 + 1023  # adding it leaves a whole number in the last bits, biased as an exponent is


def _tail_polynomial() -> Array:
    """Tail · (z + pivot) / exp(-z² / 2) in powers of u, which is linear in 1 / (z + pivot). Highest first."""

    def ratio(u: Array) -> Array:
        shifted = _PIVOT / (1 - (u + 1) / 2 * _FARTHEST / (_FARTHEST + _PIVOT))
        return special.erfcx((shifted - _PIVOT) / math.sqrt(2)) / 2 * shifted

    return np.flip(chebyshev.cheb2poly(Chebyshev.interpolate(ratio, 19).coef)).astype(np.float64)


_TAIL = tuple(_tail_polynomial().tolist())
_EXP = tuple(1 / math.factorial(power) for power in range(11, -1, -1))
_in_order = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
_in_any_order = numba.njit(
    cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz"}
)


@_in_order
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Horner's rule on the odd and the even powers side by side, which halves the wait for each result."""
    square, odd, even = x * x, coefficients[0], coefficients[1]
    for at in range(2, len(coefficients), 2):
        odd, even = odd * square + coefficients[at], even * square + coefficients[at + 1]
    return odd * x + even


@_in_order
def _decay(depth: float) -> float:
    """exp(-depth) for a depth of 0 or more, as a power of two times a short series."""
    rounded = _ROUNDER - depth * (1 / math.log(2))
    twos = rounded - _ROUNDER
    series = _polynomial(_EXP, -depth - twos * _LOG_TWO - twos * _LOG_TWO_REST)
    power = np.int64(np.float64(rounded).view(np.int64) << 52).view(np.float64)
    return 0.0 if depth > _FARTHEST**2 / 2 else series * power


@_in_order
def _normal(zs: Array, count: int, bells: Array, cdfs: Array) -> None:
    """exp(-z² / 2) and the normal cdf, for the first `count` of `zs`."""
    for at in range(count):
        bells[at] = _decay(zs[at] * zs[at] / 2)
    stretch = 2 * (_FARTHEST + _PIVOT) / _FARTHEST
    for at in range(count):
        inverse = 1 / (abs(zs[at]) + _PIVOT)
        tail = _polynomial(_TAIL, (stretch - 1) - stretch * _PIVOT * inverse) * inverse * bells[at]
        cdfs[at] = tail if zs[at] < 0 else 1 - tail


@_in_order
def _row(array: Array, row: int) -> int:
    return row if len(array) > 1 else 0


@_in_order
def normal_probabilities(means: Array, scales: Array, points: Array, sign: float, out: Array) -> None:
    """The cdf (`sign` 1) or sf (-1) of one normal law per row."""
    n_rows, width = out.shape
    step = max(1, _BUFFER // width)
    zs, bells = np.empty((step, width)), np.empty(step * width)
    for first in range(0, n_rows, step):
        last = min(first + step, n_rows)
        for row in range(first, last):
            mean, inverse = means[_row(means, row), 0], sign / scales[_row(scales, row), 0]
            own = _row(points, row)
            for j in range(width):
                zs[row - first, j] = (points[own, j] - mean) * inverse
        _normal(zs.reshape(-1), (last - first) * width, bells, out[first:last].reshape(-1))


@_in_any_order
def mixture_moments(
    weights: Array, means: Array, scales: Array, points: Array, sign: float, order: int, out: Array
) -> None:
    """Partial moments of order 0, 1 or 2 below (`sign` 1) or above (-1) each point."""
    size = means.shape[1]
    zs, bells, cdfs, inverses = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for row in range(len(out)):
        w, m, s = weights[_row(weights, row)], means[_row(means, row)], scales[_row(scales, row)]
        if row == 0 or len(scales) > 1:
            for c in range(size):
                inverses[c] = sign / s[c]
        for j in range(out.shape[1]):
            point, total = points[_row(points, row), j], 0.0
            for c in range(size):
                zs[c] = (point - m[c]) * inverses[c]
            _normal(zs, size, bells, cdfs)
            if order == 0:
                for c in range(size):
                    total += w[c] * cdfs[c]
            else:
                for c in range(size):
                    first = zs[c] * cdfs[c] + _DENSITY_AT_ZERO * bells[c]
                    total += w[c] * s[c] * (first if order == 1 else s[c] * (zs[c] * first + cdfs[c]))
            out[row, j] = total


@_in_any_order
def taylor_terms(
    weights: Array, means: Array, scales: Array, sign: float, rows: NDArray[np.intp], y: Array
) -> Array:
    terms, size = np.empty((5, len(rows))), means.shape[1]
    zs, bells, cdfs, inverses = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for at, row in enumerate(rows):
        w, m, s = weights[_row(weights, row)], means[_row(means, row)], scales[_row(scales, row)]
        if at == 0 or len(scales) > 1:
            for c in range(size):
                inverses[c] = 1 / s[c]
        point = y[at]
        for c in range(size):
            zs[c] = min(max((point - sign * m[c]) * inverses[c], -40.0), 40.0)
        _normal(zs, size, bells, cdfs)
        cdf = first = second = third = roughness = 0.0
        for c in range(size):
            z, inverse = zs[c], inverses[c]
            cdf += w[c] * cdfs[c]
            height = w[c] * bells[c] * inverse
            first += height
            second -= height * inverse * z
            third += height * inverse * inverse * (z * z - 1)
            roughness += w[c] * (inverse * inverse) * (inverse * inverse)
        terms[0, at], terms[4, at] = cdf, roughness
        terms[1, at], terms[2, at] = first * _DENSITY_AT_ZERO, second * _DENSITY_AT_ZERO
        terms[3, at] = third * _DENSITY_AT_ZERO
    return terms


@_in_order
def grid_probabilities(
    levels: Array,
    knots: Array,
    lower_scales: Array,
    upper_scales: Array,
    points: Array,
    upper: bool,
    out: Array,
) -> None:
    """The cdf, or if `upper` the sf, of a `QuantileGrid`."""
    size = len(levels)
    for row in range(len(out)):
        own, reached = _row(points, row), 0
        for j in range(out.shape[1]):
            point = points[own, j]
            # Points mostly come in order, so the search goes on from the last one.
            while reached < size and knots[row, reached] <= point:
                reached += 1
            while reached > 0 and knots[row, reached - 1] > point:
                reached -= 1
            if reached == 0:
                scale = lower_scales[row, 0]
                below = levels[0] * _decay((knots[row, 0] - point) / scale) if scale > 0 else 0.0
            elif reached == size:
                scale = upper_scales[row, 0]
                above = (1 - levels[-1]) * _decay((point - knots[row, -1]) / scale) if scale > 0 else 0.0
                below = max(1 - above, levels[-1])
            else:
                start, low, high = knots[row, reached - 1], levels[reached - 1], levels[reached]
                below = min(low + (high - low) * (point - start) / (knots[row, reached] - start), high)
            value = (above if reached == size else 1 - below) if upper else below
            out[row, j] = value if point == point else point
