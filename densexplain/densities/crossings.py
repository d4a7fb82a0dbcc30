"""The warning that says how often quantiles crossed, and how far sorting moved them."""

from typing import Any

import numpy as np

from densexplain.protocols import Array
from densexplain.toolkit.alerts import Tally


class Crossings(Tally):
    """Of `forecasts` rows, `crossed` had quantiles out of order.

    A row's move is the most by which sorting changed one of its quantiles. `total` sums the moves, and the
    `largest` was at `level`.
    """

    figures: tuple[int, int, float, float, float]

    def __new__(
        cls, forecasts: int, crossed: int = 0, total: float = 0, largest: float = 0, level: float = 0
    ) -> "Crossings":
        text = crossed and (
            f"Some quantiles cross, and were rearranged into increasing order: in {crossed:,} of the "
            f"{forecasts:,} forecasts that were computed ({100 * crossed / forecasts:.3g}%). In those, the "
            f"quantile that moved most did so by {total / crossed:.3g} on average, and by up to "
            f"{largest:.3g}, at level {level:g}. If that is much, fit fewer levels or a smoother model."
        )
        tally: Any = super().__new__(cls, text or "")
        tally.figures = forecasts, crossed, total, largest, level
        return tally

    @classmethod
    def between(cls, levels: Array, given: Array, ordered: Array) -> "Crossings":
        moves = np.abs(ordered - given)
        most = moves.max(axis=1)
        level = levels[moves[most.argmax()].argmax()]
        return cls(len(most), int(np.count_nonzero(most)), float(most.sum()), float(most.max()), float(level))

    def plus(self, other: Any) -> "Crossings":
        ours, theirs = self.figures, other.figures
        largest, level = max(ours[3:], theirs[3:])
        return Crossings(ours[0] + theirs[0], ours[1] + theirs[1], ours[2] + theirs[2], largest, level)
