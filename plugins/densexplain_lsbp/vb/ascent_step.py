"""One step of coordinate ascent: every factor of the variational posterior is updated once.

An "index" is a gate's logit or a kernel's mean. Given each row's shares in the components, the expected log
likelihood is quadratic in every index: exactly for a kernel, and by the Pólya-Gamma bound for a gate. So each
regression has a normal update. The precisions follow, then the Pólya-Gamma variables, and last the shares.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import objmode

from densexplain_lsbp.arithmetic import cached, combine, exp, inner, log, project
from densexplain_lsbp.constants import NARROW
from densexplain_lsbp.priors import NORMAL
from densexplain_lsbp.sticks import Array
from densexplain_lsbp.vb import slopes
from densexplain_lsbp.vb.approximation import Laws
from densexplain_lsbp.vb.forms import Problem
from densexplain_lsbp.vb.regression import solve_apart, solve_narrow, solve_wide


class State(NamedTuple):
    """What one step hands to the next: views of one flat array, so that it can be extrapolated."""

    rows: Array  # each component's share of each row; with `meanfield`, the chance of stopping there
    omega: Array  # the expected Pólya-Gamma variables
    fits: Array  # (regressions, rows)
    means: Array
    log_precisions: Array
    log_priors: Array  # the logarithm of each regression's state of `slopes`


@cached
def step(
    problem: Problem, state: State, laws: Laws, shrink: bool, exact: bool | None, apart: bool | None
) -> float:
    """Update `state` and `laws` in place, and return the ELBO less its constants.

    `shrink` lets the horseshoes' scales move. The paper's algorithm is `exact`. In the other, the
    coefficients of a wide regression are taken `apart`, as independent. Each is None and not False where it
    does not hold, because numba skips compiling a branch that None rules out.
    """
    y, power = problem.y, problem.power
    components, rows = state.rows.shape
    sticks = components - 1
    space = np.empty((7, sticks + components, rows))
    weights, targets, index, variance = space[0], space[1], space[2], space[3]
    shares, fit, slack = space[4, :components], space[5, :components], space[6, :sticks]
    _observe(problem, state, shares, weights, targets, index[0], variance[0])
    for k in range(len(index)):
        for t in range(rows):
            index[k, t] = variance[k, t] = 0.0
    for r in range(len(problem.kinds)):
        _spread(problem.loadings[r], 1, state.fits[r], index)

    elbo = 0.0
    for r in range(len(problem.kinds)):
        loadings, weight, target = problem.loadings[r], laws.weights[r], fit[0]
        _spread(loadings, -1, state.fits[r], index)
        for t in range(rows):
            weight[t] = target[t] = 0.0
        for k in range(len(loadings)):
            for t in range(rows if loadings[k] else 0):
                weight[t] += weights[k, t]
                target[t] += targets[k, t] - weights[k, t] * index[k, t]
        elbo += _regress(problem, state, laws, r, target, shrink, exact, apart)
        _spread(loadings, 1, state.fits[r], index)
        _spread(loadings, 1, laws.variances[r], variance)

    # τ_c ~ Gamma(a + Σ share / 2, b + Σ share E(error²) / 2).
    # `fit` gets each row's expected log density in each component: (E log τ - log 2π - E τ E(error²)) / 2.
    for c in range(components):
        shape, rate, mean, doubt = problem.shape, problem.rates[c], index[sticks + c], variance[sticks + c]
        for t in range(rows):
            fit[c, t] = ((y[t] - mean[t]) * (y[t] - mean[t]) + doubt[t]) / 2
            shape += power[t] * shares[c, t] / 2
            rate += power[t] * shares[c, t] * fit[c, t]
        laws.shapes[c], laws.rates[c], state.log_precisions[c] = shape, rate, math.log(shape / rate)
        digamma = _digamma(shape)
        level = (digamma - math.log(2 * math.pi * rate)) / 2
        for t in range(rows):
            fit[c, t] = level - shape / rate * fit[c, t]
        elbo -= (shape - problem.shape) * digamma - math.lgamma(shape) + math.lgamma(problem.shape)
        elbo -= problem.shape * math.log(rate / problem.rates[c]) + shape * (problem.rates[c] - rate) / rate

    for c in range(sticks):
        _bound_gate(index[c], variance[c], state.omega[c], slack[c])
    if exact is not None:
        return elbo + allocate_by_stick(fit, index, slack, power, state.rows)
    return elbo + allocate(fit, index, slack, power, state.rows)


@inner
def _observe(
    problem: Problem, state: State, shares: Array, weights: Array, targets: Array, total: Array, reach: Array
) -> None:
    """The components' shares, and each index's log likelihood: targets * index - weights * index² / 2.

    A gate has weights = n ω and targets = share - n / 2, where n is the chance that the row reaches it, or 1
    with `meanfield`. A kernel has weights = share × τ and targets = weights × y. All are times the row's
    power. Extrapolation can push shares and ω out of their ranges, so they are clipped first.
    """
    y, power, meanfield = problem.y, problem.power, problem.meanfield
    components, rows = shares.shape
    sticks = components - 1
    for t in range(rows):
        total[t], reach[t] = 0.0, 1.0
    for c in range(components):
        for t in range(rows):
            shares[c, t] = _within(state.rows[c, t], 0.0, 1.0)
            total[t] += shares[c, t]
    for c in range(components):
        share, precision = shares[c], math.exp(state.log_precisions[c])
        for t in range(rows if c < sticks else 0):
            trials = 1.0 if meanfield else reach[t]
            weights[c, t] = power[t] * trials * _within(state.omega[c, t], 1e-12, 0.25)
            targets[c, t] = power[t] * ((share[t] if meanfield else share[t] / total[t]) - trials / 2)
        for t in range(rows):
            share[t] *= reach[t] if meanfield else 1 / total[t]
            reach[t] = _within(reach[t] - share[t], 0.0, 1.0)
        weight, target = weights[sticks + c], targets[sticks + c]
        for t in range(rows):
            weight[t] = power[t] * share[t] * precision
            target[t] = weight[t] * y[t]


@inner
def _within(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@inner
def _spread(loadings: Array, sign: int, values: Array, indices: Array) -> None:
    """Add a regression's values to the indices that it is part of, or take them away."""
    for k in range(len(loadings)):
        for t in range(len(values) if loadings[k] else 0):
            indices[k, t] += sign * values[t]


