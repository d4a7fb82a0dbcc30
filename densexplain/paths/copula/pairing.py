"""Which posterior draws of the margins go together.

The margins are fitted apart, but on nearly the same data, so their parameters err alike. Draws that were
paired at random would cancel in an average, and its bands would be too narrow. So draws are paired by what
they forecast: one that is high on some past rows meets those of other margins that are high on the same rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from densexplain.common.arguments import offers
from densexplain.densities.completion import as_density, middle_of
from densexplain.densities.predicting import predict
from densexplain.paths.copula.margin import Margin
from densexplain.protocols import Array

_MOST_DRAWS = 128
_MOST_ROWS = 64


@dataclass(frozen=True, eq=False)
class Pairing:
    """When called, it gives each margin's draw in each joint draw, of shape (margins, joint draws).

    Only bands need that, so it is worked out on first use.
    """

    margins: tuple[Margin, ...]
    rows: pd.DataFrame
    correlation: Array
    seed: int

    @classmethod
    def of(cls, margins: Sequence[Margin], X: pd.DataFrame, correlation: Array, seed: int) -> "Pairing":
        return cls(tuple(margins), X.iloc[_evenly(len(X), min(len(X), _MOST_ROWS))].copy(), correlation, seed)

    def __call__(self) -> NDArray[np.intp]:
        return self._chosen

    @cached_property
    def _chosen(self) -> NDArray[np.intp]:
        from scipy.optimize import linear_sum_assignment  # slow to import

        posteriors = [_posterior(margin) for margin in self.margins]
        sizes = [len(draws) for draws in posteriors]
        count = min(_MOST_DRAWS, max(sizes)) if min(sizes) > 1 else 0
        chosen = np.empty((len(sizes), count), dtype=np.intp)
        rng, errors = np.random.default_rng(self.seed), np.empty((len(sizes), count, len(self.rows)))
        for place, margin in enumerate(self.margins if count else ()):
            own = _evenly(sizes[place], count)
            found = _errors(posteriors[place], own, margin.rows(self.rows))
            # What the earlier margins' errors lead one to expect, by the regression of this score on theirs.
            slopes = np.linalg.solve(self.correlation[:place, :place], self.correlation[:place, place])
            expected = np.tensordot(slopes, errors[:place], axes=1)
            if not any(earlier.series == margin.series for earlier in self.margins[:place]):
                # The best match overstates a weak link, so a new series keeps its unexplained part.
                unexplained = np.sqrt(np.maximum(1 - slopes @ self.correlation[:place, place], 0))
                expected += unexplained * found[rng.permutation(count)]
            order = linear_sum_assignment(expected @ found.T, maximize=True)[1]
            chosen[place], errors[place] = own[order], found[order]
        return chosen


def paired_draws(margins: Sequence[Margin], chosen: NDArray[np.intp]) -> list[list[Margin]]:
    """The margins of each joint draw."""
    posteriors = [_posterior(margin) for margin in margins]
    return [
        [
            replace(margin, forecaster=draws[int(at)])
            for margin, draws, at in zip(margins, posteriors, joint, strict=True)
        ]
        for joint in chosen.T
    ]


def _posterior(margin: Margin) -> Any:
    draws = margin.forecaster.posterior_draws()
    return draws if offers(draws, "predict_density") else list(draws or ())


def _evenly(size: int, count: int) -> NDArray[np.intp]:
    return np.arange(count) * size // count


def _errors(draws: Any, chosen: NDArray[np.intp], rows: pd.DataFrame) -> Array:
    """How far each chosen draw's median lies from that of them all, by row, scaled to a mean square of 1."""
    if offers(draws, "predict_density") and len(draws) <= 4 * len(chosen):
        medians = middle_of(as_density(draws.predict_density(rows.copy()))).reshape(len(draws), -1)[chosen]
    else:
        medians = np.array([middle_of(predict(draws[int(at)], rows.copy())) for at in chosen])
    errors = medians - medians.mean(axis=0)
    return np.asarray(errors / (errors.std() or 1))
