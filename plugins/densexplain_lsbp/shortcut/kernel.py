"""The shortcuts' hot loops: weighted Chebyshev moments of each component's mean, and the sticks' weights."""

import numpy as np
from numpy.typing import NDArray

import densexplain as dx
from densexplain_lsbp.arithmetic import cached, exp_within
from densexplain_lsbp.sticks import Array

_in_order = dx.toolkit.compiled()
_inner = dx.toolkit.compiled(inner=True)
_inline = dx.toolkit.compiled(reorder=True, inline=True)
_NO_WEIGHT = 1e-200  # smaller weights become zero, because subnormal arithmetic is slow
_LARGEST_LOGIT = 700.0


@_in_order
def extremes(sums: Array) -> tuple[Array, Array]:
    """The least and the greatest sum of any coalition: the start plus every negative, or positive, step."""
    n_draws, n_parts, depth, n_blocks, n_rows = sums.shape
    low, high = np.empty((n_draws, n_parts, n_blocks, n_rows)), np.empty((n_draws, n_parts, n_blocks, n_rows))
    for draw, part, block, slot in np.ndindex(n_draws, n_parts, n_blocks, depth):
        steps, lows, highs = sums[draw, part, slot, block], low[draw, part, block], high[draw, part, block]
        for row in range(n_rows):
            fall = 0.0 if steps[row] > 0 else steps[row]
            lows[row] = lows[row] + fall if slot else steps[row]
            highs[row] = highs[row] + (steps[row] - fall) if slot else steps[row]
    return low, high


@_in_order
def break_sticks(logits: Array, whole: float, weights: Array) -> None:
    """weight_c = whole × ν_c ∏_{l<c} (1 - ν_l), with ν = expit(logit), as (rows, components, draws)."""
    n_rows, n_sticks, n_draws = logits.shape
    odds = np.empty(n_draws)
    for row in range(n_rows):
        left = weights[row, n_sticks]
        for draw in range(n_draws):
            left[draw] = whole
        for stick in range(n_sticks):
            own = logits[row, stick]
            for draw in range(n_draws):
                odds[draw] = exp_within(-own[draw], _LARGEST_LOGIT)
            _break_stick(odds, left, weights[row, stick])


@cached
def mixed_sums(
    slopes: Array,
    starts: Array,
    gaps: Array,
    owners: NDArray[np.intp],
    masks: NDArray[np.bool_],
    rows: NDArray[np.intp],
) -> Array:
    """Logits or means at mixed rows: starts[row] + Σ gaps[row, column] × slopes[column].

    The sum is over the columns whose player, in `owners`, is in the row's mask. A sampler's next mixed row
    mostly differs in one player, so it is found by changing the previous sum.
    """
    sums = np.empty((len(rows), slopes.shape[1]))
    for at, row in enumerate(rows):
        follows = at > 0 and rows[at - 1] == row
        own, start = sums[at], sums[at - 1] if follows else starts[row]
        for index in range(len(own)):
            own[index] = start[index]
        for column, player in enumerate(owners):
            if player >= 0 and masks[at, player] != (follows and masks[at - 1, player]):
                gap, slope = gaps[row, column] if masks[at, player] else -gaps[row, column], slopes[column]
                for index in range(len(own)):
                    own[index] += gap * slope[index]
    return sums


@cached
def chebyshev_moments(
    means: Array,
    intervals: Array,
    logits: Array,
    steep: NDArray[np.bool_],
    terms: NDArray[np.int64],
    moments: Array,
) -> None:
    """moments[coalition, term] = Σ_rows weight_c × T_4j(x) x^i, for term 4j + i of each component c in turn.

    x = (mean_c - centre) / radius lies in [-1, 1], and `intervals` holds each centre and inverse radius.
    `means` and `logits` are (components, 1 + players, blocks, rows): the value for the empty coalition, then
    what each player adds. The last component has no gate. `terms` are 0, 1 or multiples of 8.

    A gate's odds exp(-logit) are a product over the players, so a coalition needs no exponential. Where that
    product could overflow, the gate is `steep`, and its logits are added instead.
    """
    n_components, depth, _, n_real = means.shape
    n_rows = (n_real + 15) // 16 * 16  # padded with rows of zero weight, to whole vector registers
    # A coalition's sums are those without its lowest player, plus that player's step. In counting order, the
    # smaller coalition is the most recent one of its size. So `slots` keep one coalition of each size.
    tables = _lines(4 * n_components * depth, n_rows, n_real).reshape(4, n_components, depth, n_rows)
    point_steps, point_slots, odds_steps, odds_slots = tables[0], tables[1], tables[2], tables[3]
    lines = _lines(5, n_rows, n_real)
    stick, weight, older, newer, spare = lines[0], lines[1], lines[2], lines[3], lines[4]
    for entry in range(len(moments)):
        block, coalition = divmod(entry, 1 << (depth - 1))
        if coalition == 0:
            _load_points(means, intervals, block, point_steps, point_slots)
            _load_odds(logits, steep, block, odds_steps, odds_slots)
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
                    _add(odds_slots[c, size - 1], odds_steps[c, lowest], odds_slots[c, size])
                for row in range(n_rows):
                    spare[row] = np.exp(min(odds_slots[c, size, row], _LARGEST_LOGIT))
                _break_stick(spare, stick, weight)
            else:
                if size:
                    _multiply(odds_slots[c, size - 1], odds_steps[c, lowest], odds_slots[c, size])
                _break_stick(odds_slots[c, size], stick, weight)
            if terms[c] == 1:
                moments[entry, column] = _total(weight)
            elif terms[c]:
                if size:
                    _add(point_slots[c, size - 1], point_steps[c, lowest], point_slots[c, size])
                sums = moments[entry, column : column + terms[c]]
                _sum_terms(point_slots[c, size], weight, older, newer, spare, sums)
            column += terms[c]


