"""What the bundled measures share."""

import copy
import math
from abc import ABC, abstractmethod
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from densexplain.common.names import listing
from densexplain.densities.checking.faults import checked_probabilities, count_rows, require_rows
from densexplain.densities.checking.labelled import labels_of
from densexplain.densities.completion import as_density
from densexplain.densities.draw_limits import read_within_draws
from densexplain.protocols import Array, CompleteDensity
from densexplain.risk.thresholds import ByRow, as_threshold, numbers_of

_OPEN_ENDS = (("lower", -math.inf), ("upper", math.inf))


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
        complete, measure = as_density(density), self
        if self.by_row:
            labels = labels_of(complete)
            rows = pd.RangeIndex(count_rows(complete)) if labels is None else labels
            measure = self.paired(rows, by_label=labels is not None)
        with np.errstate(invalid="ignore"):
            values = np.asarray(read_within_draws(measure._evaluate, complete), dtype=np.float64)
        finite = np.isfinite(values)
        if not finite.all():
            checked_probabilities(complete.cdf, np.zeros((1, 1)), len(values), "cdf")  # NaN parameters
            require_rows(
                finite,
                f"{self.label!r} does not exist: a moment that it needs is infinite or undefined. Use a "
                "lower order, a Quantile or a Probability, which exist however heavy the tails.",
            )
        return values

    @property
    def by_row(self) -> dict[str, ByRow]:
        """The thresholds that differ by row."""
        return {name: value for name, value in vars(self).items() if isinstance(value, ByRow)}

    def paired(self, rows: pd.Index, *, by_label: bool = True) -> Self:
        """The measure with those thresholds in the order of `rows`."""
        found = {name: one.paired(rows, name, by_label=by_label) for name, one in self.by_row.items()}
        lower, upper = (numbers_of((vars(self) | found).get(*end)) for end in _OPEN_ENDS)
        if np.any(crossed := lower > upper):
            raise ValueError(f"lower is above upper for the rows {listing(rows[crossed], 5)}. Swap them.")
        return self._with(found)

    def take(self, positions: Any) -> Self:
        """The paired measure for some of its rows, or for one."""
        return self._with({name: one.take(positions) for name, one in self.by_row.items()})

    def _with(self, thresholds: dict[str, Any]) -> Self:
        changed = copy.copy(self)
        vars(changed).update(thresholds)
        return changed

    def _read_thresholds(self, *names: str, open_end: bool = False) -> None:
        vars(self).update(
            {name: as_threshold(getattr(self, name), name, open_end=open_end) for name in names}
        )


def check_finite(value: float, name: str) -> None:
    if not (isinstance(value, Real) and math.isfinite(value)):
        raise ValueError(f"{name} must be a finite number, not {value!r}.")


def check_level(level: float, name: str = "level") -> None:
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise ValueError(f"{name} must lie strictly between 0 and 1 (0.95, not 95); got {level!r}.")
