"""From a variational fit to a posterior whose spread can be believed. Importing this loads numba.

The fit's independent factors make it too sure in two ways, and each is undone here.

- It takes each row's component as known. The regressions' weights are replaced by the Fisher information of
  the mixture itself, in which the components are summed out.
- It takes each slope's shrinkage as known, so a doubtful slope is held near zero with false confidence.
  Expectation propagation (Minka, 2001) averages over the horseshoe's scales instead.
"""

import math
from functools import cache

import numpy as np

from densexplain_lsbp import constants
from densexplain_lsbp.arithmetic import cached, combine, copy, exp, log, project
from densexplain_lsbp.priors import HORSESHOE
from densexplain_lsbp.sticks import Array, stick_weights
from densexplain_lsbp.vb.approximation import Approximation, Laws
from densexplain_lsbp.vb.forms import Problem
from densexplain_lsbp.vb.regression import solve_each

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(constants.INFORMATION_NODES)
_ROWS_AT_ONCE = 512


def widen(fit: Approximation) -> Approximation:
    problem, laws, kept, step = fit.problem, fit.laws, constants.KEPT_WEIGHT, constants.PROPAGATION_STEP
    information, of_precisions = fisher_information(problem, fit.indices(), laws.shapes / laws.rates)
    weights = kept * laws.weights + (1 - kept) * information
    shapes = problem.shape + kept * (laws.shapes - problem.shape) + (1 - kept) * of_precisions
    # A regression's log likelihood is taken as pull'b - b'X diag(weights) X'b / 2. The ascent ended where
    # likelihood times prior is highest, so pull = (X diag(weights) X' + prior precision) mean.
    pulls = (weights * (laws.means @ problem.X)) @ problem.X.T + laws.priors * laws.means
    priors, prior_pulls = laws.priors.copy(), np.zeros_like(pulls)

    sparse = np.flatnonzero(problem.kinds == HORSESHOE).tolist()
    means, variances, fit_variances = solve_each(problem, weights, pulls, priors)
    for _ in range(constants.PROPAGATION_ROUNDS if sparse else 0):
        wanted, wanted_pulls = priors.copy(), prior_pulls.copy()
        inverses = 1 / np.maximum(variances, 1e-100)  # zero outside a regression's own columns
        # The "cavity": each slope's posterior with its own prior divided out.
        precision, pull = np.maximum(inverses - priors, 1e-12), means * inverses - prior_pulls
        for r in sparse:
            at = r, slice(*problem.columns[r, 1:].tolist())
            _, slab, shrinkage = problem.scales[r].tolist()
            wanted[at], wanted_pulls[at] = horseshoe_stand_in(precision[at], pull[at], slab, shrinkage)
        priors += step * (wanted - priors)
        prior_pulls += step * (wanted_pulls - prior_pulls)
        means, variances, fit_variances = solve_each(problem, weights, pulls + prior_pulls, priors)
    rates = laws.rates * shapes / laws.shapes
    return fit._replace(laws=Laws(means, priors, weights, fit_variances, shapes, rates))


def fisher_information(problem: Problem, indices: Array, precisions: Array) -> tuple[Array, Array]:
    """E(score²) under the fitted mixture: of each regression's fit in each row, and of each log precision.

    The expectation over y is a Gauss-Hermite sum for each component. Rows count by their `power`.
    """
    logits, means = np.split(indices, [len(precisions) - 1])
    outcomes = means[:, None] + (precisions[:, None] ** -0.5 * _NODES)[:, :, None]
    chances = stick_weights(logits, axis=0)[:, None] * _NODE_WEIGHTS[:, None] / _NODE_WEIGHTS.sum()
    outcomes, chances = (
        outcomes.reshape(-1, len(problem.y)),
        problem.power * chances.reshape(-1, len(problem.y)),
    )
    of_fits, of_precisions = np.empty((len(problem.kinds), len(problem.y))), np.zeros(len(precisions))
    for first in range(0, len(problem.y), _ROWS_AT_ONCE):
        rows = np.s_[:, first : first + _ROWS_AT_ONCE]
        by_index, by_precision = scores(indices[rows], precisions, outcomes[rows])
        by_fit = problem.loadings @ by_index
        of_fits[rows] = np.einsum("nt,nrt,nrt->rt", chances[rows], by_fit, by_fit)
        of_precisions += np.einsum("nt,nct,nct->c", chances[rows], by_precision, by_precision)
    return of_fits, of_precisions


def scores(indices: Array, precisions: Array, y: Array) -> tuple[Array, Array]:
    """The derivatives of log f(y) by each index and each log precision, for y of shape (..., rows)."""
    logits, means = np.split(indices, [len(precisions) - 1])
    levels = np.log(np.maximum(stick_weights(logits, axis=0), 1e-300) * np.sqrt(precisions)[:, None])
    outcomes = y.reshape(-1, y.shape[-1])
    by_index, by_precision = (np.empty((len(outcomes), *part.shape)) for part in (indices, means))
    levels, stops, means, outcomes = map(
        np.ascontiguousarray, (levels, (1 + np.tanh(logits / 2)) / 2, means, outcomes)
    )
    _fill_scores(levels, stops, means, np.ascontiguousarray(precisions), outcomes, by_index, by_precision)
    return by_index.reshape(*y.shape[:-1], *indices.shape), by_precision.reshape(*y.shape[:-1], *means.shape)


