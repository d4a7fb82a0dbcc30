"""What the bundled measures share."""

import math
from abc import ABC, abstractmethod
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from densexplain.densities.checking.faults import checked_probabilities, require_rows
from densexplain.densities.completion import as_density
from densexplain.protocols import Array, CompleteDensity


class BundledMeasure(ABC):
    """Takes anything that `as_density` accepts, and returns finite values or says why not."""

    linear: ClassVar[bool]

    @property
    @abstractmethod
    def label(self) -> str:
        """The measure's name in results."""

    @abstractmethod
    def _evaluate(self, density: CompleteDensity) -> Array: ...

    def __call__(self, density: Any, /) -> Array:
        complete = as_density(density)
        with np.errstate(invalid="ignore"):
            values = np.asarray(self._evaluate(complete), dtype=np.float64)
        finite = np.isfinite(values)
        if not finite.all():
            checked_probabilities(complete.cdf, np.zeros((1, 1)), len(values), "cdf")  # NaN parameters
            require_rows(
                finite,
                f"{self.label!r} does not exist: a moment that it needs is infinite or undefined. Use a "
                "lower order, a Quantile or a Probability, which exist however heavy the tails.",
            )
        return values


def check_finite(value: float, name: str) -> None:
    if not (isinstance(value, Real) and math.isfinite(value)):
        raise ValueError(f"{name} must be a finite number, not {value!r}.")


def check_level(level: float, name: str = "level") -> None:
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise ValueError(f"{name} must lie strictly between 0 and 1 (0.95, not 95); got {level!r}.")


def number(value: float) -> str:
    """A short form that still tells close values apart."""
    return f"{value:.12g}"
