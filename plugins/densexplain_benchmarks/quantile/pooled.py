"""Quantile regressions that share their slopes, unless the data show that a predictor changes the shape.

A regression at 5% rests on a few rows, and left alone it fits their noise. Here a predictor's slope at the
level with normal score z is the sum of four effects: on the location (1), on the spread (z), and on each tail
alone (z² on its side). Each kind has a horseshoe prior.

The likelihood is the large-sample normal law of the regressions' estimating equations, which unlike the
asymmetric Laplace has the right spread, across levels too. The posterior is found by expectation propagation
(Minka, 2001), which unlike variational Bayes leaves a doubtful effect its doubt.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from densexplain_benchmarks.quantile.regression import hall_sheather_reach
from densexplain_benchmarks.regression.noise import StudentNoise
from densexplain_benchmarks.regression.variational import ConstantCoefficients, fit_variational
from densexplain_benchmarks.shared.arrays import Array, matrix_root
from densexplain_benchmarks.shared.fixed_point import convergence_note
from densexplain_benchmarks.shared.overlap import overlap_stretch
from densexplain_benchmarks.shared.scaling import Sample

# The half-Cauchy scale of each kind of effect, in units of the noise per standard deviation of a predictor.
_SCALES = np.array([1.0, 0.1, 0.1, 0.1])
_LOG_SIZES = np.arange(-9, 17, 0.5)  # the prior standard deviations that the horseshoe is summed over
_VARIANCES = np.exp(2 * _LOG_SIZES)
# The least precision of an effect's prior, as a share of the data's. Matching moments could make it negative.
_LEAST_SHRINKAGE = 0.02
_LONGEST_STEP = 0.7


class PooledFit(NamedTuple):
    planes: Array
    covariances: Array
    drawn_planes: Array
    converged: bool
    note: str


def fit_pooled(
    sample: Sample,
    levels: Array,
    *,
    horizon: int,
    draws: int,
    seed: int,
    max_iterations: int,
    tolerance: float,
) -> PooledFit:
    X, y = sample.X, sample.y
    n_levels, n_slopes = len(levels), X.shape[1] - 1
    start, residuals = _pilot(sample, horizon)
    density, smoothing = _density_at(residuals, levels)

    # The unknowns are one intercept per level, and then the effects, kind by kind.
    z = special.ndtri(levels)
    shapes = np.column_stack([np.ones(n_levels), z, -(np.minimum(z, 0) ** 2) / 2, np.maximum(z, 0) ** 2 / 2])
    slopes = np.eye(1 + n_slopes)[:, 1:]
    to_planes = np.hstack([np.kron(np.eye(n_levels), np.eye(1 + n_slopes, 1)), np.kron(shapes, slopes)])
    weights = np.linalg.inv(
        (np.minimum.outer(levels, levels) - np.outer(levels, levels)) / np.outer(density, density)
    )
    narrowing = np.linalg.inv(overlap_stretch(X, residuals, sample.index, horizon))
    rows = X @ narrowing
    gram = rows.T @ rows
    information = to_planes.T @ np.kron(weights, gram) @ to_planes

    def score(unknowns: Array) -> Array:
        planes = (to_planes @ unknowns).reshape(n_levels, -1)
        misses = (levels[:, None] - special.ndtr((planes @ X.T - y) / smoothing)) / density[:, None]
        return to_planes.T @ (weights @ misses @ rows @ narrowing).ravel()

    mean = np.r_[start[0] + np.quantile(residuals, levels), start[1:], np.zeros(3 * n_slopes)]
    effects = slice(n_levels, None)
    # Each effect's horseshoe is approximated by a normal prior: `pull` is its precision times its mean.
    precision, pull = np.zeros((2, len(mean)))
    precision[effects] = 1 / (mean[effects] ** 2 + np.repeat(_SCALES, n_slopes) ** 2 / 4)
    step, earlier, change = _LONGEST_STEP, np.zeros_like(mean), np.inf
    for iterations in range(1, max_iterations + 1):  # noqa: B007
        covariance = linalg.inv(information + np.diag(precision), check_finite=False)
        move = covariance @ (score(mean) + pull - precision * mean)
        variance = covariance.diagonal()[effects]
        wanted = _matched_factors((mean + move)[effects], variance, precision[effects], pull[effects])
        change = np.abs(
            np.r_[to_planes @ move, np.sqrt(variance) * variance * (wanted[0] - precision[effects])]
        ).max()
        if change < tolerance:
            break
        step = step / 2 if move @ information @ earlier < 0 else min(1.2 * step, _LONGEST_STEP)
        mean, earlier = mean + step * move, move
        precision[effects] += step * (wanted[0] - precision[effects])
        pull[effects] += step * (wanted[1] - pull[effects])

    planes = (to_planes @ mean).reshape(len(levels), -1)
    roots = (to_planes @ matrix_root(covariance)).reshape(*planes.shape, -1)
    centre, centre_root = (
        np.average(part, axis=0, weights=levels * (1 - levels)) for part in (planes, roots)
    )
    # Fitted quantiles cover too little out of sample, because they overfit and are noisy. So each level's
    # distance from the centre is multiplied by √(1 + its estimation variance over the noise's variance).
    # The centre's own uncertainty is added later, row by row.
    noise = np.mean(np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / density)
    doubts = np.einsum("lik,lik->l", X.T @ X @ roots, roots) / (len(y) * noise**2)
    planes = centre + (planes - centre) * np.sqrt(1 + np.minimum(doubts, 1))[:, None]
    doubt = centre_root @ centre_root.T
    shocks = np.random.default_rng(seed).standard_normal((len(mean), draws))
    drawn = planes + np.moveaxis(roots @ shocks, -1, 0)
    note = convergence_note("Expectation propagation", iterations, change, tolerance)
    return PooledFit(planes, np.tile(doubt, (len(levels), 1, 1)), drawn, bool(change < tolerance), note)


def _pilot(sample: Sample, horizon: int) -> tuple[Array, Array]:
    """The coefficients of a robust regression, and the residual that each row would have if left out."""
    coefficients, noise = ConstantCoefficients(sample), StudentNoise(len(sample.y), 4.0)
    fit_variational(sample, coefficients, noise, horizon=horizon, max_iterations=200, tolerance=1e-3)
    fitted, uncertainty = coefficients.update(noise.weights)
    return coefficients.mean, (sample.y - fitted) / np.maximum(1 - noise.weights * uncertainty, 0.1)


def _density_at(residuals: Array, levels: Array) -> tuple[Array, float]:
    """The noise's density at each level's quantile, and the width over which a row's crossing is smoothed."""
    reach = hall_sheather_reach(levels, len(residuals))
    low, high = np.quantile(residuals, [levels - reach, levels + reach])
    inner, outer = np.ptp(np.quantile(residuals, [[0.25, 0.05], [0.75, 0.95]]), axis=0)
    spread = max(inner / 1.349, outer / 10, 1e-3)  # the noise is about 1, unless most rows tie
    z, smoothing = special.ndtri(levels), 0.5 * spread * len(residuals) ** -0.2
    # Estimate the density from the gap between nearby quantiles, relative to that gap for normal noise.
    width = (high - low) / (special.ndtri(levels + reach) - special.ndtri(levels - reach))
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / np.clip(width, spread / 2, 4 * spread), smoothing


