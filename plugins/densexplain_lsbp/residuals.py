"""A quick linear regression, whose errors give the precisions' prior, the starts and the rows' overlap."""

import numpy as np
from scipy import special

import densexplain as dx
from densexplain_lsbp import constants
from densexplain_lsbp.sticks import Array


def ridge_errors(X: Array, y: Array) -> tuple[Array, Array]:
    """The errors of a regression with standard normal priors, and each row's error had it been left out.

    The second is the first over 1 - h, where the leverage h is the diagonal of X (X'X + I)⁻¹ X'.
    """
    if X.shape[1] <= len(X):
        solved = np.linalg.solve(X.T @ X + np.eye(X.shape[1]), X.T)
        errors, others = y - X @ (solved @ y), 1 - np.einsum("td,dt->t", X, solved)
    else:
        inverse = np.linalg.inv(X @ X.T + np.eye(len(X)))
        errors, others = inverse @ y, inverse.diagonal()
    return errors, errors / others


def errors_by_stretch(X: Array, y: Array) -> Array:
    """Each row's error in such a regression that has not seen its stretch of consecutive rows."""
    errors, primal = np.empty(len(y)), X.shape[1] <= len(X)
    for fold in np.array_split(np.arange(len(y)), constants.OVERLAP_STRETCHES):
        A, b = np.delete(X, fold, axis=0), np.delete(y, fold)
        if primal:
            slopes = np.linalg.solve(A.T @ A + np.eye(A.shape[1]), A.T @ b)
        else:
            slopes = A.T @ np.linalg.solve(A @ A.T + np.eye(len(A)), b)
        errors[fold] = y[fold] - X[fold] @ slopes
    return errors


def winsorised(values: Array) -> Array:
    """Each column less its median, with outliers drawn in, so that no few rows decide its variance."""
    centred = values - np.median(values, axis=0)
    level = constants.OUTLIER_QUANTILE
    limit = (
        constants.OUTLIER_LIMIT * np.quantile(np.abs(centred), level, axis=0) / special.ndtri((1 + level) / 2)
    )
    limit = np.where(limit > 0, limit, np.inf)
    return np.clip(centred, -limit, limit)


def overlap(errors: Array, predictors: Array, times: "dx.toolkit.RowTimes", horizon: int) -> float:
    """How many consecutive rows tell as much as one independent row: from 1 to the horizon.

    One unit's errors less than `horizon` periods apart share shocks. That multiplies the variance of a slope
    by 1 + 2 Σ_k ρ_k(errors) ρ_k(predictor), and the predictor that suffers most decides.
    """
    if horizon < 2:
        return 1.0
    series = winsorised(np.column_stack([errors, predictors]))
    series -= series.mean(axis=0)
    pairs = map(times.pairs, range(1, min(horizon, len(series))))
    products = np.array([np.einsum("tj,tj->j", series[later], series[earlier]) for later, earlier in pairs])
    correlations = products / np.maximum((series**2).sum(axis=0), 1e-300)
    of_predictors = correlations[:, 1:] if predictors.size else np.ones_like(correlations)
    return float(np.clip(1 + 2 * (correlations[:, 0] @ of_predictors).max(), 1, horizon))
