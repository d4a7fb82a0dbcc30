"""Compiled loops that read many quantiles off each row's distribution.

As a function of the normal score z of its level, a quantile is a line for a normal law, and nearly one for
most others. So a few knots (z, value, slope) are enough, with a cubic between each pair.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray
from scipy import special

from densexplain.protocols import Array
from densexplain.toolkit.compiling import compiled

Singles = NDArray[np.float32]

FARTHEST_KNOT = 6.5  # beyond this score a quantile is continued as a line
_FARTHEST = 8.0  # a component's tail is held at its value there, 6e-16
_LIGHTEST = 1e-13  # a component with less weight is passed over
_MOST_KNOTS = 384
_STRIDE, _NARROWEST, _WIDEST = 0.8, 0.002, 1.3  # between knots, in normal scores
_MOST_BEND, _MOST_TURN = 0.03, 0.5  # of the slopes at two knots, as shares of the slope between them
_LANES = 32  # numbers that a vector loop takes in one turn


def _root_of_tail() -> Polynomial:
    """P with Φ(−z) = P(z)^−16 / 2, the form of Abramowitz and Stegun's 26.2.19, fitted out to z = 8.

    It needs no exponential, and is good to about five digits of the tail, also in single precision.
    """
    fitted = Chebyshev.interpolate(lambda z: (2 * special.ndtr(-z)) ** (-1 / 16), 9, [0, _FARTHEST])
    return fitted.convert(kind=Polynomial, domain=[-1, 1])


_ROOT = tuple(np.float32(value) for value in _root_of_tail().coef[::-1])
_ZERO, _HALF, _ONE, _EDGE = (np.float32(value) for value in (0, 0.5, 1, _FARTHEST))


@compiled(inline=True)
def _root(z: float) -> tuple[float, float]:
    """P(z) and its derivative, by Horner's rule."""
    value, slope = _ROOT[0] * z + _ROOT[1], _ROOT[0] + _ZERO * z
    for at in range(2, len(_ROOT)):
        value, slope = value * z + _ROOT[at], slope * z + value
    return value, slope  # type: ignore[return-value]


@compiled(reorder=True, inner=True)
def _sums(weights: Singles, means: Singles, inverses: Singles, count: int, y: float) -> tuple[float, ...]:
    """A mixture's mass below and above y, and its density there."""
    point, below, above, density = np.float32(y), _ZERO, _ZERO, _ZERO
    for c in range(count):
        z = (point - means[c]) * inverses[c]
        root, slope = _root(abs(z) if abs(z) < _EDGE else _EDGE)
        power = inverse = _ONE / root
        for _ in range(4):
            power *= power
        tail = _HALF * weights[c] * power
        below += tail if z < _ZERO else weights[c] - tail
        above += weights[c] - tail if z < _ZERO else tail
        density += tail * slope * inverse * inverses[c]
    return float(below), float(above), 16 * float(density)


@compiled(inner=True)
def _knot(weights: Singles, means: Singles, inverses: Singles, count: int, y: float, knot: Array) -> None:
    """Fill in `knot`: the normal score of the cdf at y, y itself, and the slope of y in the score."""
    below, above, density = _sums(weights, means, inverses, count, y)
    tail = min(max(min(below, above), 1e-15), 0.5)
    wanted = 1 / math.sqrt(math.sqrt(math.sqrt(math.sqrt(2 * tail))))
    # Start near the root of P(z) = wanted, by Φ(−z) ≈ exp(−0.717 z − 0.416 z²) / 2 (Lin, 1989).
    z = (math.sqrt(0.514 - 1.664 * math.log(2 * tail)) - 0.717) / 0.832
    root = slope = 1.0
    for _ in range(3):
        root, slope = _root(z)
        z -= (root - wanted) / slope
    knot[0], knot[1], knot[2] = -z if below < above else z, y, 16 * tail * slope / root / max(density, 1e-30)


@compiled(inner=True)
def _march(
    weights: Singles, means: Singles, inverses: Singles, count: int, low: float, high: float, knots: Array
) -> int:
    """Knots from zero outwards until their scores span `low` to `high`, in order. Returns their number."""
    first = last = _MOST_KNOTS // 2
    _knot(weights, means, inverses, count, 0.0, knots[first])
    step = 0.5
    while knots[first, 0] > low and first > 0:
        step = min(_STRIDE * knots[first, 2], 3 * step)
        first -= 1
        _knot(weights, means, inverses, count, knots[first + 1, 1] - step, knots[first])
    step = 0.5
    while knots[last, 0] < high and last < _MOST_KNOTS - 1:
        step = min(_STRIDE * knots[last, 2], 3 * step)
        last += 1
        _knot(weights, means, inverses, count, knots[last - 1, 1] + step, knots[last])
    for at in range(last + 1 - first):
        for part in range(3):
            knots[at, part] = knots[first + at, part]
    return last + 1 - first


