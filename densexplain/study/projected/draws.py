"""The distribution of a reading over the paths, made quick for the measures that every briefing asks for."""

import numpy as np
from numpy.typing import ArrayLike

from densexplain.densities.simulated import Simulated
from densexplain.protocols import Array, Tail


class Draws(Simulated):
    """Equally likely values, of shape (rows, draws). A page states their simulation error once, in words."""

    n_draws = None

    def __init__(self, values: Array) -> None:
        self.values, self._weights = np.sort(values, axis=1), np.ones((1, values.shape[1]))
        self._is_smooth = False
        self._moments: dict[tuple[float, float, Tail], Array] = {}

    @property
    def n_rows(self) -> int:
        return len(self.values)

    @property
    def nbytes(self) -> int:
        return self.values.nbytes

    def mean(self) -> Array:
        return np.asarray(self.values.mean(axis=1))

    def partial_moment(self, threshold: ArrayLike, order: float, *, tail: Tail) -> Array:
        """The balance of risk reads the same two moments as the downside and the upside, so they are kept."""
        if not (isinstance(threshold, int | float) and order in (0, 1, 2)):
            return super().partial_moment(threshold, order, tail=tail)
        if (key := (threshold, order, tail)) not in self._moments:
            excess = self.values - threshold if tail == "upper" else threshold - self.values
            np.maximum(excess, 0, out=excess)
            total = np.vecdot(excess, excess) if order == 2 else (excess if order else excess > 0).sum(axis=1)
            self._moments[key] = total / excess.shape[1]
        return self._moments[key].copy()
