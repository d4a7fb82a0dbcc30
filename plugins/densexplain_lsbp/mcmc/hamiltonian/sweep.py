"""The compiled sweep: each gate and each kernel in turn, and then the order of the components."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from densexplain_lsbp.arithmetic import cached, combine, copy, exp, inner, sum_of_logs
from densexplain_lsbp.mcmc.hamiltonian.moves import (
    Block,
    Likelihood,
    accepts,
    draw_precision,
    draw_scales,
    leapfrog,
    log_likelihood,
    stretch,
)
from densexplain_lsbp.sticks import Array

Positions = NDArray[np.int64]


class Moves(NamedTuple):
    """How often a sweep tries each move. All but the last are per gate or kernel."""

    scales: int = 2
    trajectories: int = 1
    stretches: int = 2
    precisions: int = 2
    reorderings: int = 12


class Part(NamedTuple):
    """The `Block`s of all gates, or of all kernels: one row each of coefficients, indices and inverses."""

    X: Array
    variances: Array
    coefficients: Array
    indices: Array
    inverses: Array
    prior: tuple[bool, float, float, float]


class Workspace(NamedTuple):
    chances: Array  # (sticks, 2, rows): of stopping at a stick, and of passing it
    densities: Array  # (components, rows)
    onward: Array  # (components, rows): the density of a row that has reached this component's stick
    by_row: Array
    square: Array
    orders: Positions


def workspace(components: int, rows: int, width: int) -> Workspace:
    return Workspace(
        np.empty((components - 1, 2, rows)),
        np.empty((components, rows)),
        np.empty((components, rows)),
        np.empty((7, rows)),
        np.empty((width + 4, width)),
        np.empty((2, 3, components), np.int64),
    )


@cached
def run(
    gates: Part,
    kernels: Part,
    precisions: Array,
    y: Array,
    precision_prior: tuple[float, float],
    power: float,
    moves: Moves,
    space: Workspace,
    path: tuple[Array, Array, Array],
    rng: np.random.Generator,
) -> None:
    """Sweep once for each place in `path`, which gets the gates, kernels and precisions."""
    for i in range(len(path[2])):
        _update_blocks(gates, kernels, precisions, y, precision_prior, power, moves, space, rng)
        _reorder(space, power, moves.reorderings if len(precisions) > 1 else 0, rng)
        kernel_order, gate_order, flipped = space.orders[0, 0], space.orders[0, 1], space.orders[0, 2]
        # Apply the new order. This sweep's slot in `path` is the scratch space, and ends with the result.
        for part, order, kept in ((gates, gate_order, path[0][i]), (kernels, kernel_order, path[1][i])):
            for values in (part.inverses, part.coefficients):
                for c in range(len(kept)):
                    copy(values[order[c]], kept[c])
                for c in range(len(kept)):
                    copy(kept[c], values[c])
        for c in range(len(precisions)):
            path[2][i, c] = precisions[kernel_order[c]]
            for j in range(len(gates.X) if flipped[c] else 0):
                path[0][i, c, j] = gates.coefficients[c, j] = -gates.coefficients[c, j]
        copy(path[2][i], precisions)


@inner
def _update_blocks(
    gates: Part,
    kernels: Part,
    precisions: Array,
    y: Array,
    precision_prior: tuple[float, float],
    power: float,
    moves: Moves,
    space: Workspace,
    rng: np.random.Generator,
) -> None:
    """Update gate c and kernel c for each c in turn, given all the others.

    A row's density is earlier + reach × (ν_c density_c + (1 - ν_c) onward_{c+1}). `earlier` is the part of
    the components before c, and `reach` is the chance of passing them. Both are updated as c grows.
    """
    chances, densities, onward, by_row, square, _ = space
    first, second, shift, earlier, reach = by_row[2], by_row[3], by_row[4], by_row[5], by_row[6]
    last = len(precisions) - 1
    # A row's densities are all multiplied by exp(shift), so that an outlier's do not underflow.
    for t in range(len(y)):
        shift[t], earlier[t], reach[t] = np.inf, 1e-300, 1.0
    for c in range(last + 1):
        means, half = kernels.indices[c], precisions[c] / 2
        combine(kernels.X, kernels.coefficients[c], means)
        for t in range(len(y)):
            distance = half * (y[t] - means[t]) * (y[t] - means[t])
            shift[t] = distance if distance < shift[t] else shift[t]
    for c in range(last, -1, -1):
        _fill_densities(y, kernels.indices[c], precisions[c], shift, densities[c])
        if c == last:
            copy(densities[c], onward[c])
        else:
            combine(gates.X, gates.coefficients[c], gates.indices[c])
            _fill_chances(gates.indices[c], chances[c, 0], chances[c, 1])
            _mix(chances[c, 0], densities[c], chances[c, 1], onward[c + 1], onward[c])

    for c in range(last + 1):
        if c < last:
            _add_product(earlier, reach, densities[c], first)
            _add_product(earlier, reach, onward[c + 1], second)
            _update_block(
                gates, c, Likelihood(first, second, y, shift, 0.0, power), moves, by_row, square, rng
            )
            stops, passes = chances[c, 0], chances[c, 1]
            _fill_chances(gates.indices[c], stops, passes)
            for t in range(len(y)):
                second[t] = reach[t] * stops[t]
                reach[t] *= passes[t]
            _add_product(earlier, reach, onward[c + 1], first)
        else:
            copy(earlier, first)
            copy(reach, second)
        rows, means = Likelihood(first, second, y, shift, precisions[c], power), kernels.indices[c]
        current = _update_block(kernels, c, rows, moves, by_row, square, rng)
        precisions[c] = draw_precision(
            rows, means, current, precision_prior, moves.precisions, by_row[0], rng
        )
        _fill_densities(y, means, precisions[c], shift, densities[c])
        _add_product(earlier, second, densities[c], first)
        copy(first, earlier)


@inner
def _update_block(
    part: Part, c: int, rows: Likelihood, moves: Moves, by_row: Array, square: Array, rng: np.random.Generator
) -> float:
    block = Block(part.X, part.variances, part.coefficients[c], part.indices[c], part.inverses[c], part.prior)
    shrinks = part.prior[0] and len(part.X) > 1
    current = log_likelihood(rows, block.linear_index, by_row[0])
    for _ in range(moves.scales * shrinks):
        draw_scales(block, rng)
    for _ in range(moves.trajectories):
        current = leapfrog(block, rows, current, by_row, square, rng)
    for _ in range(moves.stretches * shrinks):
        current = stretch(block, rows, current, by_row, rng)
    return current


@inner
def _reorder(space: Workspace, power: float, tries: int, rng: np.random.Generator) -> None:
    """Leave in `orders[0]` the kernel and the gate for each place, and whether that gate changes sign.

    Unlike in other mixtures, each order of the components is a mode with a height and a forecast of its own.
    Either two kernels trade places and the gate between them turns round, or one kernel moves and takes
    its gate along. The prior is the same for every order, and each proposal is as likely as its reverse.
    """
    order, trial, densities = space.orders[0], space.orders[1], space.by_row[0]
    last = order.shape[1] - 1
    for c in range(last + 1):
        trial[0, c], trial[1, c], trial[2, c] = c, c, 0
    current = 0.0
    for attempt in range(tries + 1):
        if attempt:
            low, far = int(last * rng.random()), rng.random()
            high = low + 1 + int((last - low) * far * far * far)  # neighbours have the best chance
            kind = rng.random()
            if kind < 0.4:  # a swap; otherwise a move forwards or backwards, each with the chance 0.3
                trial[0, low], trial[0, high] = trial[0, high], trial[0, low]
                trial[2, low] = 1 - trial[2, low]
            else:
                for row in range(3):
                    _rotate(trial[row], low, min(high, last - 1) if row else high, kind < 0.7)
        copy(space.densities[trial[0, last]], densities)
        for c in range(last - 1, -1, -1):
            stops, passes = (
                space.chances[trial[1, c], trial[2, c]],
                space.chances[trial[1, c], 1 - trial[2, c]],
            )
            own = space.densities[trial[0, c]]
            for t in range(len(own)):
                densities[t] = stops[t] * own[t] + passes[t] * densities[t]
        proposed = power * sum_of_logs(densities)
        taken = attempt == 0 or accepts(proposed - current, rng)
        current = proposed if taken else current
        for row in range(3):
            for c in range(last + 1):
                order[row, c] = trial[row, c] = trial[row, c] if taken else order[row, c]


@inner
def _rotate(values: Positions, low: int, high: int, forwards: bool) -> None:
    """Move the value at `low` to `high`, or the other way, and shift those between."""
    for step in range(high - low):
        at = low + step if forwards else high - 1 - step
        values[at], values[at + 1] = values[at + 1], values[at]


@inner
def _fill_densities(y: Array, means: Array, precision: float, shift: Array, out: Array) -> None:
    root = math.sqrt(precision)
    for t in range(len(y)):
        error = y[t] - means[t]
        out[t] = root * exp(shift[t] - 0.5 * precision * error * error)


@inner
def _fill_chances(logits: Array, stops: Array, passes: Array) -> None:
    for t in range(len(logits)):
        odds = exp(logits[t])
        passes[t] = 1 / (1 + odds)
        stops[t] = odds * passes[t]


@inner
def _mix(a: Array, b: Array, c: Array, d: Array, out: Array) -> None:
    for t in range(len(out)):
        out[t] = a[t] * b[t] + c[t] * d[t]


@inner
def _add_product(a: Array, b: Array, c: Array, out: Array) -> None:
    for t in range(len(out)):
        out[t] = a[t] + b[t] * c[t]