@inner
def _regress(
    problem: Problem,
    state: State,
    laws: Laws,
    r: int,
    target: Array,
    shrink: bool,
    exact: bool | None,
    apart: bool | None,
) -> float:
    """Update regression r and its prior. Returns minus its divergence from the prior."""
    first, first_slope, end = problem.columns[r, 0], problem.columns[r, 1], problem.columns[r, 2]
    scale, slab, shrinkage = problem.scales[r, 0], problem.scales[r, 1], problem.scales[r, 2]
    X, mean, prior = problem.X[first:end], state.means[r, first:end], laws.priors[r, first:end]
    kind, log_priors, width, skip = problem.kinds[r], state.log_priors[r], len(X), first_slope - first

    space = np.empty((4, width + len(log_priors)))
    shift, squares, updated = space[0, :width], space[1, :width], space[2, :width]
    hierarchy = space[3, : len(log_priors) if kind != NORMAL else 0]
    for j in range(len(hierarchy)):
        hierarchy[j] = exp(log_priors[j])
    prior[0] = updated[0] = 1 / (scale * scale)
    slopes.precisions(kind, slab, hierarchy, prior[skip:])
    project(X, width, target, shift)
    regression = X, laws.weights[r], shift, prior, mean, squares, laws.variances[r]
    if apart is not None and width > NARROW:
        log_determinant = solve_apart(*regression)
    elif exact is not None and width > NARROW:
        with objmode(log_determinant="float64"):
            log_determinant = solve_wide(*regression)
    else:
        log_determinant = solve_narrow(*regression)
    combine(X, mean, state.fits[r])
    for j in range(width):
        squares[j] += mean[j] * mean[j]

    if shrink and kind != NORMAL:
        slopes.update(kind, shrinkage, hierarchy, squares[skip:])
        for j in range(len(hierarchy)):
            log_priors[j] = log(hierarchy[j])
    slopes.precisions(kind, slab, hierarchy, updated[skip:])
    bound = (log_determinant + width) / 2 + slopes.bound(kind, shrinkage, hierarchy, width - skip)
    for j in range(width):
        bound -= updated[j] * squares[j] / 2
    return bound


@inner
def _bound_gate(logits: Array, variances: Array, omega: Array, slack: Array) -> None:
    """E log expit(±logit) ≥ ±E(logit) / 2 + slack (Jaakkola & Jordan, 2000).

    With ξ² = E(logit²), slack = -log(1 + e^-ξ) - ξ / 2, and omega = E PG(1, ξ) = tanh(ξ / 2) / 2ξ.
    """
    for t in range(len(logits)):
        xi = math.sqrt(logits[t] * logits[t] + variances[t] + 1e-12)
        decay = exp(-xi)
        omega[t], slack[t] = (1 - decay) / ((1 + decay) * 2 * xi), -log(1 + decay) - xi / 2


@cached
def allocate(fit: Array, logits: Array, slack: Array, power: Array, shares: Array) -> float:
    """share_c ∝ exp(fit_c + E log ν_c + Σ_{l<c} E log(1 - ν_l)), with the gates' bounds for the E log.

    Returns the ELBO's terms in the rows, which are the logarithms of the normalising sums.
    """
    components, rows = fit.shape
    space = np.empty((3, rows))
    passed, best, total = space[0], space[1], space[2]
    for t in range(rows):
        passed[t], best[t], total[t] = 0.0, -np.inf, 0.0
    for c in range(components):
        share = shares[c]
        for t in range(rows):
            share[t] = fit[c, t] + passed[t]
        for t in range(rows if c < components - 1 else 0):
            share[t] += slack[c, t] + logits[c, t] / 2
            passed[t] += slack[c, t] - logits[c, t] / 2
        for t in range(rows):
            best[t] = best[t] if best[t] > share[t] else share[t]
    for c in range(components):
        share = shares[c]
        for t in range(rows):
            # The floor keeps out subnormal numbers, which are very slow to multiply.
            share[t] = exp(_within(share[t] - best[t], -200.0, 0.0))
            total[t] += share[t]
    bound = 0.0
    for t in range(rows):
        bound += power[t] * (best[t] + log(total[t]))
        total[t] = 1 / total[t]
    for c in range(components):
        for t in range(rows):
            shares[c, t] *= total[t]
    return bound


@cached
def allocate_by_stick(fit: Array, logits: Array, slack: Array, power: Array, stops: Array) -> float:
    """Step 1 of the paper's algorithm: the chance that each row stops at each stick, one stick at a time.

    logit(stop_c) = E(logit_c) + P(reaching c) × (fit_c - the expected fit of going on). Returns the ELBO's
    terms in the rows.
    """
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


@inner
def _digamma(x: float) -> float:
    """ψ(x) = ψ(x + 1) - 1 / x up to 16, and from there its asymptotic series. numba cannot call scipy's."""
    total = 0.0
    while x < 16:
        total -= 1 / x
        x += 1
    u = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - u * (1 / 12 - u * (1 / 120 - u * (1 / 252 - u / 240)))
