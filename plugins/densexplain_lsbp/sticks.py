"""The mixture's parameters, and the forecast that they imply."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

import densexplain as dx

Array = NDArray[np.float64]


class Draws(NamedTuple):
    """Equally likely parameter values. Coefficients start with the intercept."""

    gates: Array  # (draws, components - 1, coefficients)
    kernels: Array  # (draws, components, coefficients)
    scales: Array  # (draws, components)

    def take(self, which: slice | NDArray[np.intp]) -> "Draws":
        return Draws(*(part[which] for part in self))


def concatenate(parts: list[Draws]) -> Draws:
    return Draws(*(np.concatenate(same) for same in zip(*parts, strict=True)))


def stick_weights(logits: Array) -> Array:
    """Weights of C components from C - 1 logits along the last axis. The last takes what is left."""
    weights = np.ones((*logits.shape[:-1], logits.shape[-1] + 1))
    weights[..., :-1] = special.expit(logits)
    weights[..., 1:] *= np.cumprod(special.expit(-logits), axis=-1)
    return weights


def linear_index(coefficients: Array, X: Array) -> Array:
    """Intercept plus slopes times predictors, of shape (rows, draws, components)."""
    flat = coefficients.reshape(-1, coefficients.shape[-1])
    return (X @ flat[:, 1:].T + flat[:, 0]).reshape(len(X), *coefficients.shape[:-1])


def mixture(draws: Draws, X: Array) -> "dx.NormalMixture":
    """The forecast for each row of X, averaged over the draws."""
    weights = stick_weights(linear_index(draws.gates, X)) / len(draws.scales)
    means = linear_index(draws.kernels, X)
    return dx.NormalMixture(weights.reshape(len(X), -1), means.reshape(len(X), -1), draws.scales.ravel())


def log_joint(draws: Draws, X: Array, y: Array) -> Array:
    """log p(component, y | x), of shape (rows, draws, components)."""
    logits = linear_index(draws.gates, X)
    z = (y[:, None, None] - linear_index(draws.kernels, X)) / draws.scales
    result = -z * z / 2 - np.log(np.sqrt(2 * np.pi) * draws.scales)
    stop = special.log_expit(logits)
    result[..., :-1] += stop
    result[..., 1:] += np.cumsum(stop - logits, axis=-1)
    return result
