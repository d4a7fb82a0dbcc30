"""Stand-ins for the missing scores of a background, so that its gaps do not weaken the dependence.

They serve only to estimate the correlations, and to measure how far a known column has moved. The model
still sees the gaps.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import count, islice

import numpy as np
from scipy import special

from densexplain.explain.fills.discrete import evenly_spread
from densexplain.protocols import Array
from densexplain.shapley.batched_game import Positions

_MOST_ITERATIONS = 500
_TOLERANCE = 1e-5


@dataclass(frozen=True)
class NormalScores:
    """The joint normal law of the columns' scores."""

    mean: Array
    covariance: Array

    @staticmethod
    def fitted(scores: Array) -> "NormalScores":
        """By the EM algorithm, which is consistent if the observed values explain which ones are missing."""
        return _fitted(scores.tobytes(), scores.shape)

    def completed(self, scores: Array) -> Array:
        """Each gap gets its conditional mean, plus noise with its conditional covariance.

        The noise comes from evenly spaced normal quantiles, so nothing is drawn at random.
        """
        missing = np.isnan(scores)
        if not missing.any():
            return scores
        filled, gaps = self._expected(scores)
        # Sorting by the values makes the result independent of the order of the rows.
        order, noise = np.argsort(filled.sum(axis=1).round(9), kind="stable"), np.zeros_like(scores)
        for column, prime in enumerate(islice(_primes(), scores.shape[1])):
            rows = order[missing[order, column]]
            noise[rows, column] = special.ndtri(evenly_spread(np.arange(len(rows)), math.sqrt(prime)))
        for rows, columns, covariances in gaps:
            variances, axes = np.linalg.eigh(covariances)
            roots = (axes * np.sqrt(variances.clip(0))[:, None, :]) @ axes.mT
            filled[rows, columns] += (roots @ noise[rows, columns][:, :, None])[:, :, 0]
        return filled

    def _expected(self, scores: Array) -> tuple[Array, list[tuple[Positions, Positions, Array]]]:
        """The scores with conditional means in their gaps, and the gaps' rows, columns and covariances.

        With P the precision matrix, M a row's missing columns and O the others, the covariance is (P_MM)⁻¹,
        and the mean is μ_M − (P_MM)⁻¹ P_MO (z_O − μ_O). Rows with equally many gaps are solved together.
        """
        missing, precision = np.isnan(scores), np.linalg.inv(self.covariance)
        centred = np.where(missing, 0, scores - self.mean)
        pulls, counts, gaps = centred @ precision, missing.sum(axis=1), []
        for size in np.unique(counts[counts > 0]):
            rows = np.flatnonzero(counts == size)
            columns = np.nonzero(missing[rows])[1].reshape(len(rows), size)
            patterns, which = np.unique(columns, axis=0, return_inverse=True)
            covariances = np.linalg.inv(precision[patterns[:, :, None], patterns[:, None, :]])[which.ravel()]
            centred[rows[:, None], columns] = -(covariances @ pulls[rows[:, None], columns, None])[:, :, 0]
            gaps.append((rows[:, None], columns, covariances))
        return np.where(missing, centred + self.mean, scores), gaps


@lru_cache(maxsize=1)  # the rows of one call mostly share their background
def _fitted(content: bytes, shape: tuple[int, int]) -> NormalScores:
    scores, (n, d) = np.frombuffer(content).reshape(shape), shape
    # Each column's covariances shrink as if a few more rows showed no link. It takes more of those if it is
    # seen in few rows, or the others would seem to predict it perfectly.
    unlinked = np.clip(d * d / np.isfinite(scores).sum(axis=0), 0.25, d)
    kept = np.outer(n / (n + unlinked), n / (n + unlinked))
    np.fill_diagonal(kept, 1)
    law = NormalScores(np.nanmean(scores, axis=0), np.diag(np.nanvar(scores, axis=0)))
    for _ in range(_MOST_ITERATIONS):
        filled, gaps = law._expected(scores)
        mean = filled.mean(axis=0)
        products = (filled - mean).T @ (filled - mean)
        for _, columns, covariances in gaps:
            cells = columns[:, :, None] * d + columns[:, None, :]
            products += np.bincount(cells.ravel(), covariances.ravel(), d * d).reshape(d, d)
        previous, law = law, NormalScores(mean, kept * products / n)
        if np.abs(law.covariance - previous.covariance).max() < _TOLERANCE:
            break
    return law


def _primes() -> Iterator[int]:
    return (n for n in count(2) if all(n % divisor for divisor in range(2, math.isqrt(n) + 1)))
