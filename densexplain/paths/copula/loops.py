"""Compiled loops that read many quantiles off each row's distribution.

As a function of the normal score z of its level, a quantile is a line for a normal law, and nearly one for
most others. So a few knots (z, value, slope) are enough, with a cubic between each pair.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray
from scipy import special

from densexplain.protocols import Array
from densexplain.toolkit.compiling import compiled

Singles = NDArray[np.float32]  # a mixture's weights, means and inverse scales, as three rows
Knot = tuple[float, float, float]

_FARTHEST_KNOT = 6.5  # beyond this score a quantile is continued as a line
_FARTHEST = 8.0  # a component's tail is held at its value there, 6e-16
_NEGLIGIBLE = 1e-3  # of the thinnest tail that is read: the most weight that is passed over
_MOST_KNOTS, _MOST_WAITING = 1024, 128
_STRIDE, _NARROWEST = 1.5, 0.002  # between knots, in normal scores
_TOLERANCE = 0.004  # in normal scores, of a cubic at its middle
_LANES = 32  # numbers that a vector loop takes in one turn


def _coefficients(function: Callable[[Array], Array], degree: int, low: float, high: float) -> list[float]:
    """Of a polynomial close to `function`, highest power first."""
    fitted = Chebyshev.interpolate(function, degree, [low, high])
    return list(fitted.convert(kind=Polynomial, domain=[-1, 1]).coef[::-1])


# Φ(−z) = P(z)^−16 / 2 is the form of Abramowitz and Stegun's 26.2.19, here fitted out to z = 8. It needs no
# exponential, and is good to about three digits of the tail, also in single precision.
_P = tuple(map(np.float32, _coefficients(lambda z: (2 * special.ndtr(-z)) ** (-1 / 16), 9, 0, _FARTHEST)))
# The other way round, z is nearly a line in t = √(−2 log Φ(−z)).
_Z = tuple(_coefficients(lambda t: -special.ndtri(np.exp(-t * t / 2)), 12, math.sqrt(math.log(4)), 8.4))
_ZERO, _HALF, _ONE, _EDGE = (np.float32(value) for value in (0, 0.5, 1, _FARTHEST))


@compiled(reorder=True, inner=True)
def _tail_and_density(mixture: Singles, count: int, y: float) -> tuple[float, float]:
    """The mass beyond y, on the side away from zero, and the density there."""
    point, side, beyond, density = np.float32(y), _ONE if y < 0 else -_ONE, _ZERO, _ZERO
    for c in range(count):
        z = (point - mixture[1, c]) * mixture[2, c]
        distance = abs(z) if abs(z) < _EDGE else _EDGE
        root, slope = _P[0] * distance + _P[1], _P[0]
        for at in range(2, len(_P)):  # Horner's rule, for P and its derivative
            root, slope = root * distance + _P[at], slope * distance + root
        power = inverse = _ONE / root
        for _ in range(4):
            power *= power
        tail = _HALF * mixture[0, c] * power
        beyond += tail if side * z < _ZERO else mixture[0, c] - tail
        density += tail * slope * inverse * mixture[2, c]
    return float(beyond), 16 * float(density)


@compiled(inline=True)
def _knot(mixture: Singles, count: int, y: float) -> Knot:
    """The normal score of the cdf at y, y itself, and the slope of y in the score."""
    beyond, density = _tail_and_density(mixture, count, y)
    t, z = math.sqrt(-2 * math.log(max(min(beyond, 1 - beyond), 1e-15))), 0.0
    for at in range(len(_Z)):
        z = z * t + _Z[at]
    slope = math.exp(-z * z / 2) / (math.sqrt(2 * math.pi) * max(density, 1e-30))
    return -z if (beyond < 0.5) == (y < 0) else z, y, slope


@compiled(inline=True)
def _get(knots: Array, at: int) -> Knot:
    return knots[at, 0], knots[at, 1], knots[at, 2]


@compiled(inline=True)
def _put(knots: Array, at: int, knot: Knot) -> int:
    """Returns the next free place."""
    knots[at, 0], knots[at, 1], knots[at, 2] = knot
    return at + 1


@compiled(inline=True)
def _cubic(left: Knot, right: Knot) -> tuple[float, float, float]:
    """The coefficients on u, u² and u³ of the curve between two knots, where u = z − the left score."""
    inverse = 1 / max(right[0] - left[0], 1e-100)
    secant = (right[1] - left[1]) * inverse
    # Slopes of at most three times the secant keep the cubic rising (Fritsch and Carlson, 1980).
    start, end = min(left[2], 3 * secant), min(right[2], 3 * secant)
    return start, (3 * secant - 2 * start - end) * inverse, (start + end - 2 * secant) * inverse * inverse


@compiled(inline=True)
def _fits(left: Knot, middle: Knot, right: Knot, tolerance: float) -> bool:
    """Whether the curve between two knots passes near a third, with nearly its slope."""
    (slope, square, cube), u, width = _cubic(left, right), middle[0] - left[0], right[0] - left[0]
    value_error = left[1] + u * (slope + u * (square + u * cube)) - middle[1]
    slope_error = slope + u * (2 * square + 3 * u * cube) - middle[2]
    scale = min(middle[2], (right[1] - left[1]) / width)
    return abs(value_error) + abs(slope_error) * width / 8 <= tolerance * scale and width < 2 * _STRIDE


@compiled(inner=True)
def _place_knots(mixture: Singles, count: int, low: float, high: float, knots: Array, waiting: Array) -> int:
    """Fill `knots`, from the score `low` up to `high`, and return their number.

    A gap is halved until its curve fits the knot in the middle. `waiting` is a stack of the knots to the
    right.
    """
    left, step, depth = _knot(mixture, count, 0.0), 0.8, 0
    while left[0] > low and depth < _MOST_WAITING // 2:
        depth, step = _put(waiting, depth, left), min(_STRIDE * left[2], 3 * step)
        left = _knot(mixture, count, left[1] - step)
    size, step = _put(knots, 0, left), 0.8
    while left[0] < high and size < _MOST_KNOTS - 2:
        if depth == 0:
            step = min(_STRIDE * left[2], 3 * step)
            depth = _put(waiting, 0, _knot(mixture, count, left[1] + step))
        right = _get(waiting, depth - 1)
        # With hundreds of peaks the knots could run out, so the second half of them goes further.
        narrowest = _NARROWEST if size < _MOST_KNOTS // 2 else 25 * _NARROWEST
        if right[0] - left[0] > narrowest and right[0] > low and depth < _MOST_WAITING:
            middle = _knot(mixture, count, (left[1] + right[1]) / 2)
            # The draws thin out towards both ends, and so need less precision there.
            if not _fits(left, middle, right, _TOLERANCE * (1 + (middle[0] - (low + high) / 2) ** 2 / 2)):
                depth = _put(waiting, depth, middle)
                continue
            size = _put(knots, size, middle)
        left, size, depth = right, _put(knots, size, right), depth - 1
    return size


@compiled(inner=True)
def _interpolate(knots: Array, size: int, scores: Array, shift: float, out: Array) -> None:
    """The curve through the first `size` knots at the sorted `scores` plus `shift`."""
    start = 0
    for at in range(-1, size):
        left = _get(knots, max(at, 0))
        stop = len(scores) if at == size - 1 else int(np.searchsorted(scores, knots[at + 1, 0] - shift))
        slope, square, cube = _cubic(left, _get(knots, at + 1)) if 0 <= at < size - 1 else (left[2], 0.0, 0.0)
        for draw in range(np.uintp(start), np.uintp(stop)):
            u = scores[draw] - (left[0] - shift)
            out[draw] = left[1] + u * (slope + u * (square + u * cube))
        start = max(start, stop)


@compiled(reorder=True, inner=True)
def _standardise(
    weights: Array, means: Array, scales: Array, lightest: float, mixture: Singles
) -> tuple[float, float, int]:
    """Copy the components that count into `mixture`, about their mean and in units of their mean scale."""
    centre = unit = 0.0
    for c in range(len(weights)):
        centre += weights[c] * means[c]
        unit += weights[c] * scales[c]
    count, factor = np.uintp(0), 1 / unit
    for c in range(len(weights)):
        mixture[0, count], mixture[1, count] = weights[c], (means[c] - centre) * factor
        mixture[2, count] = scales[c] * factor
        count += np.uintp(weights[c] > lightest)
    kept = int(np.intp(count))
    # A vector loop is quickest in whole turns, so the last is filled up with components of no weight.
    filled = kept if kept < _LANES // 4 else -(-kept // _LANES) * _LANES
    for c in range(kept, filled):
        mixture[0, c], mixture[1, c], mixture[2, c] = 0, 0, 1
    for c in range(filled):
        mixture[2, c] = _ONE / mixture[2, c]
    return centre, unit, filled


@compiled()
def read_knots(knots: Array, scores: Array, shifts: Array, ranks: NDArray[np.intp], out: Array) -> None:
    """out[row, d] is the curve through `knots[row]` at scores[ranks[d]] + shifts[row]."""
    in_order = np.empty(len(scores))
    for row in range(len(out)):
        _interpolate(knots[row], knots.shape[1], scores, shifts[row], in_order)
        for draw in range(len(ranks)):
            out[row, draw] = in_order[np.uintp(ranks[draw])]


@compiled()
def read_mixtures(
    weights: Array,
    means: Array,
    scales: Array,
    scores: Array,
    shifts: Array,
    ranks: NDArray[np.intp],
    out: Array,
) -> None:
    """out[row, d] is the row's quantile at the normal score scores[ranks[d]] + shifts[row].

    A parameter with one row is shared by all. Each row gets as many knots as its own shape needs.
    """
    mixture = np.zeros((3, means.shape[1] + _LANES), dtype=np.float32)
    knots, waiting, in_order = np.empty((_MOST_KNOTS, 3)), np.empty((_MOST_WAITING, 3)), np.empty(len(scores))
    for row in range(len(out)):
        low, high = (
            max(scores[0] + shifts[row], -_FARTHEST_KNOT),
            min(scores[-1] + shifts[row], _FARTHEST_KNOT),
        )
        low, high = min(low, _FARTHEST_KNOT - 1), max(high, 1 - _FARTHEST_KNOT)
        lightest = _NEGLIGIBLE * math.erfc(max(-low, high) / math.sqrt(2)) / 2 / means.shape[1]
        own = weights[row % len(weights)], means[row % len(means)], scales[row % len(scales)]
        centre, unit, count = _standardise(*own, lightest, mixture)
        size = _place_knots(mixture, count, low, high, knots, waiting)
        _interpolate(knots, size, scores, shifts[row], in_order)
        for draw in range(len(ranks)):
            out[row, draw] = centre + unit * in_order[np.uintp(ranks[draw])]