def _matched_factors(mean: Array, variance: Array, precision: Array, pull: Array) -> tuple[Array, Array]:
    """The normal factors that give each effect the mean and variance that it has under its horseshoe."""
    # What the data and the other effects' priors say about each: an estimate and its variance.
    noise = 1 / np.maximum(1 / variance - precision, 1e-9 * precision)
    estimate = noise * (mean / variance - pull)
    total = noise[:, None] + _VARIANCES
    logs = -(np.log(total) + estimate[:, None] ** 2 / total) / 2
    likelihood = np.exp(logs - logs.max(axis=1, keepdims=True)).reshape(len(_SCALES), -1, len(_LOG_SIZES))

    given_scale = 1 / np.cosh(_LOG_SIZES - _LOG_SIZES[:, None])  # half-Cauchy, in logarithms
    given_scale /= given_scale.sum(axis=1, keepdims=True)
    evidence = likelihood @ given_scale.T
    log_scales = np.log(evidence).sum(axis=1) - np.log(np.cosh(_LOG_SIZES - np.log(_SCALES)[:, None]))
    scales = special.softmax(log_scales, axis=1)[:, None, :]
    shares = (likelihood * (scales / evidence @ given_scale)).reshape(total.shape)

    kept = _VARIANCES / total
    mean_kept = (shares * kept).sum(axis=1)
    spread = noise * mean_kept + estimate**2 * (shares * (kept - mean_kept[:, None]) ** 2).sum(axis=1)
    matched = np.maximum(1 / spread - 1 / noise, _LEAST_SHRINKAGE / (noise + estimate**2))
    return matched, estimate * (mean_kept * (matched + 1 / noise) - 1 / noise)
