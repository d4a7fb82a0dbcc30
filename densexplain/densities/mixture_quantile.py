"""Quantiles of normal mixtures, by Newton's method kept inside a bracket."""

import numpy as np
from scipy import special

from densexplain.protocols import Array

_MOST_STEPS = 200


def mixture_quantile(weights: Array, means: Array, scales: Array, levels: Array) -> Array:
    """The (n, k) quantiles at k levels of n mixtures, whose parameters are (n, components)."""
    result = np.empty((len(means), len(levels)))
    for column, level in enumerate(levels):
        # The upper half is the lower half of the mirror image, where the cdf keeps its digits.
        sign = 1 if level <= 0.5 else -1
        result[:, column] = sign * _lower_quantile(weights, sign * means, scales, min(level, 1 - level))
    return result


def _lower_quantile(weights: Array, means: Array, scales: Array, level: float) -> Array:
    own = means + scales * special.ndtri(level)
    low, high = own.min(axis=1), own.max(axis=1)
    y = (weights * own).sum(axis=1)
    active = np.flatnonzero(high > low)
    for step in range(_MOST_STEPS):
        if not active.size:
            break
        w, s, at = weights[active], scales[active], y[active]
        z = (at[:, None] - means[active]) / s
        excess = (w * special.ndtr(z)).sum(axis=1) - level
        slope = (w * np.exp(-z * z / 2) / s).sum(axis=1) / np.sqrt(2 * np.pi)
        low[active], high[active] = (
            np.where(excess < 0, at, low[active]),
            np.where(excess < 0, high[active], at),
        )
        with np.errstate(all="ignore"):
            newton = at - excess / slope
        usable = (newton >= low[active]) & (newton <= high[active]) & (step < 30)
        y[active] = np.where(usable, newton, (low[active] + high[active]) / 2)
        active = active[~(usable & (np.abs(excess) < 1e-10 * level)) & (y[active] != at)]
    return y
