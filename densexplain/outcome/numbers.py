"""The outcomes that are numbers."""

import operator
from collections.abc import Callable, Hashable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import reduce
from numbers import Integral
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from densexplain.common.names import several
from densexplain.densities.checking.faults import ShapeFault, require_rows
from densexplain.outcome.base import Outcome, Values, finite
from densexplain.paths.reading import Cell
from densexplain.protocols import Array
from densexplain.risk.thresholds import number

Whole = Callable[[], list[Cell]]


@dataclass(frozen=True)
class At(Outcome):
    """One series at one step.

    Example:
        >>> dx.outcome.At("inflation", 4).label
        'inflation at step 4'
    """

    series: Hashable
    step: int

    def __post_init__(self) -> None:
        _check_series(self.series)
        object.__setattr__(self, "step", _step(self.step, "step"))

    def meaning(self) -> str:
        return f"{self.series} at step {self.step}"

    def cells(self, whole: Whole) -> list[Cell]:
        return [(self.series, self.step)]

    def read(self, values: Values, whole: Whole) -> Array:
        return values[self.series, self.step]

    def linear_form(self) -> tuple[dict[Cell, float], float]:
        return {(self.series, self.step): 1.0}, 0.0


@dataclass(frozen=True)
class _OverSteps(Outcome):
    series: Hashable
    _: KW_ONLY
    first: int = 1
    last: int

    word: ClassVar[str]

    def __post_init__(self) -> None:
        _check_series(self.series)
        _set_steps(self)

    def meaning(self) -> str:
        return f"{self.word} {self.series} {_over(self.first, self.last)}"

    def cells(self, whole: Whole = list) -> list[Cell]:
        return [(self.series, step) for step in range(self.first, self.last + 1)]

    def _steps(self, values: Values) -> list[Array]:
        return [values[cell] for cell in self.cells()]


@dataclass(frozen=True)
class Sum(_OverSteps):
    """The total of a series over the steps `first` to `last`, both included.

    Example:
        >>> dx.outcome.Sum("demand", first=1, last=7).label
        'total demand over steps 1 to 7'
    """

    word = "total"

    def read(self, values: Values, whole: Whole) -> Array:
        return np.asarray(reduce(operator.add, self._steps(values)))

    def linear_form(self) -> tuple[dict[Cell, float], float]:
        return dict.fromkeys(self.cells(), 1.0), 0.0


@dataclass(frozen=True)
class Average(_OverSteps):
    """The mean of a series over the steps `first` to `last`, both included.

    Example:
        >>> dx.outcome.Average("inflation", first=-1, last=2).label  # half of this year is known
        'average inflation over steps -1 to 2'
    """

    word = "average"

    def read(self, values: Values, whole: Whole) -> Array:
        return np.asarray(reduce(operator.add, self._steps(values)) / len(self.cells()))

    def linear_form(self) -> tuple[dict[Cell, float], float]:
        return dict.fromkeys(self.cells(), 1 / len(self.cells())), 0.0


@dataclass(frozen=True)
class Lowest(_OverSteps):
    """The least value of a series over the steps `first` to `last`, both included.

    Example:
        >>> (dx.outcome.Lowest("growth", first=1, last=4) < 0).label
        'lowest growth over steps 1 to 4 < 0'
    """

    word = "lowest"

    def read(self, values: Values, whole: Whole) -> Array:
        return np.asarray(reduce(np.minimum, self._steps(values)))


@dataclass(frozen=True)
class Highest(_OverSteps):
    """The greatest value of a series over the steps `first` to `last`, both included.

    Example:
        >>> dx.outcome.Highest("demand", first=1, last=24).label
        'highest demand over steps 1 to 24'
    """

    word = "highest"

    def read(self, values: Values, whole: Whole) -> Array:
        return np.asarray(reduce(np.maximum, self._steps(values)))


@dataclass(frozen=True, kw_only=True)
class Spell(_OverSteps):
    """The most steps in a row at which a series is strictly `below` or `above` a value.

    The steps run from `first` to `last`. With both limits, it must lie between them.

    Example:
        >>> recession = dx.outcome.Spell("growth", below=0, first=1, last=4) >= 2
        >>> recession.label
        'longest spell of growth below 0 over steps 1 to 4 >= 2'
    """

    below: float | None = None
    above: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for side in ("below", "above"):
            if getattr(self, side) is not None:
                object.__setattr__(self, side, finite(getattr(self, side), f"{side}="))
        if self.below is None and self.above is None:
            raise ValueError("A spell needs below=, above= or both, as in Spell('growth', below=0, last=4).")
        if self.below is not None and self.above is not None and self.below <= self.above:
            raise ValueError(f"No value is both above {self.above:g} and below {self.below:g}. Swap them.")

    def meaning(self) -> str:
        limits = {"above": self.above, "below": self.below}
        sides = " and ".join(f"{side} {number(limit)}" for side, limit in limits.items() if limit is not None)
        return f"longest spell of {self.series} {sides} {_over(self.first, self.last)}"

    def read(self, values: Values, whole: Whole) -> Array:
        low, high = (
            -np.inf if self.above is None else self.above,
            np.inf if self.below is None else self.below,
        )
        run = longest = np.zeros((1, 1), dtype=np.int32)
        for step in self._steps(values):
            run = (run + 1) * ((low < step) & (step < high))
            longest = np.maximum(longest, run)
        return longest.astype(np.float64)


