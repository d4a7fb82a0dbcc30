"""The activity factor: one partial-least-squares component, aimed at next quarter's inflation."""

import numpy as np

from densexplain.protocols import Array


def activity_factor(panel: Array, inflation: Array) -> Array:
    """The factor f = Z w, scaled to unit variance, with w = Σ_t Z_t (π_{t+1} − mean π).

    Z is `panel` (periods, series), standardised, without the series that have a gap or never vary.
    The weights are covariances with the target, so f's own covariance with it is w'w > 0. That
    fixes the sign at every origin: a higher factor points to higher inflation.
    """
    panel = panel[:, np.isfinite(panel).all(axis=0)]
    panel = panel[:, np.ptp(panel, axis=0) > 0]
    if panel.shape[1] == 0:
        raise ValueError("No FRED-QD series is complete over the sample, so there is no activity factor.")
    standardised = (panel - panel.mean(axis=0)) / panel.std(axis=0)
    known = np.isfinite(inflation[1:])
    outcomes = inflation[1:][known]
    factor: Array = standardised @ (standardised[:-1][known].T @ (outcomes - outcomes.mean()))
    return factor / factor.std()
