"""The correlations of the margins' normal scores, from their past."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from densexplain.protocols import Array

_LEAST_EIGENVALUE = 1e-3


def score_correlation(scores: Array, series: NDArray[np.intp], horizon: int) -> tuple[Array, float]:
    """The correlation matrix of `scores` (origins, margins), and how far it was shrunk.

    Only the scores' ranks count, so a few extreme periods do not decide it. The steps of one series are
    strongly correlated, and shrinking that would narrow every average. So only the correlations between
    series are shrunk towards zero, by λ = Σ Var(r) / Σ r² (Schäfer and Strimmer, 2005). `series` numbers
    each margin's series.
    """
    from scipy.stats import rankdata  # slow to import

    z = special.ndtri((rankdata(scores, axis=0) - 0.5) / len(scores))
    z -= z.mean(axis=0)
    z /= np.where(z.any(axis=0), z.std(axis=0), 1)
    sample = z.T @ z / len(z)
    np.fill_diagonal(sample, 1)
    between = series[:, None] != series
    signal = np.square(sample[between]).sum()
    shrinkage = min(1.0, float(_variances(z, sample, horizon)[between].sum() / signal)) if signal else 0.0
    return _positive_definite(np.where(between, (1 - shrinkage) * sample, sample)), shrinkage


def _variances(z: Array, sample: Array, horizon: int) -> Array:
    """Bartlett's (1 − r²)² (1 + 2 Σ_k ρ_i(k) ρ_j(k)) / T, since the paths of nearby origins overlap."""
    own = np.array([(z[lag:] * z[:-lag]).sum(axis=0) / len(z) for lag in range(1, horizon)])
    own = own.reshape(-1, z.shape[1])
    return np.asarray((1 - sample**2) ** 2 * np.maximum(1 + 2 * own.T @ own, 1) / len(z))


def _positive_definite(correlation: Array) -> Array:
    """Conditioning divides by the eigenvalues, so none may be nearly zero."""
    values, vectors = np.linalg.eigh(correlation)
    if values[0] >= _LEAST_EIGENVALUE:
        return correlation
    raised = (vectors * np.maximum(values, _LEAST_EIGENVALUE)) @ vectors.T
    spread = np.sqrt(raised.diagonal())
    return np.asarray(raised / spread / spread[:, None])
