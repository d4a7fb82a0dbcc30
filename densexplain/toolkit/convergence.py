"""Whether chains have mixed, by the diagnostics of Vehtari, Gelman, Simpson, Carpenter & Bürkner (2021)."""

import numpy as np
from numpy.typing import ArrayLike

from densexplain.protocols import Array

LARGEST_R_HAT = 1.05
"""Chains count as converged up to this R-hat."""


def r_hat(chains: ArrayLike) -> float:
    """The rank-normalised split R-hat of one quantity, of shape (chains, draws).

    It is the worse of the bulk's and the tails'. Above `LARGEST_R_HAT` the chains have not converged.

    Example:
        >>> chains = np.random.default_rng(0).normal(size=(4, 500))
        >>> r_hat(chains) <= LARGEST_R_HAT < r_hat(chains + [[0], [0], [0], [2]])
        True
    """
    halves = _halves(chains)
    return max(_variance_ratio(_normal_scores(part)) for part in (halves, np.abs(halves - np.median(halves))))


def effective_size(chains: ArrayLike) -> float:
    """How many independent draws those of shape (chains, draws) are worth, for the bulk of their law.

    Example:
        >>> draws = np.random.default_rng(0).normal(size=(4, 500))
        >>> round(effective_size(draws.repeat(5, axis=1)), -3)
        2000.0
    """
    scores = _normal_scores(_halves(chains))
    if not scores.any():
        return float(scores.size)
    length = scores.shape[1]
    power = np.abs(np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)) ** 2
    autocovariance = np.fft.irfft(power)[:, :length].mean(axis=0) / length
    within, pooled = _variances(scores)
    correlation = 1 - (within - autocovariance) / pooled
    correlation[0] = 1
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0)).sum() - 1  # Geyer's initial monotone sequence
    return float(scores.size / max(time, 1 / np.log10(scores.size)))


def _halves(chains: ArrayLike) -> Array:
    values = np.asarray(chains, dtype=np.float64)
    if values.ndim != 2 or values.shape[1] < 4:
        raise ValueError(f"chains must have shape (chains, draws), with 4 draws or more; got {values.shape}.")
    half = values.shape[1] // 2
    return np.vstack([values[:, :half], values[:, -half:]])


def _normal_scores(values: Array) -> Array:
    from scipy import special, stats  # slow to import, and only MCMC needs them

    return special.ndtri((stats.rankdata(values).reshape(values.shape) - 3 / 8) / (values.size + 1 / 4))


def _variances(values: Array) -> tuple[float, float]:
    """The variance within chains, and the estimate that also counts the spread between them."""
    within = values.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / values.shape[1]) + values.mean(axis=1).var(ddof=1)


def _variance_ratio(scores: Array) -> float:
    within, pooled = _variances(scores)
    if within == 0:  # chains that never move agree only if they sit at the same value
        return 1.0 if pooled == 0 else np.inf
    return float(np.sqrt(pooled / within))
