"""The questions that a round's assumptions, scenarios and revision are all held to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from densexplain.common.labels import result_attrs
from densexplain.common.periods import period_label
from densexplain.explain.payoffs.payoff import MeasureValues
from densexplain.protocols import Array
from densexplain.study.calendar.events import Event
from densexplain.study.calendar.periods import YEAR_ON_YEAR, Calendar
from densexplain.study.calendar.readings import Reading
from densexplain.study.projected.projection import Question


@dataclass(frozen=True)
class Results:
    """One analysis for the target, by period and measure, and for the events, whose names are `measure`."""

    periods: xr.Dataset
    events: xr.Dataset | None


@dataclass(frozen=True, eq=False)
class Questions:
    """The `measures` of the target in some `periods`, by their labels, and the chances of `events`."""

    periods: Mapping[str, Reading]
    measures: Mapping[str, Any]
    events: Mapping[str, Event]

    @classmethod
    def of(
        cls,
        calendar: Calendar,
        horizons: Sequence[int],
        measures: Mapping[str, Any],
        events: Mapping[str, Event],
    ) -> "Questions":
        """The horizons, then the quarters and years that are in the same unit."""
        periods = {
            period_label(calendar.origin + horizon): calendar.at_horizon(horizon) for horizon in horizons
        }
        for (series, label), reading in (calendar.quarters() | calendar.years()).items():
            if (
                series == calendar.target
                and has_the_targets_unit(reading, calendar)
                and not calendar.lacks(reading)
            ):
                periods.setdefault(label, reading)
        return cls(periods, measures, events)

    @property
    def each(self) -> list[Question]:
        payoff = MeasureValues(self.measures)
        return [
            *(Question(one, payoff) for one in self.periods.values()),
            *map(Question, self.events.values()),
        ]

    def labelled(
        self, variables: Mapping[str, Array], kind: str, along: Mapping[str, Sequence[str]], **attrs: Any
    ) -> Results:
        """Each variable's last axis has the answers. One with two axes runs `along` the other dimension."""
        count, (other,) = len(self.periods) * len(self.measures), along or [""]
        periods, events = {}, {}
        for name, values in variables.items():
            dims = [other] * (values.ndim - 1)
            table = values[..., :count].reshape(*values.shape[:-1], len(self.periods), len(self.measures))
            periods[name] = (["period", *dims, "measure"], np.moveaxis(table, -2, 0))
            events[name] = ([*dims, "measure"], values[..., count:])
        attrs = result_attrs(kind, MeasureValues(self.measures).settings(), **attrs)
        coords = {name: list(labels) for name, labels in along.items()}
        return Results(
            xr.Dataset(
                periods, coords | {"period": list(self.periods), "measure": list(self.measures)}, attrs
            ),
            xr.Dataset(events, coords | {"measure": list(self.events)}, attrs | {"settings": "{}"})
            if self.events
            else None,
        )


def has_the_targets_unit(reading: Reading, calendar: Calendar) -> bool:
    """Whether the target band applies to a reading: a year's growth is no match for a monthly rate."""
    steps = calendar.histories[calendar.target].steps
    if reading.series != calendar.target:
        return False
    if calendar.year_on_year or reading.form == "modelled" or not steps:
        return True
    return steps in (("annualised",), (YEAR_ON_YEAR,))
