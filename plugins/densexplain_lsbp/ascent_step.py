"""One step of coordinate ascent: every factor of the variational posterior is updated once."""

import math
from typing import NamedTuple

import numpy as np

from densexplain_lsbp import slopes
from densexplain_lsbp.approximation import Laws
from densexplain_lsbp.compiled import compiled
from densexplain_lsbp.forms import Problem
from densexplain_lsbp.priors import NORMAL
from densexplain_lsbp.solve import solve
from densexplain_lsbp.sticks import Array


class State(NamedTuple):
    """What one step hands to the next: views of one flat array, so that it can be extrapolated."""

    rows: Array  # each component's share of each row; with `meanfield`, the chance of stopping there
    omega: Array  # the expected Pólya-Gamma variables
    fits: Array  # (regressions, rows)
    log_precisions: Array
    log_priors: Array  # the logarithm of each regression's state of `slopes`


@compiled
def step(problem: Problem, state: State, laws: Laws, shrink: bool) -> float:
    """Update `state` and `laws` in place, and return the ELBO less its constants."""
    y, power = problem.y, problem.power
    components, rows = state.rows.shape
    sticks = components - 1
    shares, weights, targets = _observations(problem, state)
    index, variance = np.dot(problem.loadings.T, state.fits), np.zeros(weights.shape)
    elbo = 0.0
    for r in range(len(problem.kinds)):
        elbo += _regress(problem, state, laws, r, weights, targets, index, variance, shrink)

    fit = np.empty((components, rows))  # each row's expected log likelihood
    for c in range(components):
        shape, rate = problem.shape, problem.rates[c]
        for t in range(rows):
            fit[c, t] = ((y[t] - index[sticks + c, t]) ** 2 + variance[sticks + c, t]) / 2
            shape += power[t] * shares[c, t] / 2
            rate += power[t] * shares[c, t] * fit[c, t]
        laws.shapes[c], laws.rates[c], state.log_precisions[c] = shape, rate, math.log(shape / rate)
        digamma = _digamma(shape)
        level = (digamma - math.log(2 * math.pi * rate)) / 2
        for t in range(rows):
            fit[c, t] = level - shape / rate * fit[c, t]
        elbo -= (shape - problem.shape) * digamma - math.lgamma(shape) + math.lgamma(problem.shape)
        elbo -= problem.shape * math.log(rate / problem.rates[c]) + shape * (problem.rates[c] - rate) / rate

    slack = np.empty((sticks, rows))  # with ±logit / 2, a bound on a gate's expected log probability
    for c in range(sticks):
        for t in range(rows):
            xi = max(math.sqrt(index[c, t] ** 2 + variance[c, t]), 1e-6)
            decay = math.exp(-xi)
            state.omega[c, t], slack[c, t] = (
                (1 - decay) / ((1 + decay) * 2 * xi),
                -math.log(1 + decay) - xi / 2,
            )
    if problem.meanfield:
        return elbo + allocate_by_stick(fit, index, slack, power, state.rows)
    return elbo + allocate(fit, index, slack, power, state.rows)


@compiled
def _observations(problem: Problem, state: State) -> tuple[Array, Array, Array]:
    """The components' shares, and each index's log likelihood: targets * index - weights * index² / 2.

    An extrapolated state may be out of range, and is brought back first.
    """
    components, rows = state.rows.shape
    sticks = components - 1
    shares = np.empty((components, rows))
    weights, targets = np.empty((sticks + components, rows)), np.empty((sticks + components, rows))
    for t in range(rows):
        total, reach = 0.0, 1.0
        for c in range(components):
            shares[c, t] = min(max(state.rows[c, t], 0.0), 1.0)
            total += shares[c, t]
        for c in range(components):
            stop = shares[c, t]
            shares[c, t] = reach * stop if problem.meanfield else stop / total
            if c < sticks:
                trials, stops = (1.0, stop) if problem.meanfield else (reach, shares[c, t])
                weights[c, t] = problem.power[t] * trials * min(max(state.omega[c, t], 1e-12), 0.25)
                targets[c, t] = problem.power[t] * (stops - trials / 2)
            reach = max(reach - shares[c, t], 0.0)
    for c in range(components):
        precision = math.exp(state.log_precisions[c])
        for t in range(rows):
            weights[sticks + c, t] = problem.power[t] * shares[c, t] * precision
            targets[sticks + c, t] = weights[sticks + c, t] * problem.y[t]
    return shares, weights, targets