@dataclass(frozen=True)
class Weighted(Outcome):
    """`constant` plus a weighted sum of any series at any steps.

    `weights` is a dict by series and then by step, or one by (series, step).

    Example:
        >>> real_rate = dx.outcome.Weighted({"rate": {4: 1}, "inflation": {4: -1}})
        >>> real_rate.label
        'rate at step 4 - inflation at step 4'
    """

    weights: Any
    _: KW_ONLY
    constant: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", _flat_weights(self.weights))
        object.__setattr__(self, "constant", finite(self.constant, "constant="))

    def meaning(self) -> str:
        terms = [
            (weight, f"{'' if abs(weight) == 1 else f'{abs(weight):.4g} × '}{series} at step {step}")
            for (series, step), weight in self.weights
        ]
        terms += [(self.constant, number(abs(self.constant)))] if self.constant else []
        return " ".join(f"{'-' if value < 0 else '+'} {text}" for value, text in terms).removeprefix("+ ")

    def cells(self, whole: Whole) -> list[Cell]:
        return [cell for cell, _ in self.weights]

    def read(self, values: Values, whole: Whole) -> Array:
        return np.asarray(sum((weight * values[cell] for cell, weight in self.weights), self.constant))

    def linear_form(self) -> tuple[dict[Cell, float], float]:
        return dict(self.weights), self.constant


@dataclass(frozen=True)
class Function(Outcome):
    """Any function of a path. Unlike the other outcomes, it cannot be saved.

    Args:
        function: From an array of shape (rows, draws, steps, series) to one of shape (rows, draws).
        series: The series that it gets, in this order. By default all of the paths' own.
        first: The first step that it gets, which may be 0 or less.
        last: The last step that it gets. Give it with `series`, or leave both out for whole paths.

    Example:
        >>> swing = dx.outcome.Function(lambda p: np.ptp(p[..., 0], axis=2), series="growth", last=4)
        >>> swing.named("swing in growth").label
        'swing in growth'
    """

    function: Callable[[Array], Any]
    _: KW_ONLY
    series: Any = None
    first: int = 1
    last: int | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(
                f"{self.function!r} is not an outcome. Use one from dx.outcome, such as "
                'dx.outcome.Average("inflation", first=1, last=4), or a function of the paths.'
            )
        if self.series is None and self.last is None and self.first == 1:
            return
        if self.series is None or self.last is None:
            raise ValueError(
                "Give a Function both series= and last=, or neither for whole paths from step 1."
            )
        object.__setattr__(self, "series", several(self.series))
        _set_steps(self)

    def meaning(self) -> str:
        name = getattr(self.function, "__name__", type(self.function).__name__)
        return "a function of the path" if name == "<lambda>" else name

    def cells(self, whole: Whole) -> list[Cell]:
        if self.last is None:
            return whole()
        return [(series, step) for step in range(self.first, self.last + 1) for series in self.series]

    def read(self, values: Values, whole: Whole) -> Array:
        cells = self.cells(whole)
        paths = np.stack(np.broadcast_arrays(*(values[cell] for cell in cells)), axis=-1)
        shape = paths.shape[:2]
        found = self.function(paths.reshape(*shape, len({step for _, step in cells}), -1))
        if np.shape(found) != shape:
            raise ShapeFault(
                f"the outcome {self.label!r} returned shape {np.shape(found)}; it must return one number for "
                f"each row and draw, {shape}. Reduce the axes 2 (steps) and 3 (series)."
            )
        numbers = np.asarray(found, dtype=np.float64)
        require_rows(np.isfinite(numbers), f"the outcome {self.label!r} is NaN or infinite on some paths.")
        return numbers


def as_outcome(given: Any) -> Outcome:
    """An outcome as it is, and a plain function as one of whole paths."""
    if isinstance(given, type):
        raise TypeError(f"Got the class {given.__name__} as an outcome. Call it: {given.__name__}(...).")
    return given if isinstance(given, Outcome) else Function(given)


def _over(first: int, last: int) -> str:
    return f"at step {first}" if first == last else f"over steps {first} to {last}"


def _check_series(series: Any) -> None:
    if not isinstance(series, Hashable):
        raise TypeError(
            f"This outcome is of one series, not of {series!r}. To combine several, use Weighted."
        )


def _step(value: Any, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(
            f"{name}={value!r} is not a step. Steps are whole numbers: 1 is the period after the origin, and "
            f"0 the origin itself."
        )
    return int(value)


def _set_steps(outcome: Any) -> None:
    for name in ("first", "last"):
        object.__setattr__(outcome, name, _step(getattr(outcome, name), name))
    if outcome.first > outcome.last:
        raise ValueError(f"first={outcome.first} comes after last={outcome.last}. Swap them.")


def _flat_weights(given: Any) -> tuple[tuple[Cell, float], ...]:
    fault = (
        'weights must be a dict by series and then by step, such as {"rate": {4: 1}, "inflation": {4: -1}}'
    )
    if not isinstance(given, Mapping | pd.Series | tuple):
        raise TypeError(f"{fault}; got {given!r}.")
    flat: dict[Cell, float] = {}
    for key, inner in given if isinstance(given, tuple) else given.items():
        if isinstance(inner, Mapping | pd.Series):
            pairs = [((key, step), weight) for step, weight in inner.items()]
        elif isinstance(key, tuple) and len(key) == 2:
            pairs = [(key, inner)]
        else:
            raise TypeError(f"{fault}; {key!r} has {inner!r}.")
        for (series, step), weight in pairs:
            cell = series, _step(step, "step")
            flat[cell] = flat.get(cell, 0.0) + finite(weight, f"The weight of {series!r} at step {step}")
    if not any(flat.values()):
        raise ValueError("A weighted outcome needs a weight that is not zero.")
    return tuple((cell, weight) for cell, weight in flat.items() if weight)
