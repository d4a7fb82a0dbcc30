"""Moves of one gate or one kernel, given all the others. They are inner, and work in place.

The likelihood is the mixture's own, with no component drawn for each row. Given drawn components, a steep
gate must keep separating the same rows, so it could hardly move. A move is given the current log likelihood,
and returns the new one.
"""

import math
from typing import NamedTuple

import numpy as np

from densexplain_lsbp.arithmetic import (
    combine,
    copy,
    exp,
    factorise,
    inner,
    project,
    solve_lower,
    solve_upper,
    sum_of_logs,
)
from densexplain_lsbp.sticks import Array

# Leapfrog steps shrink, and grow in number, with the fourth root of the coefficients (Beskos et al., 2013).
_STEP, _LONGEST_STEP, _STEPS = 2.5, 1.6, 1.6
_STRETCH = 0.5  # the standard deviation of the factor's logarithm


class Likelihood(NamedTuple):
    """Each row's density as a function of one linear index. A `precision` of zero marks a gate.

    The other gates and kernels are summed into `first` and `second`.
    Gate: expit(index) * first + expit(-index) * second.
    Kernel: first + second * sqrt(precision) * exp(shift - precision * (y - index)² / 2).
    """

    first: Array
    second: Array
    y: Array
    shift: Array
    precision: float
    power: float


class Block(NamedTuple):
    """A gate or a kernel, and the numbers of its `Prior`."""

    X: Array  # (coefficients, rows)
    variances: Array  # of the regressors
    coefficients: Array
    linear_index: Array  # coefficients @ X
    inverses: Array  # the horseshoe's 1/τ² in the intercept's place, then each 1/λ²
    prior: tuple[bool, float, float, float]  # horseshoe, scale, shrinkage, slab


@inner
def accepts(log_ratio: float, rng: np.random.Generator) -> bool:
    return log_ratio > -rng.standard_exponential()


@inner
def log_likelihood(rows: Likelihood, index: Array, densities: Array) -> float:
    first, second, y, shift, precision, power = rows
    if precision == 0:
        for t in range(len(index)):
            odds = exp(index[t])
            densities[t] = (odds * first[t] + second[t]) / (1 + odds)
    else:
        root = math.sqrt(precision)
        for t in range(len(index)):
            error = y[t] - index[t]
            densities[t] = first[t] + second[t] * root * exp(shift[t] - 0.5 * precision * error * error)
    return power * sum_of_logs(densities)


@inner
def _scores(rows: Likelihood, index: Array, out: Array) -> None:
    """The log likelihood's derivative in each row's index."""
    first, second, y, shift, precision, power = rows
    if precision == 0:
        for t in range(len(index)):
            odds = exp(index[t])
            out[t] = power * odds * (first[t] - second[t]) / ((1 + odds) * (odds * first[t] + second[t]))
    else:
        root = math.sqrt(precision)
        for t in range(len(index)):
            error = y[t] - index[t]
            own = second[t] * root * exp(shift[t] - 0.5 * precision * error * error)
            out[t] = power * precision * error * own / (first[t] + own)


@inner
def _curvatures(rows: Likelihood, logit_spread: float, out: Array) -> None:
    """Roughly each row's Fisher information about its index, for the mass matrix.

    It must not depend on the current index, or the move would not be reversible.
    """
    first, second, _, shift, precision, power = rows
    if precision == 0:  # the mean of ν(1 - ν) is ¼ for a flat gate, and falls as its logits spread out
        slope = power / (4 + logit_spread)
        for t in range(len(out)):
            contrast = (first[t] - second[t]) / (first[t] + second[t])
            out[t] = slope * contrast * contrast
    else:  # τ times the row's share in this kernel, taking its error to be one standard deviation
        root = math.sqrt(precision)
        for t in range(len(out)):
            own = second[t] * root * exp(shift[t] - 0.5)
            out[t] = power * precision * own / (first[t] + own)


@inner
def draw_scales(block: Block, rng: np.random.Generator) -> None:
    """Gibbs steps for each slope's whole scale s_j = λ_j τ, and then for τ given the s_j.

    With E a standard exponential: 1/s_j² = E / (a_j + b_j²/2), where a_j = E / (1/τ² + 1/s_j²) is auxiliary.
    For K slopes and new a_j, 1/τ² ~ Gamma((K + 1) / 2, Σ_j a_j + E / (1/τ² + 1/shrinkage²)). Makalic and
    Schmidt (2016) draw τ given the λ_j instead. The slopes then pin τ down, and it mixes slowly.
    """
    coefficients, inverses, shrinkage = block.coefficients, block.inverses, block.prior[2]
    overall, normal = inverses[0], rng.standard_normal()
    chi_square, rate = normal * normal, rng.standard_exponential() / (overall + 1 / (shrinkage * shrinkage))
    for j in range(1, len(inverses)):
        auxiliary = rng.standard_exponential() / (overall + overall * inverses[j])
        inverses[j] = rng.standard_exponential() / (auxiliary + 0.5 * coefficients[j] * coefficients[j])
        rate += rng.standard_exponential() / (overall + inverses[j])
        normal = rng.standard_normal()
        chi_square += normal * normal
    inverses[0] = 0.5 * chi_square / rate
    for j in range(1, len(inverses)):
        inverses[j] /= inverses[0]


