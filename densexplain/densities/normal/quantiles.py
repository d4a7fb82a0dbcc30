"""Quantiles of normal mixtures, by a fourth-order Newton's method kept inside a bracket."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from densexplain.densities.compiled.routing import (
    FOURTH_DERIVATIVE,
    QUANTILE_TOLERANCE,
    for_kernel,
    repays_compiling,
)
from densexplain.protocols import Array

Rows = NDArray[np.intp]

_MOST_STEPS = 2200  # enough to bisect the whole range of floats
_NEWTON_STEPS = 30
_ROOT_TWO_PI = np.sqrt(2 * np.pi)

_BLOCK = 2**16  # numbers per temporary array, to stay in the processor's cache


def mixture_quantile(weights: Array, means: Array, scales: Array, levels: Array) -> Array:
    """The (n, k) quantiles at k levels of n mixtures, whose parameters are (n, components)."""
    if means.shape[1] == 1:
        return means + scales * special.ndtri(levels)
    # A cdf near 1 has few digits left, so upper quantiles use q(τ) of y = −q(1 − τ) of −y.
    signs, shares = np.where(levels <= 0.5, 1.0, -1.0), np.minimum(levels, 1 - levels)
    if not repays_compiling(means.size * len(levels)):  # few rows, so all levels are solved side by side
        at, rows = np.divmod(np.arange(len(levels) * len(means)), len(means))
        solved = _solve(weights[rows], signs[at, None] * means[rows], scales[rows], shares[at])
        return (signs[at] * solved).reshape(len(levels), len(means)).T
    from densexplain.densities.compiled.loops import mixture_roots

    result = np.empty((len(levels), len(means)))
    parts, left = (for_kernel(weights), for_kernel(means), for_kernel(scales)), np.empty(len(means))
    for y, sign, share in zip(result, signs.tolist(), shares.tolist(), strict=True):
        mixture_roots(*parts, sign, share, special.ndtri(share), y, left)
        rest = np.flatnonzero(~(left <= QUANTILE_TOLERANCE))
        y[rest] = _solve(weights[rest], sign * means[rest], scales[rest], np.full(len(rest), share))
        y *= sign
    return result.T


def _taylor_terms(weights: Array, means: Array, scales: Array, rows: Rows, y: Array) -> Array:
    """For `rows`: the cdf at y, three derivatives, and the mean of scale^-4."""
    terms = np.empty((5, len(rows)))
    step = max(1, _BLOCK // means.shape[1])
    for start in range(0, len(rows), step):
        block = slice(start, start + step)
        w, inverse = weights[rows[block]], 1 / scales[rows[block]]
        z = np.clip((y[block, None] - means[rows[block]]) * inverse, -40, 40)
        height, curvature = w * np.exp(-z * z / 2) / _ROOT_TWO_PI, inverse * inverse
        factors = [
            (w, special.ndtr(z)),
            (height, inverse),
            (height * curvature, -z),
            (height * curvature, inverse * (z * z - 1)),
            (w * curvature, curvature),
        ]
        terms[:, block] = [np.einsum("nc,nc->n", *pair) for pair in factors]
    return terms


@np.errstate(all="ignore")
def _solve(weights: Array, means: Array, scales: Array, levels: Array) -> Array:
    """Each row's quantile at its own level, of at most a half. A step that leaves the bracket bisects it."""
    z = special.ndtri(levels)
    low, high = means.min(axis=1) + z * scales.max(axis=1), means.max(axis=1) + z * scales.min(axis=1)
    y = np.clip(np.einsum("nc,nc->n", weights, means + z[:, None] * scales), low, high)
    active = np.flatnonzero(high > low)
    for count in range(_MOST_STEPS):
        if not active.size:
            break
        at, level = y[active], levels[active]
        cdf, first, second, third, roughness = _taylor_terms(weights, means, scales, active, at)
        below = cdf < level
        low[active[below]], high[active[~below]] = at[below], at[~below]
        step = _step(cdf, first, second, third, level)
        usable = (at + step >= low[active]) & (at + step <= high[active]) & (count < _NEWTON_STEPS)
        y[active] = np.where(usable, at + step, low[active] / 2 + high[active] / 2)
        # Taylor's theorem bounds the cdf's error after the step, so it need not be evaluated again to check.
        left = np.abs(cdf - level + step * (first + step * (second / 2 + step * third / 6)))
        left += FOURTH_DERIVATIVE / 24 * roughness * (step * step) ** 2
        solved = usable & (
            (left < QUANTILE_TOLERANCE * level) | (np.abs(cdf - level) < 1e3 * QUANTILE_TOLERANCE * level)
        )
        active = active[~solved & (y[active] != at)]
    return y


def _step(cdf: Array, first: Array, second: Array, third: Array, level: Array) -> Array:
    """The third-order Taylor series of y in s = Φ⁻¹(F(y)), from the present s to Φ⁻¹(level).

    For a single normal law y is linear in s, so the nearer a mixture is to one, the fewer steps it takes.
    """
    score = special.ndtri(cdf)
    gap = special.ndtri(level) - score
    newton = gap * np.exp(-score * score / 2) / (_ROOT_TWO_PI * first)
    tilt, bend = score * gap, second / first * newton
    cubic = (tilt * tilt - gap * gap - third / first * newton * newton) / 6 + bend * (tilt + bend) / 2
    correction = cubic - (tilt + bend) / 2
    return newton * (1 + np.where(np.abs(correction) < 0.5, correction, 0))
