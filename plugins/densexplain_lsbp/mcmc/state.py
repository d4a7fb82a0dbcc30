"""Where a chain is, and where it starts. Both samplers share this."""

from typing import NamedTuple

import numpy as np

from densexplain_lsbp.design import Design
from densexplain_lsbp.priors import Prior, Priors
from densexplain_lsbp.sticks import Array


class State(NamedTuple):
    """The parameters, which sweeps change in place.

    Each row of `inverses` is one horseshoe: 1/τ² for its global scale τ, and then 1/λ² for the local scale
    of each coefficient that it shrinks. Those are the last coefficients, with or without the intercept.
    """

    gates: Array
    kernels: Array
    precisions: Array
    gate_inverses: Array
    kernel_inverses: Array


def first_state(design: Design, priors: Priors, components: int, rng: np.random.Generator) -> State:
    """Components of equal weight and no slopes, around random outcomes, so that chains begin far apart."""
    gates = np.zeros((components - 1, design.gates.matrix.shape[1]))
    gates[:, 0] = -np.log(np.arange(components - 1, 0, -1))
    kernels = np.zeros((components, design.kernels.matrix.shape[1]))
    kernels[:, 0] = rng.choice(design.y, components)
    return State(
        gates,
        kernels,
        np.full(components, 2 / design.y.var()),
        _first_inverses(design.gates.matrix, priors.gates, components - 1),
        _first_inverses(design.kernels.matrix, priors.kernels, components),
    )


def _first_inverses(X: Array, prior: Prior, count: int) -> Array:
    """Scales at which each predictor can move its gate or kernel by about one, whatever its units."""
    mean_squares = (np.array(X.T, order="C") ** 2).mean(axis=1)  # the intercept's is 1, and serves for τ
    return np.tile(np.r_[1.0, mean_squares] if prior.shrinks_intercept else mean_squares, (count, 1))
