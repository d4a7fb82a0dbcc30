"""Events as values: comparisons of readings, joined by and, or and not."""

import operator
from dataclasses import dataclass
from functools import reduce
from typing import Literal

import numpy as np

from densexplain.protocols import Array
from densexplain.study.calendar.readings import Course, Reading

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
# An assumed value goes into the model's units and back. Rounding must not move it across a bound.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Comparison:
    """1 on the paths where it holds, 0 on the others, and NaN where the reading is undefined."""

    reading: Reading
    sign: str
    bound: float

    @property
    def readings(self) -> tuple[Reading, ...]:
        return (self.reading,)

    def __call__(self, course: Course) -> Array:
        values = course.read(self.reading)
        slack = _ROUNDING * max(1.0, abs(self.bound)) * (1 if self.sign in ("<=", ">") else -1)
        return np.where(np.isnan(values), np.nan, _COMPARISONS[self.sign](values, self.bound + slack))


@dataclass(frozen=True)
class Joined:
    """All of the parts hold, any of them does, or none does."""

    how: Literal["all", "any", "none"]
    parts: tuple["Event", ...]

    @property
    def readings(self) -> tuple[Reading, ...]:
        return tuple(dict.fromkeys(reading for part in self.parts for reading in part.readings))

    def __call__(self, course: Course) -> Array:
        values: Array = reduce(np.minimum if self.how == "all" else np.maximum, map(course.read, self.parts))
        return 1 - values if self.how == "none" else values


Event = Comparison | Joined
