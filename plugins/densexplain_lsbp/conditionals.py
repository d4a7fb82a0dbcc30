"""The Gibbs sampler's full conditionals, compiled. They are handed their random numbers and work in place.

Regressors are transposed, (coefficients, rows). Rows are sorted by component, so that a component's rows,
and the rows that reach a stick, are one contiguous run: from `edges[c]` to `edges[c + 1]`, or to the end.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from densexplain_lsbp.sticks import Array

Positions = NDArray[np.intp]

# Sums may be reordered, which lets them use vector instructions. NaN and infinity keep their meaning.
compiled = njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")


@compiled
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
    """Draw each row's component. Fills `reached` with the logits of the sticks reached, and counts them."""
    components, rows = len(kernels), len(y)
    logits, scores = _product(gates, Z), _product(kernels, X)
    factors = np.empty(components)
    chosen = np.empty(rows, np.intp)
    roots = np.sqrt(precisions)
    for c in range(components + 1):
        edges[c] = 0
    for t in range(rows):
        # A weight is exp(score) * factor. The score takes all that could underflow.
        passed, left, best = 0.0, 1.0, -np.inf
        for c in range(components):
            score = passed - 0.5 * precisions[c] * (y[t] - scores[c, t]) ** 2
            if c < components - 1:
                logit = logits[c, t]
                left /= 1 + math.exp(-abs(logit))
                score += min(logit, 0.0)
                passed -= max(logit, 0.0)
            scores[c, t], factors[c], best = score, left * roots[c], max(best, score)
        total = 0.0
        for c in range(components):
            total += factors[c] * math.exp(max(scores[c, t] - best, -200.0))
            factors[c] = total
        choice = 0
        for c in range(components - 1):
            choice += factors[c] < uniforms[t] * total
        chosen[t] = choice
        edges[choice + 1] += 1
    free = np.empty(components, np.intp)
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


@compiled
def draw_gates(
    Z: Array, order: Positions, edges: Positions, omega: Array, prior: Array, normals: Array, gates: Array
) -> None:
    """Each stick's logistic regression, given the Pólya-Gamma variables of the rows that reach it."""
    rows = len(order)
    ordered, targets = _ordered(Z, order), np.empty(rows)
    used = 0
    for c in range(len(gates)):
        count = rows - edges[c]
        for i in range(count):
            targets[i] = 0.5 if edges[c] + i < edges[c + 1] else -0.5
        _regression(ordered, edges[c], omega[used : used + count], targets, prior[c], normals[c], gates[c])
        used += count


@compiled
def draw_kernels(
    X: Array,
    y: Array,
    order: Positions,
    edges: Positions,
    prior: Array,
    prior_rate: float,
    normals: Array,
    prior_gammas: Array,
    row_normals: Array,
    kernels: Array,
    precisions: Array,
) -> None:
    """Each component's regression, then its precision.

    Gamma(a + n/2) is the sum of a Gamma(a), from `prior_gammas`, and n halved squares of `row_normals`.
    """
    ordered, weights, targets = _ordered(X, order), np.empty(len(y)), np.empty(len(y))
    for c in range(len(kernels)):
        first, count = edges[c], edges[c + 1] - edges[c]
        for i in range(count):
            weights[i], targets[i] = precisions[c], precisions[c] * y[order[first + i]]
        _regression(ordered, first, weights[:count], targets, prior[c], normals[c], kernels[c])
        gamma, rate = prior_gammas[c], prior_rate
        for place in range(first, first + count):
            residual = y[order[place]]
            for j in range(len(X)):
                residual -= ordered[j, place] * kernels[c, j]
            gamma += 0.5 * row_normals[place] ** 2
            rate += 0.5 * residual**2
        precisions[c] = gamma / rate


@compiled
def draw_horseshoe(
    coefficients: Array, shrinkage: float, slab: float, gammas: Array, inverses: Array, prior: Array
) -> None:
    """The scales of Makalic & Schmidt (2016), and from them the slopes' prior precisions.

    `inverses` holds 1/τ² in the intercept's place, then each 1/λ². Each has two standard gamma variables
    in `gammas`: one for its auxiliary variable and one for itself.
    """
    width = coefficients.shape[1]
    for c in range(len(coefficients)):
        rate = gammas[c, 0, 0] / (1 / shrinkage**2 + inverses[c, 0])
        for j in range(1, width):
            half_square = 0.5 * coefficients[c, j] ** 2
            auxiliary = gammas[c, j, 0] / (1 + inverses[c, j])
            inverses[c, j] = gammas[c, j, 1] / (auxiliary + half_square * inverses[c, 0])
            rate += half_square * inverses[c, j]
        inverses[c, 0] = gammas[c, 0, 1] / rate
        for j in range(1, width):
            prior[c, j] = inverses[c, 0] * inverses[c, j] + 1 / slab**2


@compiled
def _regression(
    X: Array, first: int, weights: Array, targets: Array, prior: Array, normals: Array, out: Array
) -> None:
    """Draw from N(S X'targets, S), S = (X' diag(weights) X + diag(prior))^-1, on the rows from `first`."""
    width, count = len(X), len(weights)
    root, weighted = np.empty((width, width)), np.empty(count)
    for j in range(width):
        column = X[j, first : first + count]
        projection = 0.0
        for t in range(count):
            weighted[t] = weights[t] * column[t]
            projection += targets[t] * column[t]
        # Row j of the precision matrix goes straight into its Cholesky factor.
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
                root[j, j] = math.sqrt(max(entry, 0.0) + prior[j])  # below zero by rounding only
        out[j] = projection / root[j, j]
    for j in range(width - 1, -1, -1):
        value = out[j] + normals[j]
        for k in range(j + 1, width):
            value -= root[k, j] * out[k]
        out[j] = value / root[j, j]


@compiled
def _product(coefficients: Array, X: Array) -> Array:
    result = np.zeros((len(coefficients), X.shape[1]))
    for c in range(len(coefficients)):
        for j in range(len(X)):
            coefficient = coefficients[c, j]
            for t in range(X.shape[1]):
                result[c, t] += coefficient * X[j, t]
    return result


@compiled
def _ordered(X: Array, order: Positions) -> Array:
    result = np.empty(X.shape)
    for j in range(len(X)):
        for place in range(len(order)):
            result[j, place] = X[j, order[place]]
    return result
