"""Frozen SciPy distributions, with one set of parameters per row."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from densexplain.densities.checking.arguments import as_thresholds
from densexplain.densities.checking.faults import ShapeFault
from densexplain.densities.scipy.partial_moments import standard_moment
from densexplain.protocols import Array, Tail


class FrozenLaw:
    """A SciPy family with each parameter as a column.

    It has no `pdf`, so `as_density` completes it: that checks its output and adds the numerical moments.
    """

    def __init__(self, family: Any, parameters: dict[str, Array]) -> None:
        self.family = family
        self.parameters = parameters
        lengths = {name: len(value) for name, value in parameters.items()}
        if len(set(lengths.values()) - {1}) > 1:
            raise ShapeFault(f"the SciPy parameters have different lengths, {lengths}; give one per row.")
        self.n_rows = max(lengths.values(), default=1)
        self._is_plain_student = type(family).__name__ == "t_gen" and np.all(parameters.get("scale", 1) > 0)

    def cdf(self, y: Array, /) -> Array:
        return self._student(y, 1) if self._is_plain_student else self.family.cdf(y, **self.parameters)

    def sf(self, y: Array, /) -> Array:
        return self._student(y, -1) if self._is_plain_student else self.family.sf(y, **self.parameters)

    def logpdf(self, y: Array, /) -> Array:
        return self.family.logpdf(y, **self.parameters)

    def logpmf(self, y: Array, /) -> Array:
        return self.family.logpmf(y, **self.parameters)

    def quantile(self, levels: Array, /) -> Array:
        return self.family.ppf(levels[None, :], **self.parameters)

    def _student(self, y: Array, sign: int) -> Array:
        """SciPy's own formula, without the checks that take most of its time in a small batch."""
        given = self.parameters
        return special.stdtr(given["df"], sign * (y - given["loc"]) / given.get("scale", 1))

    def landmarks(self) -> tuple[Array, Array, Array]:
        """The start of the support, the mean, and the end of the support, as columns."""
        start, end = self.family.support(**self.parameters)
        return start, self.family.mean(**self.parameters), end

    def partial_moment(self, threshold: ArrayLike, order: float, *, tail: Tail) -> Any:
        """A closed form, or NotImplemented to leave it to the numerics."""
        thresholds = as_thresholds(threshold, order, tail, self)[:, None]
        scale = self.parameters.get("scale", np.ones((1, 1)))
        scale = np.where(scale > 0, scale, np.nan)
        cut = (thresholds - self.parameters["loc"]) / scale
        standard = standard_moment(type(self.family).__name__, self.parameters, cut, order, tail)
        return NotImplemented if standard is None else (scale**order * standard)[:, 0]
