"""The shortcut's hot loop: weighted Chebyshev moments of each component's mean, for every coalition."""

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Reassociation lets the sums over background rows use vector instructions.
_compile = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz"})
_NO_WEIGHT = 1e-200  # smaller weights become zero, because subnormal arithmetic is slow


@_compile
def chebyshev_moments(
    points: Array, odds: Array, steep: NDArray[np.bool_], terms: NDArray[np.int64], moments: Array
) -> None:
    """Fill `moments`, (2**players, sum of terms), with the sums over rows of weight * T_i(point).

    `points` and `odds` are (components, 1 + players, rows): the value for the empty coalition, then each
    player's step. Points lie in [-1, 1] and their steps add. The odds are those against stopping at a
    component and their steps multiply; those of a `steep` gate are given as logarithms. The last component
    has no gate. `terms` are multiples of 8.
    """
    n_components, depth, n_real = points.shape
    n_rows = (n_real + 3) // 4 * 4  # rows without weight fill the last vector
    # A coalition less its lowest player is the latest one of that size, so one slot per size is enough.
    points, point_slots = _padded(points, n_rows), _padded(points, n_rows)
    odds, odds_slots = _padded(odds, n_rows), _padded(odds, n_rows)
    stick, weight = np.empty(n_rows), np.empty(n_rows)
    older, newer, exponentials = np.empty(n_rows), np.empty(n_rows), np.empty(n_rows)
    for coalition in range(len(moments)):
        size, lowest = 0, 0
        for player in range(depth - 1, 0, -1):
            if coalition >> (player - 1) & 1:
                size, lowest = size + 1, player
        for row in range(n_rows):
            stick[row] = 1.0 if row < n_real else 0.0
        column = 0
        for c in range(n_components):
            if c == n_components - 1:
                for row in range(n_rows):
                    weight[row] = stick[row]
            elif steep[c]:
                if size:
                    _add(odds_slots[c, size - 1], odds[c, lowest], odds_slots[c, size])
                for row in range(n_rows):
                    exponentials[row] = np.exp(min(odds_slots[c, size, row], 700.0))
                _break_stick(exponentials, stick, weight)
            else:
                if size:
                    _multiply(odds_slots[c, size - 1], odds[c, lowest], odds_slots[c, size])
                _break_stick(odds_slots[c, size], stick, weight)
            if terms[c]:
                if size:
                    _add(point_slots[c, size - 1], points[c, lowest], point_slots[c, size])
                end = column + terms[c]
                _sum_terms(point_slots[c, size], weight, older, newer, moments[coalition, column:end])
                column = end


@_compile
def _padded(source: Array, n_rows: int) -> Array:
    padded = np.zeros((source.shape[0], source.shape[1], n_rows))
    for c in range(source.shape[0]):
        for player in range(source.shape[1]):
            for row in range(source.shape[2]):
                padded[c, player, row] = source[c, player, row]
    return padded


@_compile
def _add(left: Array, right: Array, out: Array) -> None:
    for row in range(len(out)):
        out[row] = left[row] + right[row]


@_compile
def _multiply(left: Array, right: Array, out: Array) -> None:
    for row in range(len(out)):
        out[row] = left[row] * right[row]


@_compile
def _break_stick(odds: Array, stick: Array, weight: Array) -> None:
    for row in range(len(stick)):
        taken = stick[row] / (1.0 + odds[row])
        left = taken * odds[row]
        weight[row] = taken if taken > _NO_WEIGHT else 0.0
        stick[row] = left if left > _NO_WEIGHT else 0.0


@_compile
def _sum_terms(point: Array, weight: Array, older: Array, newer: Array, sums: Array) -> None:
    """Eight terms a pass, to stay in registers, from four steps of T_{i+1} = 2x T_i - T_{i-1}.

    The other half come free: T_{2i} = 2 T_i T_i - T_0 and T_{2i+1} = 2 T_i T_{i+1} - T_1.
    """
    for row in range(len(point)):
        root = np.sqrt(weight[row])
        older[row], newer[row] = root, root * point[row]
    for first in range(0, len(sums), 8):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = 0.0
        for row in range(len(point)):
            twice, t0, t1 = 2.0 * point[row], older[row], newer[row]
            t2 = twice * t1 - t0
            t3 = twice * t2 - t1
            t4 = twice * t3 - t2
            older[row], newer[row] = t4, twice * t4 - t3
            s0, s1, s2, s3 = s0 + t0 * t0, s1 + t0 * t1, s2 + t1 * t1, s3 + t1 * t2
            s4, s5, s6, s7 = s4 + t2 * t2, s5 + t2 * t3, s6 + t3 * t3, s7 + t3 * t4
        sums[first], sums[first + 1], sums[first + 2], sums[first + 3] = s0, s1, s2, s3
        sums[first + 4], sums[first + 5], sums[first + 6], sums[first + 7] = s4, s5, s6, s7
    for term in range(2, len(sums)):
        sums[term] = 2.0 * sums[term] - sums[term & 1]