@compiled(inline=True)
def _is_rough(left: Array, right: Array, low: float, high: float) -> bool:
    """Whether a cubic between two knots cannot be trusted, and some of the wanted scores lie there."""
    width = right[0] - left[0]
    if width < _NARROWEST or right[0] < low or left[0] > high:
        return False
    secant = (right[1] - left[1]) / width
    bend, turn = abs((left[2] + right[2]) / 2 - secant), abs(right[2] - left[2])
    return bool(width > _WIDEST or bend > _MOST_BEND * secant or turn > _MOST_TURN * secant)


@compiled(inner=True)
def _interpolate(knots: Array, size: int, scores: Array, shift: float, out: Array) -> None:
    """The curve through the first `size` knots at the sorted `scores` plus `shift`."""
    start = 0
    for at in range(-1, size):
        left = knots[max(at, 0)]
        slope, square, cube = left[2], 0.0, 0.0
        stop = len(scores) if at == size - 1 else np.searchsorted(scores, knots[at + 1, 0] - shift)
        if stop <= start:
            continue
        if 0 <= at < size - 1:
            right = knots[at + 1]
            width = max(right[0] - left[0], 1e-300)
            secant = (right[1] - left[1]) / width
            # Slopes of at most three times the secant keep the cubic rising (Fritsch and Carlson, 1980).
            slope, end = min(slope, 3 * secant), min(right[2], 3 * secant)
            square, cube = (3 * secant - 2 * slope - end) / width, (slope + end - 2 * secant) / width**2
        origin, value, given, found = left[0] - shift, left[1], scores[start:stop], out[start:stop]
        for draw in range(stop - start):
            z = given[draw] - origin
            found[draw] = value + z * (slope + z * (square + z * cube))
        start = stop


@compiled()
def read_knots(knots: Array, scores: Array, shifts: Array, ranks: NDArray[np.intp], out: Array) -> None:
    """out[row, d] is the curve through `knots[row]` at scores[ranks[d]] + shifts[row]."""
    in_order = np.empty(len(scores))
    for row in range(len(out)):
        _interpolate(knots[row], knots.shape[1], scores, shifts[row], in_order)
        for draw in range(len(ranks)):
            out[row, draw] = in_order[np.uintp(ranks[draw])]


@compiled(reorder=True, inner=True)
def _standardise(weights: Array, means: Array, scales: Array, singles: Singles) -> tuple[float, float, int]:
    """Copy the components that count into `singles`, about their mean and in units of their mean scale."""
    centre = unit = 0.0
    for c in range(len(weights)):
        centre += weights[c] * means[c]
        unit += weights[c] * scales[c]
    shares, offsets, inverses = singles[0], singles[1], singles[2]
    for c in range(len(weights)):
        shares[c] = weights[c] if weights[c] > _LIGHTEST else 0.0
        offsets[c] = (means[c] - centre) * (1 / unit)
        inverses[c] = np.float32(unit) / np.float32(scales[c])
    # The rest of the last turn has no weight.
    return centre, unit, len(weights) if len(weights) < _LANES // 2 else -(-len(weights) // _LANES) * _LANES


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

    A parameter with one row is shared by all. Knots are put between any two that are too far apart, so each
    row gets as many as its own shape needs.
    """
    singles = np.zeros((3, means.shape[1] + _LANES), dtype=np.float32)
    shares, offsets, inverses = singles[0], singles[1], singles[2]
    knots, finer, in_order = np.empty((_MOST_KNOTS, 3)), np.empty((_MOST_KNOTS, 3)), np.empty(len(scores))
    for row in range(len(out)):
        own = weights[row % len(weights)], means[row % len(means)], scales[row % len(scales)]
        centre, unit, count = _standardise(*own, singles)
        low, high = max(scores[0] + shifts[row], -FARTHEST_KNOT), min(scores[-1] + shifts[row], FARTHEST_KNOT)
        low, high = min(low, FARTHEST_KNOT - 1), max(high, 1 - FARTHEST_KNOT)
        size, before = _march(shares, offsets, inverses, count, low, high, knots), 0
        while before < size <= _MOST_KNOTS // 2:
            before, size = size, 0
            for at in range(before):
                for part in range(3):
                    finer[size, part] = knots[at, part]
                size += 1
                if at + 1 < before and _is_rough(knots[at], knots[at + 1], low, high):
                    _knot(
                        shares, offsets, inverses, count, (knots[at, 1] + knots[at + 1, 1]) / 2, finer[size]
                    )
                    size += 1
            knots, finer = finer, knots
        _interpolate(knots, size, scores, shifts[row], in_order)
        for draw in range(len(ranks)):
            out[row, draw] = centre + unit * in_order[np.uintp(ranks[draw])]