@inner
def leapfrog(
    block: Block, rows: Likelihood, current: float, by_row: Array, square: Array, rng: np.random.Generator
) -> float:
    """A short Hamiltonian trajectory of the coefficients, of a random step size so that none is tuned.

    The mass matrix is X diag(curvatures) X' + prior precision = LL', a guess at the posterior precision.
    A leapfrog step is momentum += size × L⁻¹ gradient, and then position += size × L'⁻¹ momentum.
    `by_row` and `square` are working space.
    """
    X, variances, coefficients, index, inverses, (horseshoe, scale, _, slab) = block
    width, moved, values = len(X), by_row[0], by_row[1]
    prior, position, momentum, change = square[width], square[width + 1], square[width + 2], square[width + 3]
    prior[0], variance = 1 / (scale * scale), scale * scale
    for j in range(1, width):
        prior[j] = 1 / (slab * slab) + (inverses[0] * inverses[j] if horseshoe else 0.0)
        variance += variances[j] / prior[j]
    _curvatures(rows, 2 * rng.random() * math.sqrt(variance), values)
    factorise(X, values, prior, moved, square)

    log_ratio = -current
    for j in range(width):
        position[j], momentum[j] = coefficients[j], rng.standard_normal()
        log_ratio += 0.5 * (momentum[j] * momentum[j] + prior[j] * position[j] * position[j])
    copy(index, moved)
    growth = math.sqrt(math.sqrt(width))
    size, steps = min(_STEP / growth, _LONGEST_STEP) * math.sqrt(rng.random()), int(_STEPS * growth) + 1
    for step in range(steps + 1):
        _scores(rows, moved, values)
        project(X, width, values, change)
        for j in range(width):
            change[j] -= prior[j] * position[j]
        solve_lower(square, width, change)
        for j in range(width):
            momentum[j] += (size if 0 < step < steps else size / 2) * change[j]
            change[j] = size * momentum[j]
        if step < steps:
            solve_upper(square, width, change)
            for j in range(width):
                position[j] += change[j]
            combine(X, position, moved)
    proposed = log_likelihood(rows, moved, values)
    for j in range(width):
        log_ratio -= 0.5 * (momentum[j] * momentum[j] + prior[j] * position[j] * position[j])
    if not accepts(log_ratio + proposed, rng):
        return current
    copy(position, coefficients)
    copy(moved, index)
    return proposed


@inner
def stretch(block: Block, rows: Likelihood, current: float, by_row: Array, rng: np.random.Generator) -> float:
    """Multiply the horseshoe's τ and the slopes by one factor, and half of the time the intercept too.

    This sharpens or softens a gate, which steps of the coefficients under a fixed τ do only slowly.
    Each slope over τ stays the same, so the acceptance ratio needs only the likelihood, τ's half-Cauchy
    prior, the slab, the intercept's prior and the Jacobian.
    """
    _, _, coefficients, index, inverses, (_, scale, shrinkage, slab) = block
    log_factor = _STRETCH * rng.standard_normal()
    factor, floor = math.exp(log_factor), 1 / (shrinkage * shrinkage)
    overall, growth = inverses[0] / (factor * factor), 0.5 * (factor * factor - 1)
    log_ratio = math.log((inverses[0] + floor) / (overall + floor)) - log_factor - current
    for j in range(1, len(coefficients)):
        log_ratio -= growth * coefficients[j] * coefficients[j] / (slab * slab)
    intercept = coefficients[0]
    if rng.random() < 0.5:
        log_ratio += log_factor - growth * intercept * intercept / (scale * scale)
        intercept *= factor
    moved, offset = by_row[0], intercept - factor * coefficients[0]
    for t in range(len(index)):
        moved[t] = factor * index[t] + offset
    proposed = log_likelihood(rows, moved, by_row[1])
    if not accepts(log_ratio + proposed, rng):
        return current
    for j in range(1, len(coefficients)):
        coefficients[j] *= factor
    coefficients[0], inverses[0] = intercept, overall
    copy(moved, index)
    return proposed


@inner
def draw_precision(
    rows: Likelihood,
    index: Array,
    current: float,
    prior: tuple[float, float],
    tries: int,
    densities: Array,
    rng: np.random.Generator,
) -> float:
    """A kernel's new precision, after Metropolis steps on its logarithm under the Gamma(shape, rate) prior.

    A step is 2.4 times a guess at the posterior standard deviation, which is best for one dimension.
    """
    first, second, y, shift, precision, power = rows
    shape, rate = prior
    count = 0.0
    for t in range(len(second)):
        count += second[t]
    for _ in range(tries):
        log_factor = 2.4 * rng.standard_normal() / math.sqrt(shape + power * count / 3)
        moved = precision * math.exp(log_factor)
        proposed = log_likelihood(Likelihood(first, second, y, shift, moved, power), index, densities)
        if moved > 0 and accepts(proposed - current + shape * log_factor - rate * (moved - precision), rng):
            precision, current = moved, proposed
    return precision
