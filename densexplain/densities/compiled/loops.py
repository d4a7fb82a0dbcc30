"""Compiled versions of the densities' NumPy code, for large batches. An array of one row serves all rows.

SciPy's normal cdf takes one number at a time. This one is made of polynomials, so the compiler can use vector
instructions, and is good to 12 digits of the nearer tail.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev
from scipy import special

from densexplain.densities.compiled.routing import FOURTH_DERIVATIVE, QUANTILE_TOLERANCE
from densexplain.protocols import Array
from densexplain.toolkit.compiling import compiled, vector_exp

_FARTHEST = 37.0  # scales; the tail beyond is 6e-300
_PIVOT = 4.0
_MOST_STEPS = 8
_DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)
_BUFFER = 512  # numbers, to stay in the processor's nearest cache


def _tail_polynomial() -> Array:
    """The coefficients of P, highest first, in 1 − Φ(z) = exp(−z² / 2) · P(u) / (z + pivot) for z >= 0.

    u is linear in 1 / (z + pivot), and runs from −1 at z = 0 to 1 at the farthest z. In it, P is nearly flat.
    """

    def ratio(u: Array) -> Array:
        shifted = _PIVOT / (1 - (u + 1) / 2 * _FARTHEST / (_FARTHEST + _PIVOT))
        return special.erfcx((shifted - _PIVOT) / math.sqrt(2)) / 2 * shifted

    return np.flip(chebyshev.cheb2poly(Chebyshev.interpolate(ratio, 19).coef)).astype(np.float64)


_TAIL = tuple(_tail_polynomial().tolist())
_in_order = compiled()
_in_any_order = compiled(reorder=True)
_inner = compiled(inner=True)
_exp = compiled(inline=True)(vector_exp)


@_inner
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """P(x) = x · odd(x²) + even(x²), each by Horner's rule. The processor can run the two at once."""
    square, odd, even = x * x, coefficients[0], coefficients[1]
    for at in range(2, len(coefficients), 2):
        odd, even = odd * square + coefficients[at], even * square + coefficients[at + 1]
    return odd * x + even


@_inner
def _decay(depth: float) -> float:
    """exp(-depth), and zero beyond the farthest tail."""
    return _exp(-depth, _FARTHEST**2 / 2)


@_inner
def _normal(zs: Array, count: int, bells: Array, cdfs: Array) -> None:
    """exp(-z² / 2) and the normal cdf, for the first `count` of `zs`."""
    for at in range(count):
        bells[at] = _decay(zs[at] * zs[at] / 2)
    stretch = 2 * (_FARTHEST + _PIVOT) / _FARTHEST
    for at in range(count):
        inverse = 1 / (abs(zs[at]) + _PIVOT)
        tail = _polynomial(_TAIL, (stretch - 1) - stretch * _PIVOT * inverse) * inverse * bells[at]
        cdfs[at] = tail if zs[at] < 0 else 1 - tail


