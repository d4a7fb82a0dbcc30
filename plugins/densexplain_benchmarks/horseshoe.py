"""The horseshoe prior of a fit in progress."""

import numpy as np

import densexplain as dx
from densexplain_benchmarks.arrays import Array


class Horseshoe:
    """`state` holds each 1/λ² and then 1/τ² along its last axis. Other axes are batches."""

    def __init__(self, shape: tuple[int, ...], variance: float) -> None:
        self.state: Array = np.concatenate([np.ones(shape), np.full((*shape[:-1], 1), 1 / variance)], axis=-1)

    @property
    def precision(self) -> Array:
        return self.state[..., :-1] * self.state[..., -1:]

    def update(self, mean: Array, variance: Array) -> None:
        """One variational step, given the coefficients' posterior means and variances."""
        self.state = dx.toolkit.update_horseshoe(self.state, mean**2 + variance, variances=variance)

    def draw(self, coefficients: Array, rng: np.random.Generator) -> None:
        self.state = dx.toolkit.draw_horseshoe(self.state, coefficients, rng)
