"""One weighted Bayesian regression: the law N(S shift, S), where S = (X diag(weights) X' + diag(prior))^-1.

X is (coefficients, rows). Each solver fills in the coefficients' `mean` and `variance` and the variance of
each row's fit, and returns log det S.
"""

import numpy as np
from scipy import linalg

from densexplain_lsbp.arithmetic import cached, combine, factorise, log
from densexplain_lsbp.constants import NARROW
from densexplain_lsbp.sticks import Array
from densexplain_lsbp.vb.forms import Problem

_NEGLIGIBLE = 1e-6  # a row with less information than this share of the prior's is left out
_SWEEPS = 2  # Gauss-Seidel passes over the coefficients' means, in each step of the ascent


@cached
def solve_narrow(
    X: Array, weights: Array, shift: Array, prior: Array, mean: Array, variance: Array, fit_variance: Array
) -> float:
    """By plain loops. With S⁻¹ = LL' and R = L⁻¹, S = R'R, which is summed over the rows of R."""
    width, rows = X.shape
    root, part = np.empty((width, width)), np.empty(rows)
    factorise(X, weights, prior, part, root)
    for j in range(width):
        mean[j] = variance[j] = 0.0
    for t in range(rows):
        fit_variance[t] = 0.0
    log_determinant = 0.0
    for i in range(width):  # overwrite row i of L with row i of R
        row, along = root[i], 0.0
        log_determinant += 2 * log(row[i])
        for j in range(i):
            total = 0.0
            for k in range(j, i):
                total -= row[k] * root[k, j]
            row[j] = total * row[i]
        for j in range(i + 1):
            along += row[j] * shift[j]
        for j in range(i + 1):
            mean[j] += along * row[j]
            variance[j] += row[j] * row[j]
        combine(X[: i + 1], row, part)
        for t in range(rows):
            fit_variance[t] += part[t] * part[t]
    return log_determinant


def solve_wide(
    X: Array, weights: Array, shift: Array, prior: Array, mean: Array, variance: Array, fit_variance: Array
) -> float:
    """By matrix products. It factorises a matrix of the coefficients or of the rows, whichever are fewer."""
    spreads = prior**-0.5
    scaled, pull = X * spreads[:, None], shift * spreads  # in these units the prior is standard normal
    lengths = np.einsum("jt,jt->t", scaled, scaled)
    used = weights * lengths > _NEGLIGIBLE
    used[0] = True  # LAPACK refuses an empty matrix
    weighted = scaled[:, used] * np.sqrt(weights[used])
    by_rows = weighted.shape[1] < len(X)
    gram = weighted.T @ weighted if by_rows else weighted @ weighted.T
    root = np.linalg.cholesky(gram + np.eye(len(gram)))
    # The scaled covariance is factor'factor, or by Woodbury's identity, I - factor'factor.
    factor = linalg.lapack.dtrtri(root, lower=True)[0]
    factor, identity, sign = (factor @ weighted.T, 1, -1) if by_rows else (factor, 0, 1)
    mean[:] = spreads * (identity * pull + sign * (factor @ pull) @ factor)
    variance[:] = np.maximum(identity + sign * (factor**2).sum(axis=0), 1e-16 * identity) / prior
    fit_variance[:] = np.maximum(identity * lengths + sign * ((factor @ scaled) ** 2).sum(axis=0), 0)
    return 2 * float(np.log(spreads).sum() - np.log(root.diagonal()).sum())


@cached
def solve_apart(
    X: Array, weights: Array, shift: Array, prior: Array, mean: Array, variance: Array, fit_variance: Array
) -> float:
    """The closest law with independent coefficients, in time linear in their number.

    Each variance is 1 / (S⁻¹)_jj. `mean` only takes some steps towards S shift, where the others put it.
    """
    width, rows = X.shape
    fit = np.empty(rows)
    combine(X, mean, fit)
    for t in range(rows):
        fit[t] *= weights[t]
        fit_variance[t] = 0.0
    log_determinant = 0.0
    for j in range(width):
        total, x = prior[j], X[j]
        for t in range(rows):
            total += weights[t] * x[t] * x[t]
        variance[j] = total = 1 / total
        log_determinant += log(total)
        for t in range(rows):
            fit_variance[t] += total * x[t] * x[t]
    for _ in range(_SWEEPS):
        for j in range(width):
            move, x = shift[j] - prior[j] * mean[j], X[j]
            for t in range(rows):
                move -= x[t] * fit[t]
            move *= variance[j]
            mean[j] += move
            for t in range(rows):
                fit[t] += move * weights[t] * x[t]
    return log_determinant


def solve_each(problem: Problem, weights: Array, shifts: Array, priors: Array) -> tuple[Array, Array, Array]:
    """The means, variances and fits' variances of each regression."""
    means, variances, fit_variances = np.zeros_like(shifts), np.zeros_like(shifts), np.empty_like(weights)
    for r, span in enumerate(problem.spans()):
        found = means[r, span], variances[r, span], fit_variances[r]
        solve = solve_narrow if span.stop - span.start <= NARROW else solve_wide
        solve(problem.X[span], weights[r], shifts[r, span], priors[r, span], *found)
    return means, variances, fit_variances
