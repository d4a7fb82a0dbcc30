"""One weighted Bayesian regression, solved in the dimension of its coefficients or of its rows."""

import math

import numpy as np

from densexplain_lsbp.compiled import compiled
from densexplain_lsbp.forms import Problem
from densexplain_lsbp.sticks import Array

_NEGLIGIBLE = 1e-6  # a row's information, in units of the prior's
_NARROW = 24  # so few coefficients that leaving rows out saves nothing


@compiled
def solve(
    X: Array, weights: Array, shift: Array, prior: Array, mean: Array, variance: Array, fit_variance: Array
) -> float:
    """The law N(S shift, S), where S = (X diag(weights) X' + diag(prior))^-1 and X is (coefficients, rows).

    Fills in the coefficients' `mean` and `variance` and that of each row's fit. Returns log det S.
    """
    width, rows = X.shape
    scaled = np.empty((width, rows))  # in these units the prior is standard normal
    lengths, pull = np.zeros(rows), np.empty(width)
    log_determinant = 0.0
    for j in range(width):
        spread = prior[j] ** -0.5
        pull[j] = spread * shift[j]
        log_determinant += 2 * math.log(spread)
        for t in range(rows):
            scaled[j, t] = spread * X[j, t]
            lengths[t] += scaled[j, t] ** 2
    used, roots, count = np.empty(rows, np.intp), np.empty(rows), 0
    for t in range(rows):
        if width <= _NARROW or weights[t] * lengths[t] > _NEGLIGIBLE:
            used[count], roots[count] = t, math.sqrt(weights[t])
            count += 1
    weighted = np.zeros((width, max(count, 1)))
    for j in range(width):
        for i in range(count):
            weighted[j, i] = roots[i] * scaled[j, used[i]]

    # The scaled covariance is factor'factor, or by Woodbury's identity, I - factor'factor.
    by_rows = count < width
    factor = np.dot(weighted.T, weighted) if by_rows else np.dot(weighted, weighted.T)
    log_determinant -= _invert_root(factor)
    if by_rows:
        factor = np.dot(factor, weighted.T)
    identity, sign = (1.0, -1.0) if by_rows else (0.0, 1.0)
    projected = np.dot(factor, scaled)
    for j in range(width):
        mean[j], variance[j] = identity * pull[j], identity
    for t in range(rows):
        fit_variance[t] = identity * lengths[t]
    for i in range(len(factor)):
        along = 0.0
        for j in range(width):
            along += factor[i, j] * pull[j]
        for j in range(width):
            mean[j] += sign * along * factor[i, j]
            variance[j] += sign * factor[i, j] ** 2
        for t in range(rows):
            fit_variance[t] += sign * projected[i, t] ** 2
    for j in range(width):
        mean[j] /= math.sqrt(prior[j])
        variance[j] = max(variance[j], 1e-16 * identity) / prior[j]
    for t in range(rows):
        fit_variance[t] = max(fit_variance[t], 0.0)
    return log_determinant


@compiled
def _invert_root(gram: Array) -> float:
    """Overwrite `gram` with the inverse of the Cholesky factor of I + gram. Returns log det(I + gram)."""
    size = len(gram)
    log_determinant = 0.0
    for i in range(size):
        row = gram[i]
        for k in range(i + 1):
            entry, other = row[k], gram[k]
            for j in range(k):
                entry -= row[j] * other[j]
            row[k] = entry / other[k] if k < i else math.sqrt(1 + max(entry, 0.0))  # below 0 by rounding
        log_determinant += 2 * math.log(row[i])
    total = np.empty(size)
    for i in range(size):
        row = gram[i]
        for j in range(size):
            total[j] = 1.0 if j == i else 0.0
        for k in range(i):
            entry, other = row[k], gram[k]
            for j in range(k + 1):
                total[j] -= entry * other[j]
        inverse = 1 / row[i]
        for j in range(size):
            row[j] = total[j] * inverse
    return log_determinant


def solve_each(problem: Problem, weights: Array, shifts: Array, priors: Array) -> tuple[Array, Array, Array]:
    """The means, variances and fits' variances that `solve` gives for each regression."""
    means, variances, fit_variances = np.zeros_like(shifts), np.zeros_like(shifts), np.empty_like(weights)
    for r, span in enumerate(problem.spans()):
        found = means[r, span], variances[r, span], fit_variances[r]
        solve(problem.X[span], weights[r], shifts[r, span], priors[r, span], *found)
    return means, variances, fit_variances