@cached
def _fill_scores(
    levels: Array,
    stops: Array,
    means: Array,
    precisions: Array,
    y: Array,
    by_index: Array,
    by_precision: Array,
) -> None:
    """With r_c = P(component c | y) and e_c = y - mean_c, the derivatives of log f(y) are these.

    By logit c: r_c - ν_c Σ_{l≥c} r_l.    By mean c: r_c τ_c e_c.    By log τ_c: r_c (1 - τ_c e_c²) / 2.
    `levels` are log(weight_c √τ_c), and `stops` are the ν_c.
    """
    components, rows = means.shape
    space = np.empty((3, rows))
    best, total, reach = space[0], space[1], space[2]
    for n in range(len(y)):
        for t in range(rows):
            best[t], total[t], reach[t] = -np.inf, 0.0, 0.0
        for c in range(components):
            for t in range(rows):
                joint = levels[c, t] - precisions[c] * (y[n, t] - means[c, t]) ** 2 / 2
                by_precision[n, c, t], best[t] = joint, joint if joint > best[t] else best[t]
        for c in range(components):
            shares = by_precision[n, c]
            for t in range(rows):
                shares[t] = exp(shares[t] - best[t])
                total[t] += shares[t]
        for c in range(components - 1, -1, -1):
            shares, by_mean = by_precision[n, c], by_index[n, components - 1 + c]
            for t in range(rows):
                shares[t] /= total[t]
                reach[t] += shares[t]
            for t in range(rows if c < components - 1 else 0):
                by_index[n, c, t] = shares[t] - reach[t] * stops[c, t]
            for t in range(rows):
                error = y[n, t] - means[c, t]
                by_mean[t] = shares[t] * precisions[c] * error
                shares[t] = (shares[t] - by_mean[t] * error) / 2


def horseshoe_stand_in(precision: Array, pull: Array, slab: float, shrinkage: float) -> tuple[Array, Array]:
    """The normal prior that gives each slope the posterior mean and variance that the horseshoe gives it.

    Likelihoods and priors are exp(pull β - precision β² / 2). The slopes share a global scale.
    """
    prior, prior_pull = np.empty(len(pull)), np.empty(len(pull))
    _match_moments(precision, pull, slab, *_horseshoe_grid(slab, shrinkage), prior, prior_pull)
    return prior, prior_pull


@cached
def _match_moments(
    precision: Array,
    pull: Array,
    slab: float,
    prior_precisions: Array,
    given_global: Array,
    of_global: Array,
    prior: Array,
    prior_pull: Array,
) -> None:
    """Each slope's posterior mean and variance, averaged over a grid of local and global scales.

    Under the prior precision p_k, slope j is N(pull v, v) with v = 1 / (precision + p_k), with the evidence
    √(v p_k) exp(pull² v / 2). A global scale's chance is its prior one times, for every slope, the evidence
    averaged over k. With m and s² the resulting moments, prior = 1/s² - precision, and its pull keeps m.
    """
    size = len(of_global)
    by_slope, space = np.empty((2, len(pull), size)), np.empty((3, size))
    evidence, by_global, chances, scratch, local = by_slope[0], by_slope[1], space[0], space[1], space[2]
    copy(of_global, chances)
    for j in range(len(pull)):
        half, widest = pull[j] * pull[j] / 2, 1 / (precision[j] + prior_precisions[-1])
        for k in range(size):  # the widest prior's exponent is taken off, against overflow
            variance = 1 / (precision[j] + prior_precisions[k])
            evidence[j, k] = math.sqrt(variance * prior_precisions[k]) * exp(half * (variance - widest))
        project(given_global, size, evidence[j], by_global[j])
        for k in range(size):
            chances[k] += log(by_global[j, k])
    best = -np.inf
    for k in range(size):
        best = max(best, chances[k])
    for k in range(size):
        chances[k] = exp(chances[k] - best)
    for j in range(len(pull)):
        for k in range(size):
            scratch[k] = chances[k] / by_global[j, k]
        combine(given_global, scratch, local)
        total = first = second = 0.0
        for k in range(size):
            chance, variance = local[k] * evidence[j, k], 1 / (precision[j] + prior_precisions[k])
            total += chance
            first += chance * variance
            second += chance * variance * variance
        first /= total
        variance = first + pull[j] * pull[j] * max(second / total - first * first, 0.0)
        # Where a slope may be zero or large, s² can exceed 1 / precision, which would need a negative prior.
        prior[j] = max(1 / variance - precision[j], 1 / (slab * slab))
        prior_pull[j] = pull[j] * (first * (precision[j] + prior[j]) - 1)


@cache
def _horseshoe_grid(slab: float, shrinkage: float) -> tuple[Array, Array, Array]:
    """Prior precisions, their chances given each global scale, and the global scales' log chances."""
    # The logarithm of a half-Cauchy variable has the cdf 2 arctan(exp(·)) / π.
    scales = constants.LOG_SCALES + np.log(min(slab, shrinkage, 1))
    edges = np.concatenate([[-np.inf], (scales[1:] + scales[:-1]) / 2, [np.inf]])
    given_global = np.diff(np.arctan(np.exp(edges - scales[:, None]))) * 2 / np.pi
    of_global = np.log(np.maximum(np.diff(np.arctan(np.exp(edges) / shrinkage)), 1e-300))
    return np.exp(-2 * scales) + slab**-2, given_global, of_global
