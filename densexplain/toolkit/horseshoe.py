"""The horseshoe prior's updates, in the inverse-gamma hierarchy of Makalic and Schmidt (2016).

Slope j is N(0, λ_j² τ²), with λ_j half-Cauchy(1) and τ half-Cauchy(`scale`). Along its last axis a `state`
holds each 1/λ_j² and then 1/τ², so the slopes' prior precisions are `state[..., :-1] * state[..., -1:]`.
Other axes are separate regressions.
"""

import numpy as np

from densexplain.protocols import Array


def update_horseshoe(
    state: Array, squares: Array, scale: float = 1.0, variances: Array | None = None
) -> Array:
    """One variational step of a horseshoe prior's `state`: each E(1/λ_j²), and then E(1/τ²).

    `squares` are the slopes' posterior E(β²), and τ is half-Cauchy(`scale`). The step never lowers the
    evidence bound, but thousands are needed when few slopes are identified. Given the slopes' posterior
    `variances` too, it takes far longer strides to the same fixed point, without that guarantee.
    `numba.njit` compiles this function.

    Example:
        >>> state = update_horseshoe(np.ones(3), np.array([9.0, 0.01]))
        >>> (state[:-1] * state[-1]).round(2)  # the prior precisions
        array([0.21, 2.11])
    """
    local, shared = state[..., :-1], state[..., -1:]
    half_square, auxiliary = squares * (shared / 2), 2 / (scale**-2 + shared)
    if variances is None:
        new_local = 1 / (half_square + 1 / (1 + local))
        new_shared = state.shape[-1] / (
            np.asarray((squares * new_local).sum(-1)).reshape(shared.shape) + auxiliary
        )
    else:  # τ from the effective number of slopes, and each λ solved together with its auxiliary variable
        new_local = 2 / (half_square + np.sqrt(half_square * (half_square + 4)))
        effective = np.asarray(np.maximum(1 - variances * local * shared, 0).sum(-1)).reshape(shared.shape)
        size = np.asarray((local * (squares - variances)).sum(-1)).reshape(shared.shape)
        new_shared = (1 + effective) / (size + auxiliary)
    return np.concatenate((new_local, new_shared), axis=-1)


def draw_horseshoe(state: Array, slopes: Array, rng: np.random.Generator, scale: float = 1.0) -> Array:
    """One Gibbs step of a horseshoe prior's `state`, given the slopes: each 1/λ_j², and then 1/τ².

    τ is half-Cauchy(`scale`). `numba.njit` compiles this function, for use inside a compiled sampler.

    Example:
        >>> states = draw_horseshoe(np.ones((1000, 3)), np.array([3.0, 0.1]), np.random.default_rng(0))
        >>> large, small, _ = np.median(states, axis=0)
        >>> bool(large < small)
        True
    """
    local, shared = state[..., :-1], state[..., -1:]
    half_square = slopes**2 / 2
    auxiliary = rng.standard_exponential(local.shape) / (1 + local)
    drawn = rng.standard_exponential(local.shape) / (auxiliary + half_square * shared)
    rate = rng.standard_exponential(shared.shape) / (scale**-2 + shared)
    rate += np.asarray((half_square * drawn).sum(-1)).reshape(shared.shape)
    return np.concatenate((drawn, rng.standard_gamma(state.shape[-1] / 2, shared.shape) / rate), axis=-1)
