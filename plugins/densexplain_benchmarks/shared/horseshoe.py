"""The horseshoe prior of a fit in progress."""

import numpy as np

from densexplain_benchmarks.shared.arrays import Array


class Horseshoe:
    """`state` holds each 1/λ² and then 1/τ² along its last axis. Other axes are batches."""

    def __init__(self, shape: tuple[int, ...], variance: float) -> None:
        self.state = np.concatenate([np.ones(shape), np.full((*shape[:-1], 1), 1 / variance)], axis=-1)

    @property
    def precision(self) -> Array:
        return self.state[..., :-1] * self.state[..., -1:]


def slope_prior(X: Array, y: Array, batch: tuple[int, ...] = ()) -> Horseshoe:
    """For all of X's columns but the first, the intercept."""
    # A wide start: begun narrow, the horseshoe can settle on a mode that ignores a real predictor.
    return Horseshoe((*batch, X.shape[1] - 1), float(y.var()))