@compiled
def _regress(
    problem: Problem,
    state: State,
    laws: Laws,
    r: int,
    weights: Array,
    targets: Array,
    index: Array,
    variance: Array,
    shrink: bool,
) -> float:
    """Update regression r, its prior and the indices. Returns minus its divergence from the prior."""
    first, first_slope, end = problem.columns[r, 0], problem.columns[r, 1], problem.columns[r, 2]
    scale, slab, shrinkage = problem.scales[r, 0], problem.scales[r, 1], problem.scales[r, 2]
    kind, loadings, fit, weight = problem.kinds[r], problem.loadings[r], state.fits[r], laws.weights[r]
    X, mean, prior = problem.X[first:end], laws.means[r, first:end], laws.priors[r, first:end]
    (width, rows), skip = X.shape, first_slope - first

    target = np.zeros(rows)
    for t in range(rows):
        weight[t] = 0.0
    for k, loading in enumerate(loadings):
        if loading:
            for t in range(rows):
                index[k, t] -= loading * fit[t]
                weight[t] += loading**2 * weights[k, t]
                target[t] += loading * (targets[k, t] - weights[k, t] * index[k, t])

    hierarchy = np.empty(state.log_priors.shape[1])
    for j in range(len(hierarchy) if kind != NORMAL else 0):
        hierarchy[j] = math.exp(state.log_priors[r, j])
    prior[0] = scale**-2
    slopes.precisions(kind, slab, hierarchy, prior[skip:])
    squares, fit_variance = np.empty(width), laws.variances[r]
    log_determinant = solve(X, weight, np.dot(X, target), prior, mean, squares, fit_variance)

    for t in range(rows):
        fit[t] = 0.0
    for j in range(width):
        squares[j] += mean[j] ** 2
        for t in range(rows):
            fit[t] += mean[j] * X[j, t]
    for k, loading in enumerate(loadings):
        if loading:
            for t in range(rows):
                index[k, t] += loading * fit[t]
                variance[k, t] += loading**2 * fit_variance[t]

    if shrink and kind != NORMAL:
        slopes.update(kind, shrinkage, hierarchy, squares[skip:])
        for j in range(len(hierarchy)):
            state.log_priors[r, j] = math.log(hierarchy[j])
    updated = np.full(width, scale**-2)
    slopes.precisions(kind, slab, hierarchy, updated[skip:])
    bound = (log_determinant + width) / 2 + slopes.bound(kind, shrinkage, hierarchy, width - skip)
    for j in range(width):
        bound -= updated[j] * squares[j] / 2
    return bound


@compiled
def allocate(fit: Array, logits: Array, slack: Array, power: Array, shares: Array) -> float:
    """One categorical law per row, into `shares`. Returns the ELBO's terms in the rows."""
    components, rows = fit.shape
    bound = 0.0
    for t in range(rows):
        passed, best, total = 0.0, -np.inf, 0.0
        for c in range(components):
            shares[c, t] = fit[c, t] + passed
            if c < components - 1:
                shares[c, t] += slack[c, t] + logits[c, t] / 2
                passed += slack[c, t] - logits[c, t] / 2
            best = max(best, shares[c, t])
        for c in range(components):
            # The floor keeps out subnormal numbers, which are very slow to multiply.
            shares[c, t] = math.exp(max(shares[c, t] - best, -200.0))
            total += shares[c, t]
        for c in range(components):
            shares[c, t] /= total
        bound += power[t] * (best + math.log(total))
    return bound


@compiled
def allocate_by_stick(fit: Array, logits: Array, slack: Array, power: Array, stops: Array) -> float:
    """One Bernoulli law per row and stick, as in the paper, updated stick by stick."""
    components, rows = fit.shape
    onward = np.empty(components)  # the expected log likelihood of a row that reaches each stick
    bound = 0.0
    for t in range(rows):
        onward[-1] = fit[-1, t]
        for c in range(components - 2, 0, -1):
            stop = min(max(stops[c, t], 0.0), 1.0)
            onward[c] = stop * fit[c, t] + (1 - stop) * onward[c + 1]
        reach, total = 1.0, 0.0
        for c in range(components - 1):
            odds = logits[c, t] + reach * (fit[c, t] - onward[c + 1])
            stop = stops[c, t] = 1 / (1 + math.exp(min(-odds, 200.0)))
            entropy = max(odds, 0.0) + math.log1p(math.exp(-abs(odds))) - stop * odds
            total += reach * stop * fit[c, t] + slack[c, t] + (stop - 0.5) * logits[c, t] + entropy
            reach *= 1 - stop
        bound += power[t] * (total + reach * fit[-1, t])
    return bound


@compiled
def _digamma(x: float) -> float:
    total = 0.0
    while x < 16:
        total -= 1 / x
        x += 1
    u = x**-2
    return total + math.log(x) - 0.5 / x - u * (1 / 12 - u * (1 / 120 - u * (1 / 252 - u / 240)))
