"""Draws from variational posteriors, spread so evenly that a hundred or so are enough.

The draws are numbered, and a draw's number is its "place". The seed and the place decide its random numbers,
and its order of preference among the fits. So two forecasts with one seed, from similar data, have similar
draws in each place, and the differences between those draws give a band for the change.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from densexplain_lsbp.sticks import Array, Draws, concatenate, padded
from densexplain_lsbp.vb.approximation import Approximation

_PLACES_AT_ONCE = 256


def share_out(count: int, weights: Array) -> list[int]:
    """Whole numbers that add up to `count`, each within one of its weight's share."""
    counts = np.floor(count * weights).astype(int)
    counts[np.argsort(counts - count * weights, kind="stable")[: count - counts.sum()]] += 1
    return counts.tolist()


def spread_draws(fits: list[Approximation], counts: list[int], seed: int) -> tuple[Draws, NDArray[np.intp]]:
    """`counts` draws from each fit in turn, and the place of each draw."""
    sources = _sources(counts, np.random.default_rng([seed, 1]))
    components = max(len(fit.laws.rates) for fit in fits)
    parts = []
    for number in np.flatnonzero(counts).tolist():
        fit, rng = fits[number], np.random.default_rng([seed, 2, number])
        noise = (
            _evened(rng.random((len(sources), *part.shape))[sources == number])
            for part in (fit.laws.means, fit.laws.rates)
        )
        parts.append(padded(fit.draws(*noise), components))
    return concatenate(parts), np.argsort(sources, kind="stable")


def _sources(counts: list[int], rng: np.random.Generator) -> NDArray[np.intp]:
    """Which fit each place draws from, given how many each fit is to have.

    Each place has a random cost for each fit, and the assignment with the least total cost is taken. So a
    small change in the counts moves few places.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import

    wanted = np.repeat(np.arange(len(counts)), counts)
    costs, sources = rng.random((len(wanted), len(counts))), np.empty_like(wanted)
    batches = -(-len(wanted) // _PLACES_AT_ONCE)
    for batch in (slice(first, None, batches) for first in range(batches)):
        sources[batch] = wanted[batch][linear_sum_assignment(costs[batch][:, wanted[batch]])[1]]
    return sources


def _evened(uniforms: Array) -> Array:
    """Normal scores of the ranks along the first axis: a Latin hypercube with mean 0 and variance 1."""
    scores = special.ndtri((np.arange(len(uniforms)) + 0.5) / len(uniforms))
    columns = uniforms.reshape(len(uniforms), -1)
    evened = np.empty_like(columns)
    evened[columns.argsort(axis=0), np.arange(columns.shape[1])] = scores[:, None] / (scores.std() or 1)
    return evened.reshape(uniforms.shape)
