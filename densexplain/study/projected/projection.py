"""A round's paths as the staff have set them up: the model's, given the assumptions, moved by judgement."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from densexplain.explain.payoffs.payoff import MeasureValues, Payoff
from densexplain.paths.reading import Cell
from densexplain.protocols import Array
from densexplain.risk import Mean
from densexplain.study.calendar.events import Event
from densexplain.study.calendar.periods import Calendar
from densexplain.study.calendar.readings import Course, Reading
from densexplain.study.projected.draws import Draws
from densexplain.study.projected.simulation import Simulation

CHANCE = "chance"
_VALUES_AT_ONCE = 2**21


@dataclass(frozen=True, eq=False)
class Question:
    """What is asked of a reading: its measures, or the mass of its bins. Of an event, its chance."""

    subject: Reading | Event
    payoff: Payoff = field(default_factory=lambda: MeasureValues({CHANCE: Mean()}))

    @property
    def size(self) -> int:
        return len(self.payoff.linear)


@dataclass(frozen=True, eq=False)
class Projection:
    """`assumed` holds future values in the files' units, and `shift` what judgement adds to every path of
    what the model forecasts. Both are by series and period; what is known by now, or lies beyond the
    forecast, is passed over."""

    calendar: Calendar
    simulation: Simulation
    row: pd.DataFrame
    assumed: Mapping[Hashable, pd.Series] = field(default_factory=dict)
    shift: Mapping[Hashable, pd.Series] = field(default_factory=dict)

    @property
    def unconditional(self) -> "Projection":
        """The model's own."""
        return replace(self, assumed={}, shift={})

    @cached_property
    def n_paths(self) -> int:
        """A model with paths of its own may have fewer than were asked for."""
        return next(iter(self.futures({self.calendar.target: 1}).values())).shape[-1]

    def with_draws(self, draws: int) -> "Projection":
        return replace(self, simulation=self.simulation.with_draws(draws))

    @cached_property
    def conditions(self) -> dict[Cell, float]:
        """The assumed values as the model sees them, less the shift, which then puts them in their place."""
        found = {}
        for series, path in self.assumed.items():
            history = self.calendar.histories[series]
            if len(ahead := path[(path.index > history.last) & (path.index <= self.calendar.end)]):
                modelled = history.modelled(ahead).dropna()
                moves = self._moves(series, history.step_of(self.calendar.end))
                for period, value in modelled.items():
                    step = history.step_of(period)
                    found[series, step] = value - moves[step - 1]
        return found

    def steps_for(self, subjects: Iterable[Reading | Event]) -> dict[Hashable, int]:
        """How many steps of each series these read."""
        steps: dict[Hashable, int] = {}
        for reading in (reading for subject in subjects for reading in subject.readings):
            step = self.calendar.histories[reading.series].step_of(reading.last)
            steps[reading.series] = max(steps.get(reading.series, 1), step)
        return steps

    def futures(
        self, steps: Mapping[Hashable, int], rows: pd.DataFrame | None = None
    ) -> dict[Hashable, Array]:
        drawn = self.simulation.futures(self.row if rows is None else rows, steps, self.conditions)
        return {
            series: values + self._moves(series, len(values))[:, None, None]
            if series in self.shift
            else values
            for series, values in drawn.items()
        }

    def course(self, subjects: Iterable[Reading | Event]) -> Course:
        """Today's paths, as far as these need them."""
        return Course(self.calendar.histories, self.futures(self.steps_for(subjects)))

    def answers(self, questions: Sequence[Question], rows: pd.DataFrame | None = None) -> Array:
        """Side by side, for today's row, or for other `rows` with today's past."""
        return self.answers_with_pasts(questions, rows, [None])[0]

    def answers_with_pasts(
        self, questions: Sequence[Question], rows: pd.DataFrame | None, pasts: Sequence[Any]
    ) -> Array:
        """Of shape (pasts, rows, answers). Each past is None, or how many periods earlier each row's ends."""
        rows, steps = self.row if rows is None else rows, self.steps_for(each.subject for each in questions)
        size, parts = max(1, _VALUES_AT_ONCE // (sum(steps.values()) * self.simulation.draws)), []
        for start in range(0, len(rows), size):
            some = slice(start, start + size)
            futures, histories = self.futures(steps, rows.iloc[some]), self.calendar.histories
            courses = (Course(histories, futures, None if back is None else back[some]) for back in pasts)
            parts.append([answers(course, questions) for course in courses])
        return np.concatenate(parts, axis=1)

    def _moves(self, series: Hashable, count: int) -> Array:
        last = self.calendar.histories[series].last
        shift = self.shift.get(series, {})
        return np.array([shift.get(last + step, 0.0) for step in range(1, count + 1)])


def answers(course: Course, questions: Sequence[Question]) -> Array:
    """Of shape (rows, answers). NaN in a row whose past lacks a value that the question needs."""
    columns, sorted_draws = [], {}
    for question in questions:
        values = course.read(question.subject)
        if not isinstance(question.subject, Reading):
            columns.append(values.mean(axis=1, keepdims=True))
            continue
        found, defined = np.full((len(values), question.size), np.nan), ~np.isnan(values[:, 0])
        if defined.any():
            if question.subject not in sorted_draws:
                sorted_draws[question.subject] = Draws(values if defined.all() else values[defined])
            found[defined] = question.payoff(sorted_draws[question.subject], int(defined.sum()))
        columns.append(found)
    return np.hstack(columns)


def answers_of_each(projections: Sequence[Projection], questions: Sequence[Question]) -> Array:
    """A row for each projection. They share their calendar, and their number of draws."""
    first, parts = projections[0], []
    steps = first.steps_for(each.subject for each in questions)
    size = max(1, _VALUES_AT_ONCE // (sum(steps.values()) * first.simulation.draws))
    for start in range(0, len(projections), size):
        drawn = [each.futures(steps) for each in projections[start : start + size]]
        futures = {series: np.concatenate([one[series] for one in drawn], axis=1) for series in steps}
        parts.append(answers(Course(first.calendar.histories, futures), questions))
    return np.vstack(parts)


def by_question(values: Array, questions: Sequence[Question]) -> list[Array]:
    """The last axis, cut into each question's answers."""
    return np.split(values, np.cumsum([each.size for each in questions])[:-1], axis=-1)
