"""The horseshoe prior, in the inverse-gamma hierarchy of Makalic and Schmidt (2016).

β_j ~ N(0, λ_j² τ²), λ_j² ~ IG(1/2, 1/ν_j), τ² ~ IG(1/2, 1/ξ), and ν_j, ξ ~ IG(1/2, 1).
"""

import numpy as np

from densexplain_benchmarks.arrays import Array


class Horseshoe:
    """The precisions 1/λ² (`local`) and 1/τ² (`shared`). The last axis shares one τ; others are batches."""

    def __init__(self, shape: tuple[int, ...], variance: float) -> None:
        self.local: Array = np.ones(shape)
        self.shared: Array = np.full((*shape[:-1], 1), 1 / variance)

    @property
    def precision(self) -> Array:
        return self.local * self.shared

    @property
    def state(self) -> Array:
        return np.concatenate([self.local, self.shared], axis=-1)

    @state.setter
    def state(self, precisions: Array) -> None:
        self.local, self.shared = precisions[..., :-1], precisions[..., -1:]

    def update(self, mean: Array, variance: Array) -> None:
        """One variational step, given the coefficients' posterior means and variances.

        The fixed point is that of the Gibbs conditionals with expectations in place of draws. Taken
        literally those need thousands of steps when few coefficients are identified, as with drift. So λ
        and ν are solved together, and τ is written in terms of the effective number of coefficients.
        """
        effective = np.maximum(1 - variance * self.precision, 0).sum(axis=-1, keepdims=True)
        size = (self.local * mean**2).sum(axis=-1, keepdims=True)
        half_square = (mean**2 + variance) * (self.shared / 2)
        self.local = 2 / (half_square + np.sqrt(half_square * (half_square + 4)))
        self.shared = (1 + effective) / (size + 2 / (1 + self.shared))

    def draw(self, coefficients: Array, rng: np.random.Generator) -> None:
        """One Gibbs step."""
        half_square = coefficients**2 / 2
        inverse_nu = rng.standard_exponential(self.local.shape) / (1 + self.local)
        self.local = rng.standard_exponential(self.local.shape) / (inverse_nu + half_square * self.shared)
        inverse_xi = rng.standard_exponential(self.shared.shape) / (1 + self.shared)
        rate = inverse_xi + (half_square * self.local).sum(axis=-1, keepdims=True)
        self.shared = rng.standard_gamma((self.local.shape[-1] + 1) / 2, self.shared.shape) / rate
