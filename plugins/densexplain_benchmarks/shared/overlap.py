"""How much less the rows say about coefficients when their errors overlap.

One unit's forecasts made fewer than `horizon` periods apart share shocks. With R the errors' correlations up
to that lag, the estimating equations vary by X'RX and not X'X. That is several times more for a persistent
predictor, and no more for one without memory.
"""

import numpy as np
import pandas as pd
from scipy import special

import densexplain as dx
from densexplain_benchmarks.shared.arrays import Array


def overlap_stretch(X: Array, residuals: Array, index: pd.Index, horizon: int) -> Array:
    """The matrix A that turns an estimation error e for independent rows into Ae. It only ever widens."""
    # Use the residuals' normal scores, so that one outlier cannot decide every correlation.
    _, position, ties = np.unique(residuals.round(9), return_inverse=True, return_counts=True)
    scores = special.ndtri((np.cumsum(ties) - ties / 2) / len(residuals))[position]
    root = np.linalg.cholesky(X.T @ X + np.eye(X.shape[1]))
    white = np.linalg.solve(root, X.T)
    excess = np.zeros_like(root)
    for later, earlier in map(dx.toolkit.RowTimes(index).pairs, range(1, min(horizon, len(X)))):
        correlation = scores[later] @ scores[earlier] / max(scores @ scores, 1)
        excess += correlation * white[:, later] @ white[:, earlier].T
    values, vectors = np.linalg.eigh(excess + excess.T)
    return np.linalg.solve(root.T, vectors * np.sqrt(1 + np.maximum(values, 0)) @ vectors.T @ root.T)
