"""How far the unknown columns move, given how far the known ones have: arrays in, arrays out.

`known` is (m, d) and marks each row's known columns. `gaps` is (m, d) and holds their moves, on the scale of
the correlations. A response returns all columns' moves.
"""

from dataclasses import dataclass

import numpy as np

from densexplain.protocols import Array
from densexplain.shapley.batched_game import Masks, Positions

_NUMBERS_PER_CHUNK = 2**20
_LEAST_RUN = 8  # of rows with the same known columns, for one solve each to be the quicker way


def shrunk_correlation(scores: Array) -> Array:
    """The columns' correlations, pulled towards none by the share that best predicts each left-out row.

    The least share keeps a chance correlation with the gap between two near duplicates from getting a slope
    above 1. Missing scores count as average.
    """
    centred = np.nan_to_num(scores - np.nanmean(scores, axis=0))
    n, d = centred.shape
    standard = centred / np.sqrt((centred**2).mean(axis=0))
    correlation = standard.T @ standard / n
    variances, axes = np.linalg.eigh(correlation)
    shares = np.geomspace(0.25 / n, 1, 60)
    # Leaving a row out of the mean and the covariance is a change of rank one.
    kept, stretch = (1 - shares) * n / (n - 1), n / (n - 1)
    spectra = kept * variances.clip(0)[:, None] + shares
    distances = (standard @ axes) ** 2 @ (1 / spectra)
    left = np.maximum(1 - kept * stretch / n * distances, 1e-300)
    losses = np.log(spectra).sum(axis=0) + (np.log(left) + stretch**2 * distances / left).mean(axis=0)
    share = float(shares[losses.argmin()])
    return (1 - share) * correlation + share * np.eye(d)


@dataclass(frozen=True)
class ConditionalResponse:
    """Matheron's rule: the others move by their regression on all known columns."""

    correlation: Array

    def __call__(self, known: Masks, gaps: Array) -> Array:
        starts = np.flatnonzero(np.r_[True, (known[1:] != known[:-1]).any(axis=1)])
        if len(starts) * _LEAST_RUN > len(known):
            return self._along_chains(known, gaps)
        moves = np.empty_like(gaps)
        for start, stop in zip(starts, [*starts[1:], len(known)], strict=True):
            rows = self.correlation[known[start]]
            slopes = np.linalg.solve(rows[:, known[start]], rows)
            moves[start:stop] = gaps[start:stop, known[start]] @ slopes
        return moves

    def _along_chains(self, known: Masks, gaps: Array) -> Array:
        """Rows that only add known columns to the row before, as a sampler's do, share one factorisation."""
        d = known.shape[1]
        follows = (known[1:] >= known[:-1]).all(axis=1) & (gaps[1:] == gaps[:-1]).all(axis=1)
        starts = np.flatnonzero(np.r_[True, ~follows])
        chain_of, counts = np.cumsum(np.r_[0, ~follows]), known.sum(axis=1)
        orders = np.argsort(np.add.reduceat(~known, starts, dtype=np.intp), axis=1, kind="stable")
        moves, step = np.empty_like(gaps), max(1, _NUMBERS_PER_CHUNK // d**2)
        for first in range(0, len(starts), step):
            order = orders[first : first + step]
            paths = self._paths(order, np.take_along_axis(gaps[starts[first : first + step]], order, axis=1))
            rows = slice(*np.searchsorted(chain_of, [first, first + step]))
            chains = chain_of[rows] - first
            np.put_along_axis(moves[rows], order[chains], paths[chains, counts[rows]], axis=1)
        return moves

    def _paths(self, orders: Positions, gaps: Array) -> Array:
        """(chains, 1 + d, d): the moves once the first 0 ... d columns of each order are known."""
        n, d = orders.shape
        # With the gaps as a last row, the Cholesky factor also holds each column's surprise.
        bordered = np.empty((n, d + 1, d + 1))
        bordered[:, :d, :d] = self.correlation[orders[:, :, None], orders[:, None, :]]
        bordered[:, d, :d], bordered[:, :d, d], bordered[:, d, d] = gaps, gaps, 1e300
        factor = np.linalg.cholesky(bordered)
        paths = np.zeros((n, d + 1, d))
        np.cumsum(factor[:, :d, :d].mT * factor[:, d, :d, None], axis=1, out=paths[:, 1:])
        return paths


@dataclass(frozen=True)
class CausalResponse:
    """Each block of columns moves by its regression on the blocks before it, and by nothing else."""

    steps: list[tuple[Positions, Array]]  # a block's columns, and its slopes on all columns

    @classmethod
    def of(cls, correlation: Array, blocks: Positions) -> "CausalResponse":
        """`blocks` holds each column's place in the order."""
        steps = []
        for block in np.unique(blocks)[1:]:
            own, earlier = np.flatnonzero(blocks == block), blocks < block
            slopes = np.zeros((len(blocks), len(own)))
            rows = correlation[earlier]
            slopes[earlier] = np.linalg.solve(rows[:, earlier], rows[:, own])
            steps.append((own, slopes))
        return cls(steps)

    def __call__(self, known: Masks, gaps: Array) -> Array:
        moves = np.where(known, gaps, 0)
        for own, slopes in self.steps:
            moves[:, own] = np.where(known[:, own], gaps[:, own], moves @ slopes)
        return moves
