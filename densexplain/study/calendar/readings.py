"""The numbers that a committee reads, such as a year's average growth, as functions of a path."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from densexplain.common.periods import period_number
from densexplain.protocols import Array
from densexplain.study.calendar.units import History

Form = Literal["modelled", "level", "year-on-year", "growth"]


@dataclass(frozen=True)
class Reading:
    """One number from one series over the periods `first` to `last`. With x the mean of its index there:

    | Form | Value |
    |---|---|
    | "modelled" | the mean of what the model forecasts |
    | "level" | the mean of the series in the file's units |
    | "year-on-year" | 100 (x / x a year before − 1) |
    | "growth" | the growth of x on the span before, written as the series' own rate of growth is |
    """

    series: Hashable
    first: Any
    last: Any
    form: Form

    @property
    def length(self) -> int:
        return period_number(self.last) - period_number(self.first) + 1

    @property
    def readings(self) -> tuple["Reading", ...]:
        return (self,)

    def __call__(self, course: "Course") -> Array:
        history = course.histories[self.series]

        def mean(stage: int, earlier: int = 0) -> Array:
            start = history.step_of(self.first) - earlier
            first, *rest = (course.at(self.series, stage, start + step) for step in range(self.length))
            return sum(rest, first) / self.length if rest else first

        if self.form in ("modelled", "level"):
            return mean(len(history.steps) if self.form == "modelled" else history.own)
        ratio = mean(0) / mean(0, history.per_year if self.form == "year-on-year" else self.length)
        if self.form == "year-on-year" or history.steps[0] == "growth":
            return 100 * (ratio - 1)
        return np.log(ratio) * (
            100 * history.per_year / self.length if history.steps[0] == "annualised" else 1
        )


class Course:
    """What the series do: their known past, and then drawn futures.

    `futures` holds what the model forecasts, of shape (steps, rows, draws). `back` gives each row the past
    of an origin that many periods earlier.
    """

    def __init__(
        self, histories: Mapping[Hashable, History], futures: Mapping[Hashable, Array], back: Any = None
    ) -> None:
        self.histories, self.futures = histories, futures
        self.shape = next(iter(futures.values())).shape[1:]
        self._back = 0 if back is None else np.asarray(back)[:, None]
        self._stages: dict[Hashable, list[list[Any]]] = {}
        self._read: dict[Any, Array] = {}

    def at(self, series: Hashable, stage: int, step: int) -> Array:
        history = self.histories[series]
        if step <= 0:
            return history.known(stage, step, self._back)
        if stage == len(history.steps):
            return self.futures[series][step - 1]
        if series not in self._stages:
            self._stages[series] = history.undo(list(self.futures[series]), self._back)
        return self._stages[series][stage][step - 1]

    def read(self, reading: Callable[["Course"], Array]) -> Array:
        """A reading or an event, of shape (rows, draws). NaN where the past lacks a value that it needs."""
        if reading not in self._read:
            self._read[reading] = np.broadcast_to(reading(self), self.shape)
        return self._read[reading]
