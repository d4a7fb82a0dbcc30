"""How well a widened fit forecasts each training row without having seen it. Importing this loads numba.

One Newton step takes a row out of every regression and precision. The priors' scales stay as they are,
which makes this an approximation.
"""

import numpy as np
from scipy import special

from densexplain_lsbp import constants
from densexplain_lsbp.ensemble.widen import scores
from densexplain_lsbp.sticks import Array, stick_weights
from densexplain_lsbp.vb.approximation import Approximation


def held_out_log_density(fit: Approximation) -> Array:
    """log p(y_t | x_t, the other rows), for each row t. The rows that overlap with it are left out too."""
    problem, laws, indices = fit.problem, fit.laws, fit.indices()
    sticks, y, precisions = len(laws.rates) - 1, problem.y, laws.shapes / laws.rates
    by_index, by_precision = scores(indices, precisions, y)

    # Without row t, a regression's fit to it has the variance v / (1 - weight × v), and moves by that times
    # the row's score. Its overlapping neighbours say the same and leave too, so the row counts untempered.
    counts = problem.power / problem.power.max()
    others = np.maximum(1 - laws.weights * laws.variances, constants.LEAST_OTHERS)
    variances = laws.variances / others
    indices -= problem.loadings.T @ (variances * counts * (problem.loadings @ by_index))
    variances = problem.loadings.T**2 @ variances

    # MacKay's (1992) approximation to the mean of a logistic function of a normal variable
    weights = stick_weights(indices[:sticks] / np.sqrt(1 + np.pi * variances[:sticks] / 8), axis=0)
    shape = laws.shapes[:, None]
    rate = laws.rates[:, None] * (1 + counts * by_precision / shape)
    rate = np.maximum(rate, constants.LEAST_RATE * problem.rates[:, None])
    # The forecast of each component is a Student t, and `spread` is its degrees of freedom times scale².
    spread = 2 * (rate + shape * variances[sticks:])
    student = -special.betaln(shape, 0.5) - np.log(spread) / 2
    student -= (shape + 0.5) * np.log1p((y - indices[sticks:]) ** 2 / spread)
    return np.logaddexp.reduce(student + np.log(np.maximum(weights, 1e-300)), axis=0)