@_inner
def _lines(count: int, length: int, used: int) -> Array:
    """A (count, length) array that is zero from column `used`, aligned to 64 bytes for fast vector loads."""
    room = np.empty(count * length + 8)
    start = -(np.int64(room.ctypes.data) >> 3) & 7
    lines = room[start : start + count * length].reshape(count, length)
    for line in range(count):
        for place in range(used, length):
            lines[line, place] = 0.0
    return lines


@_inner
def _load_points(means: Array, intervals: Array, block: int, steps: Array, slots: Array) -> None:
    """One block's means, rescaled to [-1, 1]: the empty coalition's into slot 0, and the players' steps."""
    for c, player in np.ndindex(means.shape[:2]):
        given, out = means[c, player, block], steps[c, player] if player else slots[c, 0]
        centre, inverse = 0.0 if player else intervals[c, 0], intervals[c, 1]
        for row in range(len(given)):
            out[row] = (given[row] - centre) * inverse


@_inner
def _load_odds(logits: Array, steep: NDArray[np.bool_], block: int, steps: Array, slots: Array) -> None:
    """The same for the odds against stopping, exp(-logit). For a steep gate it is -logit itself."""
    for c, player in np.ndindex(logits.shape[:2]):
        given, out = logits[c, player, block], steps[c, player] if player else slots[c, 0]
        is_steep = steep[c]
        for row in range(len(given)):
            out[row] = -given[row] if is_steep else exp_within(-given[row], _LARGEST_LOGIT)


@_inline
def _add(left: Array, right: Array, out: Array) -> None:
    for row in range(len(out)):
        out[row] = left[row] + right[row]


@_inline
def _multiply(left: Array, right: Array, out: Array) -> None:
    for row in range(len(out)):
        out[row] = left[row] * right[row]


@_inline
def _break_stick(odds: Array, stick: Array, weight: Array) -> None:
    """weight = stick / (1 + odds), and the rest stays in `stick`."""
    for row in range(len(stick)):
        taken = stick[row] / (1.0 + odds[row])
        left = taken * odds[row]
        weight[row] = taken if taken > _NO_WEIGHT else 0.0
        stick[row] = left if left > _NO_WEIGHT else 0.0


@_inline
def _total(weight: Array) -> float:
    total = 0.0
    for row in range(len(weight)):
        total += weight[row]
    return total


@_inline
def _sum_terms(point: Array, weight: Array, older: Array, newer: Array, stride: Array, sums: Array) -> None:
    """sums[4j + i] = Σ_rows weight × T_4j(x) x^i, by the recurrence T_{n+4} = 2 T_4 T_n - T_{n-4}.

    `stride` holds 2 T_4(x). Each pass over the rows does two values of j, as eight sums fit in the registers.
    """
    for first in range(0, len(sums), 8):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = 0.0
        for row in range(len(point)):
            x = point[row]
            square = x * x
            if first == 0:
                stride[row] = (16.0 * square - 16.0) * square + 2.0
                u0, u1 = weight[row], 0.5 * stride[row] * weight[row]
            else:
                u0 = stride[row] * newer[row] - older[row]
                u1 = stride[row] * u0 - newer[row]
            older[row], newer[row] = u0, u1
            v0, v1 = u0 * square, u1 * square
            s0, s1, s2, s3 = s0 + u0, s1 + u0 * x, s2 + v0, s3 + v0 * x
            s4, s5, s6, s7 = s4 + u1, s5 + u1 * x, s6 + v1, s7 + v1 * x
        sums[first], sums[first + 1], sums[first + 2], sums[first + 3] = s0, s1, s2, s3
        sums[first + 4], sums[first + 5], sums[first + 6], sums[first + 7] = s4, s5, s6, s7
