"""What a quick linear regression says about the data. The priors' units and the starts are taken from it."""

import numpy as np
from scipy import special

from densexplain_lsbp.sticks import Array

_FOLDS = 10
_FAR = 4  # standard deviations, beyond which a value is an outlier


def ridge_errors(X: Array, y: Array) -> tuple[Array, Array]:
    """The errors of a regression with standard normal priors, and each row's error had it been left out."""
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
    for fold in np.array_split(np.arange(len(y)), _FOLDS):
        A, b = np.delete(X, fold, axis=0), np.delete(y, fold)
        if primal:
            slopes = np.linalg.solve(A.T @ A + np.eye(A.shape[1]), A.T @ b)
        else:
            slopes = A.T @ np.linalg.solve(A @ A.T + np.eye(len(A)), b)
        errors[fold] = y[fold] - X[fold] @ slopes
    return errors


def tamed(values: Array) -> Array:
    """Each column less its median, with outliers drawn in, so that no few rows decide its variance."""
    centred = values - np.median(values, axis=0)
    # A high quantile of the sizes, so that a rare second regime or a dummy's ones are not outliers.
    limit = _FAR * np.quantile(np.abs(centred), 0.9, axis=0) / special.ndtri(0.95)
    limit = np.where(limit > 0, limit, np.inf)
    return np.clip(centred, -limit, limit)


def overlap(errors: Array, predictors: Array, horizon: int) -> float:
    """How many consecutive rows tell as much as one independent row: from 1 to the horizon.

    Errors less than `horizon` periods apart share shocks. That multiplies the variance of a slope by
    1 + 2 Σ_k ρ_k(errors) ρ_k(predictor), and the predictor that suffers most decides.
    """
    if horizon < 2:
        return 1.0
    series = tamed(np.column_stack([errors, predictors]))
    series -= series.mean(axis=0)
    lags = range(1, min(horizon, len(series)))
    products = np.array([np.einsum("tj,tj->j", series[lag:], series[:-lag]) for lag in lags])
    correlations = products / np.maximum((series**2).sum(axis=0), 1e-300)
    of_predictors = correlations[:, 1:] if predictors.size else np.ones_like(correlations)
    return float(np.clip(1 + 2 * (correlations[:, 0] @ of_predictors).max(), 1, horizon))
