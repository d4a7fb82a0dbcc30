"""Iterating the variational updates to their fixed point."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from densexplain_benchmarks.shared.arrays import Array

_NAME = "Variational Bayes"


class FixedPoint(NamedTuple):
    state: Array
    converged: bool
    note: str


Step = Callable[[Array, NDArray[np.intp]], tuple[Array, Array]]


def iterate(step: Step, start: Array, *, max_iterations: int, tolerance: float) -> FixedPoint:
    """Apply `step` to rows of positive numbers, each a problem of its own, until all have settled.

    `step` gets the rows that still move, and their positions. It returns their next state, and the results
    that must change by less than `tolerance`; the state itself can creep for long where it has no effect.
    Its logarithms are extrapolated at intervals (SQUAREM; Varadhan and Roland, 2008).
    """
    state, active = start.copy(), np.arange(len(start))
    path, previous, change = [start], start, np.full(len(start), np.inf)
    for iteration in range(1, max_iterations + 1):
        following, results = step(path[-1], active)
        path.append(following)
        state[active] = following
        if len(path) == 4:  # one step to recover from the last jump, and two that give the next
            change = np.abs(results - previous).max(axis=1)
            moving = ~(change < tolerance)
            if not moving.any():
                return FixedPoint(state, True, convergence_note(_NAME, iteration, change.max(), tolerance))
            active, path = active[moving], [_extrapolate(*path[1:])[moving]]
        previous = results
    return FixedPoint(state, False, convergence_note(_NAME, max_iterations, change.max(), tolerance))


def convergence_note(method: str, iterations: int, change: float, tolerance: float) -> str:
    if change < tolerance:
        return f"{method} converged in {iterations} iterations."
    return (
        f"{method} did not converge in {iterations} iterations: the last change was {change:.2g}, against a "
        f"tolerance of {tolerance:g}. Raise max_iterations."
    )


def _extrapolate(first: Array, second: Array, third: Array) -> Array:
    from densexplain_benchmarks.regression import compiled_steps

    return third * np.exp(compiled_steps.jumps(np.log(second / first), np.log(third / second)))