@_inner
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
    """Partial moments of order 0, 1 or 2 below (`sign` 1) or above (-1) each point.

    With z = sign · (point − mean) / scale, they are Σ weight · scale^order · M(z), where M is Φ(z) for
    order 0, z Φ(z) + φ(z) for order 1, and (z² + 1) Φ(z) + z φ(z) for order 2.
    """
    size = means.shape[1]
    step = max(1, _BUFFER // size)
    zs, bells, cdfs = np.empty((step, size)), np.empty((step, size)), np.empty((step, size))
    inverses = np.empty((step, size))
    for first in range(0, len(out), step):
        count = min(step, len(out) - first)
        _invert(scales, first, count, inverses)
        for j in range(out.shape[1]):
            for at in range(count):
                m, point = _row(means, first + at), points[_row(points, first + at), j]
                for c in range(size):
                    zs[at, c] = sign * (point - means[m, c]) * inverses[at, c]
            _normal(zs.reshape(-1), count * size, bells.reshape(-1), cdfs.reshape(-1))
            for at in range(count):
                w, s, total = _row(weights, first + at), _row(scales, first + at), 0.0
                if order == 0:
                    for c in range(size):
                        total += weights[w, c] * cdfs[at, c]
                else:
                    for c in range(size):
                        z, scale = zs[at, c], scales[s, c]
                        moment = z * cdfs[at, c] + _DENSITY_AT_ZERO * bells[at, c]
                        moment = moment if order == 1 else scale * (z * moment + cdfs[at, c])
                        total += weights[w, c] * scale * moment
                out[first + at, j] = total


@_inner
def _invert(scales: Array, first: int, count: int, inverses: Array) -> None:
    """1 / scale for `count` rows. Scales that all rows share are inverted for the first block only."""
    if first == 0 or len(scales) > 1:
        for at in range(count):
            s = _row(scales, first + at)
            for c in range(scales.shape[1]):
                inverses[at, c] = 1 / scales[s, c]


@_in_any_order
def mixture_roots(
    weights: Array,
    means: Array,
    scales: Array,
    sign: float,
    level: float,
    score: float,
    y: Array,
    left: Array,
) -> None:
    """Solve F(y) = `level` for each row, with the means multiplied by `sign`. `score` is Φ⁻¹(level).

    It starts from the Cornish-Fisher expansion, and takes a few steps with no bracket, so it may fail.
    `left` receives a bound on |F(y) − level| / level, and the caller solves the rows where that is too large.
    """
    size = means.shape[1]
    step = max(1, _BUFFER // size)
    zs, bells, cdfs = np.empty((step, size)), np.empty((step, size)), np.empty((step, size))
    inverses, active, roughness = np.empty((step, size)), np.empty(step, np.intp), np.empty(step)
    for first in range(0, len(y), step):
        count = min(step, len(y) - first)
        _invert(scales, first, count, inverses)
        for at in range(count):
            w, m, s = _row(weights, first + at), _row(means, first + at), _row(scales, first + at)
            centre = variance = third = rough = 0.0
            for c in range(size):
                centre += weights[w, c] * means[m, c]
            for c in range(size):
                offset, own = means[m, c] - centre, scales[s, c] ** 2
                variance += weights[w, c] * (offset * offset + own)
                third += weights[w, c] * offset * (offset * offset + 3 * own)
                rough += weights[w, c] * (inverses[at, c] ** 2) ** 2
            spread = math.sqrt(variance)
            skew = min(max(sign * third / (variance * spread), -1.0), 1.0)
            y[first + at] = sign * centre + spread * (score + skew * min(score * score - 1, 3.0) / 6)
            active[at], roughness[at] = at, rough
        for _ in range(_MOST_STEPS):
            for slot in range(count):
                at = active[slot]
                m, point = _row(means, first + at), y[first + at]
                for c in range(size):
                    zs[slot, c] = min(max((point - sign * means[m, c]) * inverses[at, c], -40.0), 40.0)
            _normal(zs.reshape(-1), count * size, bells.reshape(-1), cdfs.reshape(-1))
            unsolved = 0
            for slot in range(count):
                at = active[slot]
                w = _row(weights, first + at)
                cdf = slope = second = third = 0.0
                for c in range(size):
                    z, inverse = zs[slot, c], inverses[at, c]
                    height = weights[w, c] * bells[slot, c] * inverse * _DENSITY_AT_ZERO
                    cdf += weights[w, c] * cdfs[slot, c]
                    slope += height
                    second -= height * inverse * z
                    third += height * inverse * inverse * (z * z - 1)
                move, left[first + at] = _step(cdf, slope, second, third, roughness[at], level)
                y[first + at] += move
                active[unsolved] = at
                unsolved += left[first + at] > QUANTILE_TOLERANCE
            count = unsolved
            if count == 0:
                break


@_inner
def _step(
    cdf: float, slope: float, second: float, third: float, roughness: float, level: float
) -> tuple[float, float]:
    """A step h towards the quantile, and a bound on |F(y + h) − level| / level.

    h is the third-order Taylor series of y in logit F, from the cdf and its three derivatives at y. The bound
    is |F + F'h + F''h²/2 + F'''h³/6 − level| + max|F⁗| h⁴/24, where max|F⁗| <= 0.551 Σ weight / scale⁴.
    """
    spread, run = cdf * (1 - cdf), 1 / slope
    gap = math.log(level * (1 - cdf) / (cdf * (1 - level)))
    newton = gap * spread * run
    tilt, bend = (1 - 2 * cdf) * gap, second * run * newton
    cubic = ((1 - 6 * spread) * gap * gap - third * run * newton * newton) * (1 / 6) + bend * (
        bend - tilt
    ) / 2
    correction = cubic + (tilt - bend) / 2
    move = newton * (1 + (correction if abs(correction) < 0.5 else 0.0))
    left = abs(cdf - level + move * (slope + move * (second / 2 + move * third * (1 / 6))))
    return move, (left + FOURTH_DERIVATIVE / 24 * roughness * (move * move) ** 2) / level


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
    """The cdf, or if `upper` the sf, of a `QuantileGrid`: linear between the knots, exponential beyond."""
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
