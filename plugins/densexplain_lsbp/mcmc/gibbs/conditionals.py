"""The full conditionals of the paper's Algorithm 1, compiled. They are given their random numbers.

Regressors are transposed, (coefficients, rows). `order` sorts the rows by their component, so component c
has the rows `order[edges[c] : edges[c + 1]]`, and the rows that reach its stick are `order[edges[c] :]`.
"""

import math

import numpy as np
from numpy.typing import NDArray

from densexplain_lsbp.arithmetic import cached
from densexplain_lsbp.sticks import Array

Positions = NDArray[np.intp]
PriorNumbers = tuple[float, float, float]  # 1 with a horseshoe and 0 without; 1 / scale²; 1 / slab²


@cached
def allocate(
    Z: Array,
    X: Array,
    y: Array,
    gates: Array,
    kernels: Array,
    precisions: Array,
    uniforms: Array,
    order: Positions,
    edges: Positions,
    reached: Array,
) -> int:
    """Step 1: draw each row's component, with P(c) ∝ ν_c ∏_{l<c} (1 − ν_l) √τ_c φ(√τ_c (y − x'β_c)).

    Fills `order` and `edges`. `reached` gets, stick by stick, the logit of each row that reaches the stick,
    and their number is returned.
    """
    components, rows = len(kernels), len(y)
    logits, exponents = _product(gates, Z), _product(kernels, X)
    factors, roots = np.empty(components), np.sqrt(precisions)
    chosen = np.empty(rows, np.intp)
    for c in range(components + 1):
        edges[c] = 0
    for t in range(rows):
        # ν = exp(min(logit, 0)) / (1 + exp(−|logit|)), and likewise 1 − ν. The numerators can underflow, so
        # they join the normal density's exponent. P(c) is then ∝ factors[c] * exp(exponents[c, t]).
        passed, left, best = 0.0, 1.0, -np.inf
        for c in range(components):
            exponent = passed - 0.5 * precisions[c] * (y[t] - exponents[c, t]) ** 2
            if c < components - 1:
                logit = logits[c, t]
                left /= 1 + math.exp(-abs(logit))
                exponent += min(logit, 0.0)
                passed -= max(logit, 0.0)
            exponents[c, t], factors[c], best = exponent, left * roots[c], max(best, exponent)
        total = 0.0
        for c in range(components):
            total += factors[c] * math.exp(max(exponents[c, t] - best, -200.0))
            factors[c] = total
        choice = 0
        for c in range(components - 1):
            choice += factors[c] < uniforms[t] * total
        chosen[t] = choice
        edges[choice + 1] += 1

    free = np.empty(components, np.intp)  # a counting sort: each component's next place in `order`
    for c in range(components):
        free[c] = edges[c]
        edges[c + 1] += edges[c]
    for t in range(rows):
        order[free[chosen[t]]] = t
        free[chosen[t]] += 1
    count = 0
    for c in range(components - 1):
        for place in range(edges[c], rows):
            reached[count] = logits[c, order[place]]
            count += 1
    return count


@cached
def draw_gates(
    Z: Array,
    order: Positions,
    edges: Positions,
    omega: Array,
    prior: PriorNumbers,
    inverses: Array,
    normals: Array,
    gates: Array,
) -> None:
    """Step 2a: ψ_c ~ N(S Z'κ, S) with S = (Z' diag(ω) Z + prior precision)⁻¹, on the rows that reach stick c.

    κ is ½ in a row that stops there, and −½ in one that goes on.
    """
    rows = len(order)
    ordered, kappa = _ordered(Z, order), np.empty(rows)
    used = 0
    for c in range(len(gates)):
        count = rows - edges[c]
        for i in range(count):
            kappa[i] = 0.5 if edges[c] + i < edges[c + 1] else -0.5
        weights = omega[used : used + count]
        _regression(ordered, edges[c], weights, kappa, prior, inverses[c], normals[c], gates[c])
        used += count


