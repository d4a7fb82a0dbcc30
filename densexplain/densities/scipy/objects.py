"""SciPy's newer distribution objects, such as `stats.Uniform(a=, b=)` or those of `make_distribution`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from densexplain.protocols import Array


class ObjectLaw:
    """The object's methods, with its rows down the first axis."""

    def __init__(self, law: Any) -> None:
        self.law = law
        shape = np.shape(law.support()[0])
        self.n_rows = shape[0] if shape else 1
        self._rows_across = len(shape) == 1

    def cdf(self, y: Array, /) -> Array:
        return self._at(self.law.cdf, y)

    def sf(self, y: Array, /) -> Array:
        return self._at(self.law.ccdf, y)

    def logpdf(self, y: Array, /) -> Array:
        return self._at(self.law.logpdf, y)

    def logpmf(self, y: Array, /) -> Array:
        return self._at(self.law.logpmf, y)

    def quantile(self, levels: Array, /) -> Array:
        return self._at(self.law.icdf, levels[None, :])

    def landmarks(self) -> tuple[Array, Array, Array]:
        """The start of the support, the mean, and the end of the support, as columns."""
        start, end = self.law.support()
        return np.reshape(start, (-1, 1)), np.reshape(self.law.mean(), (-1, 1)), np.reshape(end, (-1, 1))

    def _at(self, method: Callable[[Array], Array], points: Array) -> Array:
        return method(points.T).T if self._rows_across else method(points)
