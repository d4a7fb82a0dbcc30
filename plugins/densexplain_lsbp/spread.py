"""Draws from a variational posterior, spread so evenly that a hundred or two are enough."""

import numpy as np
from scipy import special

from densexplain_lsbp.regression import Gaussians
from densexplain_lsbp.sticks import Array, Draws, concatenate
from densexplain_lsbp.variational import Approximation


def spread_draws(fits: list[Approximation], count: int, rng: np.random.Generator) -> Draws:
    """`count` draws, shared equally among the fits."""
    counts = share_out(count, np.full(len(fits), 1 / len(fits)))
    return concatenate([_draws(fit, n, rng) for fit, n in zip(fits, counts, strict=True) if n])


def share_out(count: int, weights: Array) -> list[int]:
    """Whole numbers that add up to `count`, each within one of its weight's share."""
    return np.diff((count * np.cumsum(weights)).round(), prepend=0).astype(int).tolist()


def _draws(fit: Approximation, count: int, rng: np.random.Generator) -> Draws:
    precisions = special.gammaincinv(fit.shape, _strata(count, fit.shape.shape, rng)) / fit.rate
    return Draws(_normal(fit.gates, count, rng), _normal(fit.kernels, count, rng), precisions**-0.5)


def _normal(law: Gaussians, count: int, rng: np.random.Generator) -> Array:
    """A Latin hypercube and its mirror image, so that an even count has exactly the right mean."""
    half = special.ndtri(_strata((count + 1) // 2, law.mean.shape, rng))
    noise = np.concatenate([half, -half])[:count]
    return law.mean + np.einsum("cij,ncj->nci", np.linalg.cholesky(law.covariance), noise)


def _strata(count: int, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Uniform numbers of shape (count, *shape), one in each of `count` equal intervals."""
    order = rng.random((count, *shape)).argsort(axis=0)
    return (order + rng.uniform(1e-9, 1 - 1e-9, order.shape)) / count
