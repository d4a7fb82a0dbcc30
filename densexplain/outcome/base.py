"""What all outcomes share, and the events that comparing them makes."""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from numbers import Real
from typing import Any, Self

import numpy as np

from densexplain.paths.reading import Cell
from densexplain.protocols import Array, DensityForecaster
from densexplain.risk.thresholds import number

# Each cell's values by row and draw. A cell that is known already has one column, which all draws share.
Values = Mapping[Cell, Array]

_RELATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


@dataclass(frozen=True)
class Outcome(ABC):
    """A number that is read from a path. It is a plain value, which `dx.save` can write.

    Example:
        >>> year = dx.outcome.Average("inflation", first=1, last=4)
        >>> year.label
        'average inflation over steps 1 to 4'
        >>> (year > 3).named("high inflation").label
        'high inflation'
    """

    name: str | None = field(default=None, kw_only=True, repr=False)

    __array_ufunc__ = None  # so that a NumPy number on the left of a comparison leaves it to the outcome

    @property
    def label(self) -> str:
        """The outcome's name in results: the one that it was given, or else its meaning in words."""
        return self.name or self.meaning()

    def named(self, name: str) -> Self:
        """The same outcome under a label of your own."""
        return replace(self, name=str(name))

    def of(self, paths: Any) -> DensityForecaster:
        """Its forecaster, for any explainer, measure or score. An event's mean is its chance."""
        from densexplain.outcome.forecaster import OutcomeForecaster

        return OutcomeForecaster.of(paths, [self])

    @abstractmethod
    def meaning(self) -> str:
        """In words."""

    @abstractmethod
    def cells(self, whole: Callable[[], list[Cell]]) -> list[Cell]:
        """The (series, step) that it reads. `whole()` lists all future ones, step by step."""

    @abstractmethod
    def read(self, values: Values, whole: Callable[[], list[Cell]]) -> Array:
        """Its value by row and draw."""

    def linear_form(self) -> tuple[dict[Cell, float], float] | None:
        """The weights and the constant, if it is a weighted sum."""
        return None

    def __lt__(self, other: "float | Outcome") -> "Event":
        return Comparison(self, "<", other)

    def __le__(self, other: "float | Outcome") -> "Event":
        return Comparison(self, "<=", other)

    def __gt__(self, other: "float | Outcome") -> "Event":
        return Comparison(self, ">", other)

    def __ge__(self, other: "float | Outcome") -> "Event":
        return Comparison(self, ">=", other)

    def __and__(self, other: Any) -> "Event":
        return _joined("and", self, other)

    def __or__(self, other: Any) -> "Event":
        return _joined("or", self, other)

    __rand__, __ror__ = __and__, __or__

    def __invert__(self) -> "Event":
        return Not(_event(self, "~"))

    def __bool__(self) -> bool:
        raise TypeError(
            "An outcome is not true or false until there is a path. Join events with &, | and ~ in place of "
            "`and`, `or` and `not`, and write a range as (1 < year) & (year < 3)."
        )


class Event(Outcome):
    """An outcome that is 1 on the paths where something happens, and else 0.

    Example:
        >>> slump = dx.outcome.At("growth", 1) < 0
        >>> (~slump & (dx.outcome.At("inflation", 1) > 3)).label
        'not (growth at step 1 < 0) and inflation at step 1 > 3'
    """


@dataclass(frozen=True)
class Comparison(Event):
    left: Outcome
    relation: str
    right: float | Outcome

    def __post_init__(self) -> None:
        if self.relation not in _RELATIONS:
            raise ValueError(f"{self.relation!r} is not one of {', '.join(_RELATIONS)}.")
        if not isinstance(self.right, Outcome):
            object.__setattr__(
                self, "right", finite(self.right, f"What {self.left.label!r} is compared with")
            )

    def meaning(self) -> str:
        right = self.right.label if isinstance(self.right, Outcome) else number(self.right)
        return f"{self.left.label} {self.relation} {right}"

    def cells(self, whole: Callable[[], list[Cell]]) -> list[Cell]:
        return self.left.cells(whole) + (self.right.cells(whole) if isinstance(self.right, Outcome) else [])

    def read(self, values: Values, whole: Callable[[], list[Cell]]) -> Array:
        right = self.right.read(values, whole) if isinstance(self.right, Outcome) else self.right
        return np.asarray(_RELATIONS[self.relation](self.left.read(values, whole), right))


@dataclass(frozen=True)
class Joined(Event):
    word: str
    events: tuple[Event, ...]

    def meaning(self) -> str:
        return f" {self.word} ".join(
            f"({one.label})" if isinstance(one, Joined) and not one.name else one.label for one in self.events
        )

    def cells(self, whole: Callable[[], list[Cell]]) -> list[Cell]:
        return [cell for event in self.events for cell in event.cells(whole)]

    def read(self, values: Values, whole: Callable[[], list[Cell]]) -> Array:
        join = operator.and_ if self.word == "and" else operator.or_
        return np.asarray(reduce(join, (event.read(values, whole) for event in self.events)))


@dataclass(frozen=True)
class Not(Event):
    event: Event

    def meaning(self) -> str:
        return f"not {self.event.name}" if self.event.name else f"not ({self.event.label})"

    def cells(self, whole: Callable[[], list[Cell]]) -> list[Cell]:
        return self.event.cells(whole)

    def read(self, values: Values, whole: Callable[[], list[Cell]]) -> Array:
        return np.asarray(np.logical_not(self.event.read(values, whole)))


def finite(value: Any, what: str) -> float:
    if not (isinstance(value, Real) and math.isfinite(value)):
        raise ValueError(f"{what} must be a finite number, not {value!r}.")
    return float(value)


def _joined(word: str, *given: Any) -> Joined:
    events: list[Event] = []
    for one in given:
        is_same_kind = isinstance(one, Joined) and one.word == word and not one.name
        events += one.events if is_same_kind else [_event(one, "&" if word == "and" else "|")]
    return Joined(word, tuple(events))


def _event(given: Any, sign: str) -> Event:
    if not isinstance(given, Event):
        shown = given.label if isinstance(given, Outcome) else given
        raise TypeError(
            f"{sign} is for events, and {shown!r} is none. Compare each outcome first, in brackets, as in "
            "(inflation > 3) & (growth < 0)."
        )
    return given
