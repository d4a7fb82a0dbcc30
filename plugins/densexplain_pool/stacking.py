"""The weights that give a linear pool the least CRPS: stacking, by Yao, Vehtari, Simpson & Gelman (2018).

With weights w that sum to 1, the pool's CRPS at the outcome y is ∫ (Σ wᵢ (Fᵢ - H))² dx, where H steps from 0
to 1 at y. Summed over past origins that is w'Aw, with Aᵢⱼ = Σ ∫ (Fᵢ - H)(Fⱼ - H) dx.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

Array = NDArray[np.float64]

_TIE_BREAK = 1e-9  # of A's diagonal, so that members with the same forecasts get the same weight


def stacking_weights(quantiles: Array, outcomes: Array) -> Array:
    """`quantiles` are (origins, members, levels), at levels that split the probability evenly."""
    products = sum(map(_error_products, quantiles, outcomes))
    products = np.asarray(products) / max(
        np.diagonal(products).min(), np.finfo(float).eps * np.trace(products), 1e-300
    )
    root = np.linalg.cholesky(products + _TIE_BREAK * np.diag(np.maximum(products.diagonal(), 1))).T
    # The least |Rv|² + (Σv - 1)² over v ≥ 0 is at a multiple of the least |Rw|² over the weights.
    system, wanted = np.vstack([root, np.ones(len(root))]), np.append(np.zeros(len(root)), 1)
    weights: Array = optimize.nnls(system, wanted)[0]
    return weights / weights.sum()


def _error_products(quantiles: Array, outcome: float) -> Array:
    """One origin's part of A. Each cdf rises by equal steps at its quantiles, so the integral is a sum."""
    knots = np.sort(np.append(quantiles, outcome))
    cdfs = np.array([np.searchsorted(np.sort(own), knots[:-1], side="right") for own in quantiles])
    errors = cdfs / quantiles.shape[1] - (knots[:-1] >= outcome)
    return (errors * np.diff(knots)) @ errors.T