@cached
def draw_horseshoe(coefficients: Array, shrinkage: float, gammas: Array, inverses: Array) -> None:
    """Step 2b: the scales of K coefficients b_j ~ N(0, λ_j² τ²), as in Makalic & Schmidt (2016).

    1/η_j ~ Gamma(1, 1 + 1/λ_j²),           1/λ_j² ~ Gamma(1, 1/η_j + b_j² / 2τ²),
    1/ξ ~ Gamma(1, 1/shrinkage² + 1/τ²),    1/τ² ~ Gamma((K + 1) / 2, 1/ξ + Σ_j b_j² / 2λ_j²).

    `gammas` holds these variables at a rate of 1: for each scale, its auxiliary one and then its own.
    """
    unshrunk = coefficients.shape[1] - inverses.shape[1] + 1
    for c in range(len(coefficients)):
        rate = gammas[c, 0, 0] / (1 / shrinkage**2 + inverses[c, 0])
        for j in range(1, inverses.shape[1]):
            half_square = 0.5 * coefficients[c, unshrunk + j - 1] ** 2
            auxiliary = gammas[c, j, 0] / (1 + inverses[c, j])
            inverses[c, j] = gammas[c, j, 1] / (auxiliary + half_square * inverses[c, 0])
            rate += half_square * inverses[c, j]
        inverses[c, 0] = gammas[c, 0, 1] / rate


@cached
def draw_kernels(
    X: Array,
    y: Array,
    order: Positions,
    edges: Positions,
    prior: PriorNumbers,
    inverses: Array,
    prior_rate: float,
    normals: Array,
    prior_gammas: Array,
    row_normals: Array,
    kernels: Array,
    precisions: Array,
) -> None:
    """Steps 3 and 4, on the n rows of component c.

    β_c ~ N(S τ_c X'y, S) with S = (τ_c X'X + prior precision)⁻¹, and τ_c ~ Gamma(a + n/2, b + |y − Xβ_c|²/2).
    Since n is not known beforehand, Gamma(a + n/2, 1) is built as a Gamma(a, 1), from `prior_gammas`, plus
    half the squares of n `row_normals`.
    """
    ordered, weights, targets = _ordered(X, order), np.empty(len(y)), np.empty(len(y))
    for c in range(len(kernels)):
        first, count = edges[c], edges[c + 1] - edges[c]
        for i in range(count):
            weights[i], targets[i] = precisions[c], precisions[c] * y[order[first + i]]
        _regression(ordered, first, weights[:count], targets, prior, inverses[c], normals[c], kernels[c])
        gamma, rate = prior_gammas[c], prior_rate
        for place in range(first, first + count):
            residual = y[order[place]]
            for j in range(len(X)):
                residual -= ordered[j, place] * kernels[c, j]
            gamma += 0.5 * row_normals[place] ** 2
            rate += 0.5 * residual**2
        precisions[c] = gamma / rate


@cached
def _regression(
    X: Array,
    first: int,
    weights: Array,
    targets: Array,
    prior: PriorNumbers,
    inverses: Array,
    normals: Array,
    out: Array,
) -> None:
    """Draw from N(S X'targets, S), where S⁻¹ = X' diag(weights) X + prior precision, on rows from `first`.

    With the Cholesky factor S⁻¹ = LL', the draw is L'⁻¹ (L⁻¹ X'targets + normals).
    """
    width, count = len(X), len(weights)
    horseshoe, of_intercept, of_slab = prior
    unshrunk = width - len(inverses) + 1
    root, weighted = np.empty((width, width)), np.empty(count)
    for j in range(width):
        column = X[j, first : first + count]
        projection = 0.0
        for t in range(count):
            weighted[t] = weights[t] * column[t]
            projection += targets[t] * column[t]
        own = of_intercept if j < unshrunk else of_slab + horseshoe * inverses[0] * inverses[j - unshrunk + 1]
        for k in range(j + 1):
            other = X[k, first : first + count]
            entry = 0.0
            for t in range(count):
                entry += weighted[t] * other[t]
            for i in range(k):
                entry -= root[j, i] * root[k, i]
            if k < j:
                root[j, k] = entry / root[k, k]
                projection -= root[j, k] * out[k]
            else:
                root[j, j] = math.sqrt(max(entry, 0.0) + own)  # `entry` is negative by rounding only
        out[j] = projection / root[j, j]
    for j in range(width - 1, -1, -1):
        value = out[j] + normals[j]
        for k in range(j + 1, width):
            value -= root[k, j] * out[k]
        out[j] = value / root[j, j]


@cached
def _product(coefficients: Array, X: Array) -> Array:
    """coefficients @ X."""
    result = np.zeros((len(coefficients), X.shape[1]))
    for c in range(len(coefficients)):
        for j in range(len(X)):
            coefficient = coefficients[c, j]
            for t in range(X.shape[1]):
                result[c, t] += coefficient * X[j, t]
    return result


@cached
def _ordered(X: Array, order: Positions) -> Array:
    """X[:, order]."""
    result = np.empty(X.shape)
    for j in range(len(X)):
        for place in range(len(order)):
            result[j, place] = X[j, order[place]]
    return result
