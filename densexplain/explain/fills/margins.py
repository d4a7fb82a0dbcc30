"""Each column on the scale where it responds linearly, and back to values that it can take."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from densexplain.common.messages import Message, setting
from densexplain.protocols import Array
from densexplain.toolkit.alerts import DataWarning

_MOST_LEVELS = 12  # of a column that is discrete without being whole numbers
_LEAST_PILE = 0.05  # the share of rows at an extreme that makes it a limit
# The share of rows on its commonest value that makes a column lumpy, if it is discrete or ranked, or coarse.
_LUMPY_IF_DISCRETE, _LUMPY_IF_RANKED, _COARSE = 0.1, 0.2, 1 / 3


class LimitCrossed(DataWarning):
    """One column past one of its limits. `warning_once` joins these into one warning."""

    @staticmethod
    def summary(crossings: Sequence[str]) -> Message:
        more = f" and {len(crossings) - 12} more" if len(crossings) > 12 else ""
        return (
            "The Gaussian fill gave the model values past limits that the predictors keep in the background: "
            f"{', '.join(crossings[:12])}{more}. Where they cannot occur, pass "
            + setting("dependence", "copula")
            + ", which keeps each predictor within its observed range."
        )


@dataclass(frozen=True)
class Margin:
    """One column's distinct `values`, and their `scores` on a scale with a standard deviation near 1.

    A `ranked` margin goes through normal scores, and cannot leave the range of its values. A `discrete` one
    comes back as one of them. In a `lumpy` one, single values hold so many rows that rounding would swallow
    small moves, so `Levels` moves it. A `coarse` one is, like a dummy, too lumpy to pass for normal.
    """

    name: Hashable
    values: Array
    scores: Array
    ranked: bool
    discrete: bool
    lumpy: bool
    coarse: bool
    limits: tuple[float, float]

    @classmethod
    def of(cls, name: Hashable, history: Array, others: Array, *, ranked: bool) -> "Margin":
        """`history` must vary. `others` are further values that the column has taken."""
        history = history[np.isfinite(history)]
        seen = np.concatenate([history, others[np.isfinite(others)]])
        values, counts = np.unique(seen, return_counts=True)
        if ranked:
            scores = special.ndtri((counts.cumsum() - counts / 2 + 0.5) / (len(seen) + 1))
        else:
            scores = (values - history.mean()) / history.std()
        discrete = (values == np.round(values)).all() or len(values) <= min(_MOST_LEVELS, len(seen) / 3)
        commonest = counts.max() / len(seen)
        if discrete or len(values) == 2:
            lumpy = commonest >= _LUMPY_IF_DISCRETE or len(values) <= _MOST_LEVELS
        else:
            lumpy = ranked and commonest >= _LUMPY_IF_RANKED and counts.max() >= 5
        coarse = bool(lumpy and commonest >= _COARSE)
        return cls(name, values, scores, ranked, bool(discrete), bool(lumpy), coarse, _limits(values, counts))

    def score(self, values: Array) -> Array:
        """The scores of some of `self.values`. A missing or infinite one has NaN."""
        return np.where(np.isfinite(values), np.interp(values, self.values, self.scores), np.nan)

    def moved(self, values: Array, scores: Array, shifts: Array) -> Array:
        """`values`, whose scores are `scores`, after those have shifted. Missing ones stay missing."""
        if self.discrete:
            found = self.values[np.searchsorted((self.scores[1:] + self.scores[:-1]) / 2, scores + shifts)]
        elif self.ranked:
            found = np.interp(scores + shifts, self.scores, self.values)
        else:
            found = values + shifts * (np.ptp(self.values) / np.ptp(self.scores))
        found = np.where((shifts == 0) | ~np.isfinite(values), values, found)
        for side, limit, past in zip(("below", "above"), self.limits, (np.less, np.greater), strict=True):
            if np.isfinite(limit) and (past(found, limit) & np.isfinite(found)).any():
                warnings.warn(f"{self.name!r} {side} {limit:g}", LimitCrossed, stacklevel=2)
        return found


def _limits(values: Array, counts: NDArray[np.intp]) -> tuple[float, float]:
    """The bounds that a column seems to have: those of a sign, a share or a percentage, or a pile-up."""
    least, greatest = values[0], values[-1]
    low, high = 0 if least >= 0 else -np.inf, 0 if greatest <= 0 else np.inf
    for top in (1, 100):
        if least >= 0 and top / 2 < greatest <= top:
            high = top
    if -1 <= least < -0.9 and 0.9 < greatest <= 1:
        low, high = -1, 1
    piled = counts[[0, -1]] >= max(3, _LEAST_PILE * counts.sum())
    return least if piled[0] else low, greatest if piled[1] else high
