"""From a variational fit to a posterior whose spread can be believed. Importing this loads numba.

The fit's independent factors make it too sure in two ways, and each is undone here.

- It takes each row's component as known. The regressions' weights are replaced by the Fisher information of
  the mixture itself, in which the components are summed out.
- It takes each slope's shrinkage as known, so a doubtful slope is held near zero with false confidence.
  Expectation propagation (Minka, 2001) averages over the horseshoe's scales instead.
"""

from functools import cache

import numpy as np

from densexplain_lsbp.approximation import Approximation, Laws
from densexplain_lsbp.forms import Problem
from densexplain_lsbp.priors import HORSESHOE
from densexplain_lsbp.solve import solve_each
from densexplain_lsbp.sticks import Array, stick_weights

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
# Where components coincide, the information vanishes but the likelihood is not flat. So this share of the
# fit's own weights stays.
_KEPT = 0.1
_ROUNDS = 6
_DAMPING = 0.7
_LOG_SCALES = np.linspace(-9, 5, 29)  # of a slope's prior, and of the horseshoe's global scale


def widen(fit: Approximation) -> Approximation:
    problem, laws = fit.problem, fit.laws
    information, of_precisions = fisher_information(problem, fit.indices(), laws.shapes / laws.rates)
    weights = _KEPT * laws.weights + (1 - _KEPT) * information
    shapes = problem.shape + _KEPT * (laws.shapes - problem.shape) + (1 - _KEPT) * of_precisions
    # At the fit's mean the likelihood's slope just balances the prior's, which fixes its linear term.
    pulls = (weights * (laws.means @ problem.X)) @ problem.X.T + laws.priors * laws.means
    priors, prior_pulls = laws.priors.copy(), np.zeros_like(pulls)

    sparse = problem.kinds == HORSESHOE
    alike = [sparse & (problem.columns[:, 1] == slope) for slope in set(problem.columns[sparse, 1].tolist())]
    means, variances, fit_variances = solve_each(problem, weights, pulls, priors)
    for _ in range(_ROUNDS if alike else 0):
        for regressions in alike:
            first = regressions.argmax()
            at = regressions, slice(*problem.columns[first, 1:])
            precision = np.maximum(1 / variances[at] - priors[at], 1e-12)
            pull = means[at] / variances[at] - prior_pulls[at]
            prior, prior_pull = horseshoe_stand_in(precision, pull, *problem.scales[first, 1:])
            priors[at] += _DAMPING * (prior - priors[at])
            prior_pulls[at] += _DAMPING * (prior_pull - prior_pulls[at])
        means, variances, fit_variances = solve_each(problem, weights, pulls + prior_pulls, priors)
    rates = laws.rates * shapes / laws.shapes
    return fit._replace(laws=Laws(means, priors, weights, fit_variances, shapes, rates))


def fisher_information(problem: Problem, indices: Array, precisions: Array) -> tuple[Array, Array]:
    """What each row tells about each regression's fit, and what all tell about each log precision."""
    logits, means = np.split(indices, [len(precisions) - 1])
    outcomes = means[:, None] + (precisions[:, None] ** -0.5 * _NODES)[:, :, None]
    chances = stick_weights(logits, axis=0)[:, None] * _NODE_WEIGHTS[:, None] / _NODE_WEIGHTS.sum()
    of_fits, of_precisions = np.zeros((len(problem.kinds), len(problem.y))), np.zeros(len(precisions))
    for outcome, chance in zip(outcomes, problem.power * chances, strict=True):
        by_index, by_precision = scores(indices, precisions, outcome)
        of_fits += np.einsum("nt,nrt->rt", chance, (problem.loadings @ by_index) ** 2)
        of_precisions += np.einsum("nt,nct->c", chance, by_precision**2)
    return of_fits, of_precisions


def scores(indices: Array, precisions: Array, y: Array) -> tuple[Array, Array]:
    """The derivatives of log f(y) by each index and each log precision, for y of shape (..., rows)."""
    sticks = len(precisions) - 1
    logits, errors = indices[:sticks], y[..., None, :] - indices[sticks:]
    pulls = precisions[:, None] * errors
    squares = pulls * errors
    levels = np.log(np.maximum(stick_weights(logits, axis=0), 1e-300) * np.sqrt(precisions)[:, None])
    joint = levels - squares / 2
    shares = np.exp(np.maximum(joint - joint.max(axis=-2, keepdims=True), -100))
    shares /= shares.sum(axis=-2, keepdims=True)
    reach = np.triu(np.ones((sticks, sticks + 1))) @ shares
    by_logit = shares[..., :-1, :] - reach * (1 + np.tanh(logits / 2)) / 2
    return np.concatenate([by_logit, shares * pulls], axis=-2), shares * (1 - squares) / 2


def horseshoe_stand_in(precision: Array, pull: Array, slab: float, shrinkage: float) -> tuple[Array, Array]:
    """The normal prior that gives each slope the posterior mean and variance that the horseshoe gives it.

    Likelihoods and priors are exp(pull β - precision β² / 2). The last axis shares a global scale.
    """
    prior_precisions, given_global, of_global = _horseshoe_grid(slab, shrinkage)
    variances = 1 / (precision[..., None] + prior_precisions)
    means = variances * pull[..., None]
    exponents = means * pull[..., None] / 2
    evidence = np.sqrt(variances * prior_precisions)
    evidence *= np.exp(np.maximum(exponents - exponents.max(axis=-1, keepdims=True), -100))
    by_global = evidence @ given_global.T
    log_global = np.log(by_global).sum(axis=-2, keepdims=True) + of_global
    chances = np.exp(np.maximum(log_global - log_global.max(axis=-1, keepdims=True), -100))
    chances = evidence * ((chances / (chances.sum(axis=-1, keepdims=True) * by_global)) @ given_global)
    mean = (chances * means).sum(axis=-1)
    variance = (chances * (variances + (means - mean[..., None]) ** 2)).sum(axis=-1)
    # A slope that may be large or zero can be wider than its likelihood, which no normal prior can give.
    prior = np.maximum(1 / variance - precision, slab**-2)
    return prior, mean * (precision + prior) - pull


@cache
def _horseshoe_grid(slab: float, shrinkage: float) -> tuple[Array, Array, Array]:
    """Prior precisions, their chances given each global scale, and the global scales' log chances."""
    # The logarithm of a half-Cauchy variable has the cdf 2 arctan(exp(·)) / π.
    scales = _LOG_SCALES + np.log(min(slab, shrinkage, 1))
    edges = np.concatenate([[-np.inf], (scales[1:] + scales[:-1]) / 2, [np.inf]])
    given_global = np.diff(np.arctan(np.exp(edges - scales[:, None]))) * 2 / np.pi
    of_global = np.log(np.maximum(np.diff(np.arctan(np.exp(edges) / shrinkage)), 1e-300))
    return np.exp(-2 * scales) + slab**-2, given_global, of_global
