"""How well a variational fit forecasts each training row without having seen it.

Every factor is a weighted regression or a gamma law, so one row's part can be taken out of it in closed form.
The other rows' allocations and the priors' scales stay as they are, which makes this an approximation.
"""

import numpy as np
from scipy import special

from densexplain_lsbp.design import Design
from densexplain_lsbp.regression import Regressions
from densexplain_lsbp.sticks import Array, stick_weights
from densexplain_lsbp.variational import Approximation


def held_out_log_density(fit: Approximation, design: Design) -> Array:
    """log p(y_t | x_t, the other rows), for each row t."""
    shares, trials, stops = fit.rows
    y, shape, rate = design.y, fit.shape[:, None], fit.rate[:, None]

    logits, variances = Regressions(design.gates.matrix).fitted(fit.gates)
    logits, variances = without_own_row(logits, variances, trials * fit.omega, stops - trials / 2)
    # MacKay's (1992) approximation to the mean of a logistic function of a normal variable
    weights = stick_weights(logits / np.sqrt(1 + np.pi * variances / 8), axis=0)

    means, variances = Regressions(design.kernels.matrix).fitted(fit.kernels)
    own_rate, precisions = shares * ((y - means) ** 2 + variances) / 2, shares * shape / rate
    means, variances = without_own_row(means, variances, precisions, precisions * y)
    shape, rate = shape - shares / 2, np.maximum(rate - own_rate, 1e-6 * rate)
    spread = 2 * (rate + shape * variances)  # a Student t's degrees of freedom times its squared scale
    student = (
        -special.betaln(shape, 0.5) - np.log(spread) / 2 - (shape + 0.5) * np.log1p((y - means) ** 2 / spread)
    )
    return special.logsumexp(student, b=weights, axis=0)


def without_own_row(means: Array, variances: Array, weights: Array, targets: Array) -> tuple[Array, Array]:
    """Each row's fitted mean and variance had it been left out of the regression (Sherman-Morrison)."""
    others = np.maximum(1 - weights * variances, 1e-3)  # a fit that stopped early may overshoot
    return (means - variances * targets) / others, variances / others
