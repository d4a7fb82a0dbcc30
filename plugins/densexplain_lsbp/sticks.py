"""The mixture's parameters, and the forecast that they imply."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

import densexplain as dx

Array = NDArray[np.float64]

SHUT = 1000.0  # a logit at which a gate takes the whole stick, and later components get exactly 0
_BLOCK = 2**15  # numbers that stay in the processor's cache


class Draws(NamedTuple):
    """Equally likely parameter values. Coefficients start with the intercept."""

    gates: Array  # (draws, components - 1, coefficients)
    kernels: Array  # (draws, components, coefficients)
    scales: Array  # (draws, components)

    def take(self, which: slice | NDArray[np.intp]) -> "Draws":
        return Draws(*(part[which] for part in self))


def concatenate(parts: list[Draws]) -> Draws:
    return Draws(*(np.concatenate(same) for same in zip(*parts, strict=True)))


def padded(draws: Draws, components: int) -> Draws:
    """The same mixtures with extra components of zero weight, so that all forms' draws have one shape."""
    extra = components - draws.scales.shape[1]
    shut = np.zeros((len(draws.gates), extra, draws.gates.shape[2]))
    shut[..., 0] = SHUT
    copies = np.minimum(np.arange(components), draws.scales.shape[1] - 1)
    return Draws(
        np.concatenate([draws.gates, shut], axis=1), draws.kernels[:, copies], draws.scales[:, copies]
    )


def reached(draws: Draws) -> NDArray[np.bool_]:
    """Which of the (draws, components) are not padding."""
    shut = (draws.gates[..., 0] >= SHUT) & ~draws.gates[..., 1:].any(axis=-1)
    return np.column_stack([np.ones(len(shut), dtype=bool), ~np.logical_or.accumulate(shut, axis=1)])


def unpadded(draws: Draws) -> Draws:
    """NaN in place of the padding: in the components that a draw lacks, and the gates that lead there."""
    used = reached(draws)
    return Draws(
        np.where(used[:, 1:, None], draws.gates, np.nan),
        np.where(used[:, :, None], draws.kernels, np.nan),
        np.where(used, draws.scales, np.nan),
    )


def stick_weights(logits: Array, *, axis: int = -1) -> Array:
    """w_c = ν_c ∏_{l<c} (1 - ν_l), from the C - 1 logits of ν along an axis. The last takes what is left."""
    odds_against = np.exp(np.minimum(-logits, 700)).swapaxes(axis, 0)
    shape = list(logits.shape)
    shape[axis] += 1
    weights = np.empty(shape)
    parts = weights.swapaxes(axis, 0)
    left: Array | float = 1.0
    for stick, odds in enumerate(odds_against):
        left = np.divide(left, 1 + odds, out=parts[stick]) * odds
    parts[-1] = left
    return weights


def linear_index(coefficients: Array, X: Array) -> Array:
    """Intercept plus slopes times predictors, by row and then by the coefficients' leading axes."""
    flat = coefficients.reshape(-1, coefficients.shape[-1])
    return (np.column_stack([np.ones(len(X)), X]) @ flat.T).reshape(len(X), *coefficients.shape[:-1])


def mixture(draws: Draws, X: Array) -> "dx.NormalMixture":
    """The forecast for each row of X, averaged over the draws."""
    # With the draws innermost, each stick is broken by one pass over contiguous numbers.
    gates, kernels, scales = (np.ascontiguousarray(part.swapaxes(0, 1)) for part in draws)
    weights = np.empty((len(X), *scales.shape))
    step = max(1, _BLOCK // scales.size)
    for first in range(0, len(X), step):
        rows = slice(first, first + step)
        np.divide(stick_weights(linear_index(gates, X[rows]), axis=1), scales.shape[1], out=weights[rows])
    used = reached(draws).T
    return dx.NormalMixture(weights[:, used], linear_index(kernels[used], X), scales[used])


def log_joint(draws: Draws, X: Array, y: Array) -> Array:
    """log p(component, y | x), of shape (rows, draws, components)."""
    logits = linear_index(draws.gates, X)
    z = (y[:, None, None] - linear_index(draws.kernels, X)) / draws.scales
    result = -z * z / 2 - np.log(np.sqrt(2 * np.pi) * draws.scales)
    stop = special.log_expit(logits)
    result[..., :-1] += stop
    result[..., 1:] += np.cumsum(stop - logits, axis=-1)
    return result
