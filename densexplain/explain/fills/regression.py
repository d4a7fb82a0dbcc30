"""The columns' correlations, and the regression of the unknown columns on the known ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from densexplain.explain.fills.discrete import run_starts
from densexplain.protocols import Array
from densexplain.shapley.batched_game import Masks, Positions

_NUMBERS_PER_CHUNK = 2**20
_LEAST_RUN = 8  # of rows with the same known columns, for one solve per run to be the quicker way


def _shrinkage(scores: Array) -> tuple[Array, float]:
    """The correlation matrix R, and the share s for which (1 − s) R + s I best predicts each left-out row.

    s is at least 1 / 4n. Otherwise a column's chance correlation with the tiny difference between two near
    duplicates would get a huge slope.
    """
    centred = scores - scores.mean(axis=0)
    n = len(centred)
    standard = centred / np.sqrt((centred**2).mean(axis=0))
    correlation = standard.T @ standard / n
    variances, axes = np.linalg.eigh(correlation)
    shares = np.geomspace(0.25 / n, 1, 60)
    # Leaving a row out changes the covariance by rank one, so its normal likelihood needs no new inverse.
    kept, stretch = (1 - shares) * n / (n - 1), n / (n - 1)
    spectra = kept * variances.clip(0)[:, None] + shares
    distances = (standard @ axes) ** 2 @ (1 / spectra)
    left = np.maximum(1 - kept * stretch / n * distances, 1e-300)
    losses = np.log(spectra).sum(axis=0) + (np.log(left) + stretch**2 * distances / left).mean(axis=0)
    return correlation, float(shares[losses.argmin()])


@dataclass(frozen=True)
class Regression:
    """Regressions under one `correlation` matrix Σ. `known`, (m, d), marks each row's regressors, S."""

    correlation: Array

    @classmethod
    def of(cls, scores: Array) -> "Regression":
        correlation, share = _shrinkage(scores)
        return cls((1 - share) * correlation + share * np.eye(len(correlation)))

    def predict(self, known: Masks, values: Array, columns: Positions) -> Array:
        """values_S Σ_SS⁻¹ Σ_Sj for each row and each j of `columns`."""
        found = np.empty((len(known), len(columns)))
        if (runs := self._runs(known, columns)) is not None:
            for rows, regressors, slopes in runs:
                found[rows] = values[rows][:, regressors] @ slopes
            return found
        for rows, chains, loadings, surprises in self._chains(known, values, columns):
            found[rows] = _partial_sums(loadings * surprises[:, :, None])[chains, known[rows].sum(axis=1)]
        return found

    def unexplained(self, known: Masks, first: Positions, second: Positions) -> Array:
        """Σ_jk − Σ_jS Σ_SS⁻¹ Σ_Sk for each row and each pair of a j in `first` and a k in `second`."""
        columns, pairs = np.unique([first, second], return_inverse=True)
        (j, k), explained = pairs.reshape(2, -1), np.empty((len(known), len(first)))
        if (runs := self._runs(known, columns)) is not None:
            for rows, regressors, slopes in runs:
                explained[rows] = (slopes[:, j] * self.correlation[regressors][:, second]).sum(axis=0)
        else:
            for rows, chains, loadings, _ in self._chains(known, np.zeros(known.shape), columns):
                products = loadings[:, :, j] * loadings[:, :, k]
                explained[rows] = _partial_sums(products)[chains, known[rows].sum(axis=1)]
        return self.correlation[first, second] - explained

    def _runs(self, known: Masks, columns: Positions) -> Iterator[tuple[Any, Masks, Array]] | None:
        """Each set of rows with the same regressors, and its slopes. None if the sets are too small."""
        starts, order = run_starts(known), None
        if len(starts) > 1 and len(starts) * _LEAST_RUN > len(known):
            order = np.lexsort(np.packbits(known, axis=1).T)
            if len(starts := run_starts(known[order])) * _LEAST_RUN > len(known):
                return None

        def run(start: int, stop: int) -> tuple[Any, Masks, Array]:
            regressors = known[start if order is None else order[start]]
            rows = self.correlation[regressors]
            slopes = np.linalg.solve(rows[:, regressors], rows[:, columns])
            return slice(start, stop) if order is None else order[start:stop], regressors, slopes

        return map(run, starts, [*starts[1:], len(known)])

    def _chains(
        self, known: Masks, values: Array, columns: Positions
    ) -> Iterator[tuple[slice, Positions, Array, Array]]:
        """One Cholesky factor for each chain of rows that only add regressors, as a sampler's rows do.

        With Σ = LL' in the order in which a chain's regressors join, and e = L⁻¹ values, the prediction of
        column j from the first s regressors is the sum of L_jt e_t over t < s. This yields some of the rows,
        the chain of each, L' for `columns` as (chains, d, columns), and e.
        """
        d = known.shape[1]
        follows = (known[1:] >= known[:-1]).all(axis=1) & (values[1:] == values[:-1]).all(axis=1)
        starts, chain_of = np.flatnonzero(np.r_[True, ~follows]), np.cumsum(np.r_[0, ~follows])
        orders = np.argsort(np.add.reduceat(~known, starts, dtype=np.intp), axis=1, kind="stable")
        step = max(1, _NUMBERS_PER_CHUNK // d**2)
        for first in range(0, len(starts), step):
            order = orders[first : first + step]
            ordered = np.take_along_axis(values[starts[first : first + step]], order, axis=1)
            # With the values as a last row of the matrix, the factor's last row is e.
            bordered = np.empty((len(order), d + 1, d + 1))
            bordered[:, :d, :d] = self.correlation[order[:, :, None], order[:, None, :]]
            bordered[:, d, :d], bordered[:, :d, d], bordered[:, d, d] = ordered, ordered, 1e300
            factor = np.linalg.cholesky(bordered)
            loadings = factor[np.arange(len(order))[:, None], np.argsort(order, axis=1)[:, columns], :d]
            rows = slice(*np.searchsorted(chain_of, [first, first + step]))
            yield rows, chain_of[rows] - first, loadings.mT, factor[:, d, :d]


def _partial_sums(terms: Array) -> Array:
    """The sums of the first 0 ... d terms along axis 1."""
    sums = np.zeros((len(terms), terms.shape[1] + 1, terms.shape[2]))
    np.cumsum(terms, axis=1, out=sums[:, 1:])
    return sums
