"""What a quick linear regression says about the data. The priors' units and the starts are taken from it."""

import numpy as np
from scipy import special

from densexplain_lsbp.sticks import Array

_FOLDS = 10
_FAR = 4  # standard deviations, beyond which a value is an outlier


def ridge_forecasts(X: Array, y: Array, new: Array) -> Array:
    """Forecasts at `new` from a regression of y on X with standard normal priors."""
    if X.shape[1] <= len(X):
        return new @ np.linalg.solve(X.T @ X + np.eye(X.shape[1]), X.T @ y)
    return new @ (X.T @ np.linalg.solve(X @ X.T + np.eye(len(X)), y))


def held_out_errors(X: Array, y: Array) -> Array:
    """Each row's error in a regression that has not seen its tenth of the rows, which are consecutive."""
    errors = np.empty(len(y))
    for fold in np.array_split(np.arange(len(y)), _FOLDS):
        others = np.delete(X, fold, axis=0), np.delete(y, fold)
        errors[fold] = y[fold] - ridge_forecasts(*others, X[fold])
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
