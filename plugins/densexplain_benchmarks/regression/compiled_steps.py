"""The steps of the variational fits, compiled: their matrices are too small for NumPy's calls to pay.

Regressors come transposed, as `columns` (regressors, rows), so that the long loops run over the rows.
"""

import math
from collections.abc import Callable

import numpy as np

import densexplain as dx
from densexplain_benchmarks.shared.arrays import Array

compiled = dx.toolkit.compiled(reorder=True)
update_horseshoe: Callable[..., Array] = compiled(dx.toolkit.update_horseshoe)

_LONGEST_STRIDE = 30.0
_LARGEST_JUMP = 1.0  # the most that a jump may change the logarithm of any one number


@compiled
def jumps(moves: Array, following: Array) -> Array:
    """For each row, how far to extrapolate beyond two successive moves r and r' towards a fixed point.

    SQUAREM's jump is 2(s − 1) r + (s² − 1)(r' − r), with the stride s = |r| / |r' − r|.
    """
    found = np.empty(moves.shape)
    for row in range(len(moves)):
        move, later, jump = moves[row], following[row], found[row]
        paces, bends, longest = 0.0, 1e-200, _LARGEST_JUMP
        for i in range(len(move)):
            paces += move[i] ** 2
            bends += (later[i] - move[i]) ** 2
        stride = min(max(math.sqrt(paces / bends), 1.0), _LONGEST_STRIDE)
        for i in range(len(move)):
            jump[i] = 2 * (stride - 1) * move[i] + (stride**2 - 1) * (later[i] - move[i])
            longest = max(longest, abs(jump[i]))
        for i in range(len(move)):
            jump[i] *= _LARGEST_JUMP / longest
    return found


@compiled
def regress(columns: Array, y: Array, weights: Array, precision: Array) -> tuple[Array, Array]:
    """The posterior mean of a weighted regression, and a lower triangular R whose R'R is the covariance.

    The covariance is (X'WX + diag(0, precision))⁻¹, so the intercept has a flat prior. The mean is that
    times X'Wy.
    """
    size, rows = columns.shape
    lower, root = np.zeros((size, size)), np.zeros((size, size))
    weighted, projections, mean = np.empty(rows), np.empty(size), np.zeros(size)
    for i in range(size):
        total = 0.0
        for t in range(rows):
            weighted[t] = weights[t] * columns[i, t]
            total += weighted[t] * y[t]
        projections[i] = total
        # Compute row i of X'WX, then row i of its Cholesky factor `lower`, then row i of R = lower⁻¹.
        for j in range(0, i + 1, 4):  # four at a time, which reads `weighted` a quarter as often
            p, q, r = min(j + 1, i), min(j + 2, i), min(j + 3, i)
            a = b = c = d = 0.0
            for t in range(rows):
                a += weighted[t] * columns[j, t]
                b += weighted[t] * columns[p, t]
                c += weighted[t] * columns[q, t]
                d += weighted[t] * columns[r, t]
            lower[i, j], lower[i, p], lower[i, q], lower[i, r] = a, b, c, d
        for j in range(i + 1):
            entry = lower[i, j] + (precision[i - 1] if i == j and i > 0 else 0.0)
            least = 1e-15 * entry  # collinear columns under a wide prior can round below zero
            for k in range(j):
                entry -= lower[i, k] * lower[j, k]
            lower[i, j] = entry * root[j, j] if j < i else math.sqrt(max(entry, least))
        root[i, i] = 1 / lower[i, i]
        for k in range(i):
            factor = lower[i, k] * root[i, i]
            for j in range(k + 1):
                root[i, j] -= factor * root[k, j]
        total = 0.0
        for j in range(i + 1):
            total += root[i, j] * projections[j]
        for j in range(i + 1):
            mean[j] += total * root[i, j]
    return mean, root


@compiled
def fitted(columns: Array, mean: Array, root: Array) -> tuple[Array, Array]:
    """The posterior mean and variance of x'β in each row, from the results of `regress`."""
    size, rows = columns.shape
    values, variances, part = np.zeros(rows), np.zeros(rows), np.empty(rows)
    for i in range(size):
        slope, factor = mean[i], root[i, i]
        for t in range(rows):
            values[t] += slope * columns[i, t]
            part[t] = factor * columns[i, t]
        for j in range(i % 3):
            factor = root[i, j]
            for t in range(rows):
                part[t] += factor * columns[j, t]
        for j in range(i % 3, i, 3):
            a, b, c = root[i, j], root[i, j + 1], root[i, j + 2]
            for t in range(rows):
                part[t] += a * columns[j, t] + b * columns[j + 1, t] + c * columns[j + 2, t]
        for t in range(rows):
            variances[t] += part[t] ** 2
    return values, variances


@compiled
def discounted_sums(terms: Array, discount: float) -> Array:
    """s_t = terms_t + discount · s_{t−1}, along the last axis."""
    sums = terms.copy()
    for series in sums.reshape(-1, terms.shape[-1]):
        for t in range(1, len(series)):
            series[t] += discount * series[t - 1]
    return sums


@compiled
def shrink(state: Array, mean: Array, root: Array) -> Array:
    """The next state of the horseshoe on the slopes of `regress`."""
    squares, variances = np.empty(len(mean) - 1), np.zeros(len(mean) - 1)
    for j in range(1, len(mean)):
        for i in range(j, len(mean)):
            variances[j - 1] += root[i, j] ** 2
        squares[j - 1] = mean[j] ** 2 + variances[j - 1]
    return update_horseshoe(state, squares, 1.0, variances)


@compiled
def quantile_steps(
    columns: Array, y: Array, tilts: Array, states: Array, shape: float, rate: float
) -> tuple[Array, Array]:
    """One step of `quantile.regression.fit_shrunk` for each level: the next states, and the coefficients."""
    size, rows = columns.shape
    following, planes = np.empty_like(states), np.empty((len(states), size))
    targets, weights, precision = np.empty(rows), np.empty(rows), np.empty(size - 1)
    for level in range(len(states)):
        state, sizes = states[level], following[level, 1 : 1 + rows]
        for t in range(rows):
            targets[t], weights[t] = y[t] + tilts[level] * state[1 + t], state[0] / (2 * state[1 + t])
        for j in range(size - 1):
            precision[j] = state[1 + rows + j] * state[-1]
        mean, root = regress(columns, targets, weights, precision)
        prior = shrink(state[1 + rows :], mean, root)
        for i in range(size):
            planes[level, i], following[level, 1 + rows + i] = mean[i], prior[i]
        values, variances = fitted(columns, mean, root)
        loss = 0.0
        for t in range(rows):
            sizes[t] = math.sqrt((y[t] - values[t]) ** 2 + variances[t])
            loss += (sizes[t] + tilts[level] * (y[t] - values[t])) / 2
        following[level, 0] = (shape + rows) / (rate + loss)
    return following, planes
