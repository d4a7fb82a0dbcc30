"""Coordinate-ascent variational Bayes. Importing this loads numba."""

import math

import numpy as np

from densexplain_lsbp import constants
from densexplain_lsbp.arithmetic import cached
from densexplain_lsbp.priors import HORSESHOE, NORMAL, PAPER, slab_log_mass
from densexplain_lsbp.sticks import Array
from densexplain_lsbp.vb.approximation import Approximation, Laws
from densexplain_lsbp.vb.ascent_step import State, step
from densexplain_lsbp.vb.forms import Problem
from densexplain_lsbp.vb.regression import NARROW


def ascend(problem: Problem, shares: Array, *, tolerance: float, max_iterations: int) -> Approximation:
    """Iterate from a first allocation of the rows until the ELBO rises by less than `tolerance`.

    Plain steps converge so slowly that they would stop far from the top. So an iteration takes two of them,
    extrapolates by SQUAREM (Varadhan & Roland, 2008), and keeps the result if the ELBO is then higher.
    """
    position, state, laws = _start(problem, shares)
    # Widening restores a wide regression's full covariance, so only the paper's fit needs it on the way.
    exact = problem.meanfield or None
    apart = (not exact and any(span.stop - span.start > NARROW for span in problem.spans())) or None
    for _ in range(constants.WARM_UP):
        step(problem, state, laws, False, exact, apart)
    trace: list[float] = []
    longest, settled = 4.0, False
    first, second, third = np.empty((3, len(position)))
    while len(trace) < max_iterations and not settled:
        first[:] = position
        step(problem, state, laws, True, exact, apart)
        second[:] = position
        plain = step(problem, state, laws, True, exact, apart)
        third[:] = position
        length = _leap(first, second, third, longest, position)
        if plain <= (elbo := step(problem, state, laws, True, exact, apart)) < math.inf:
            longest = max(longest, 2 * length)
        else:
            position[:], longest = third, max(length / 2, 1)
            elbo = step(problem, state, laws, True, exact, apart)
        if not math.isfinite(elbo):
            raise FloatingPointError("the ELBO is no longer finite")
        settled = bool(trace) and elbo - trace[-1] < tolerance
        trace.append(elbo)
    return Approximation(problem, laws, np.array(trace) + _constant(problem), settled)


@cached
def _leap(first: Array, second: Array, third: Array, longest: float, out: Array) -> float:
    """out = first + 2 a r + a² v, with r = second - first and v = third - 2 second + first.

    Returns the length a = |r| / |v|, held between 1, which gives `third`, and `longest`.
    """
    paces, bends = 0.0, 1e-300
    for i in range(len(out)):
        paces += (second[i] - first[i]) ** 2
        bends += (third[i] - 2 * second[i] + first[i]) ** 2
    length = min(max(math.sqrt(paces / bends), 1.0), longest)
    for i in range(len(out)):
        pace = second[i] - first[i]
        out[i] = first[i] + length * (2 * pace + length * (third[i] - second[i] - pace))
    return length


def _start(problem: Problem, shares: Array) -> tuple[Array, State, Laws]:
    """The first state, both as one flat array to extrapolate and as named views of it; and empty laws."""
    (components, rows), regressions = shares.shape, len(problem.kinds)
    slopes = problem.columns[:, 2] - problem.columns[:, 1]
    levels = 1 + int((slopes * np.where(problem.kinds == PAPER, 3, 1)).max())
    by_row, by_column = (regressions, rows), (regressions, len(problem.X))
    shapes = [shares.shape, (components - 1, rows), by_row, by_column, (components,), (regressions, levels)]
    ends = np.cumsum([math.prod(shape) for shape in shapes])
    position = np.zeros(ends[-1])
    state = State(*map(np.reshape, np.split(position, ends[:-1]), shapes))
    state.rows[:] = shares / shares[::-1].cumsum(axis=0)[::-1] if problem.meanfield else shares
    state.omega[:] = 0.25  # E PG(1, 0)
    state.log_precisions[:] = -math.log(problem.y.var())
    sparse = problem.kinds == HORSESHOE
    state.log_priors[sparse, slopes[sparse]] = -2 * np.log(problem.scales[sparse, 2])
    sizes = [by_column, by_row, by_row, components, components]
    return position, state, Laws(state.means, *map(np.zeros, sizes))


def _constant(problem: Problem) -> float:
    """The ELBO's terms that no step changes: those that normalise the priors."""
    total = 0.0
    for (first, slope, end), kind, (scale, slab, shrinkage) in zip(
        problem.columns.tolist(), problem.kinds, problem.scales.tolist(), strict=True
    ):
        total -= (slope - first) * math.log(scale)
        if kind == NORMAL:
            total -= (end - slope) * math.log(slab)
        elif kind == HORSESHOE:
            total -= slab_log_mass(end - slope, shrinkage / slab)
    return total
