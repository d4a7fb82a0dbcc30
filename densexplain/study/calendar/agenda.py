"""All that a study asks on the calendar, read and checked."""

import math
import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from densexplain.common.messages import Message, setting
from densexplain.common.names import find_name, folded
from densexplain.common.periods import period_label, period_number
from densexplain.design.vintage import Vintage
from densexplain.study.calendar import scenario_text
from densexplain.study.calendar.assumptions import Assumptions, stated_assumptions, within_the_forecast
from densexplain.study.calendar.event_text import StatedEvent, read_event
from densexplain.study.calendar.events import Event
from densexplain.study.calendar.histories import check_year_on_year, histories, untransformed
from densexplain.study.calendar.periods import YEAR_ON_YEAR, Calendar
from densexplain.study.calendar.readings import Reading
from densexplain.study.calendar.units import periods_a_year
from densexplain.study.prepare.setup import Setup

_FILL = "Fill that gap; " + setting("partial", "interpolate") + " fills a lone one from its neighbours."


@dataclass(frozen=True, eq=False)
class Agenda:
    """`levels` is the data before their transformation, and `judgement` the staff's mean of some readings."""

    setup: Setup
    vintage: Vintage
    levels: pd.DataFrame
    calendar: Calendar
    assumptions: Assumptions
    events: dict[str, StatedEvent]
    scenarios: dict[str, dict[Hashable, scenario_text.StatedPath]]
    judgement: dict[Reading, float]

    @property
    def placed_events(self) -> dict[str, Event]:
        return {name: event.on(self.calendar) for name, event in self.events.items()}

    @property
    def observed(self) -> pd.Series:
        """The target's past, as the page reports it."""
        if not self.calendar.year_on_year:
            return self.vintage.observed
        return self.calendar.past(self.calendar.at_horizon(1)).reindex(self.vintage.data.index)

    @property
    def viewed(self) -> Vintage:
        """The vintage with that in the target's place, for checks of its size. It is not for fits."""
        data = self.vintage.data.copy()
        data[self.vintage.target] = self.observed
        return replace(self.vintage, data=data)

    def at(self, vintage: Vintage, reach: int, *, joint: bool) -> "Agenda":
        """The model's own forecast from another origin: of the target alone, or with the events too."""
        levels = untransformed(self.setup, vintage.origin)
        calendar = calendar_of(self.setup, vintage, levels, self.calendar.histories if joint else (), reach)
        return Agenda(
            self.setup, vintage, levels, calendar, Assumptions({}, {}), self.events if joint else {}, {}, {}
        )


def is_on_calendar(setup: Setup) -> bool:
    """Whether the study asks for anything that takes paths."""
    study, count = setup.study, periods_a_year(setup.table.index)
    longer = r"\d{4}" + (r"(q\d)?" if count == 12 else "")
    return bool(
        study.view
        or study.joint
        or study.assume
        or study.events
        or scenario_text.stated_paths(study.scenarios, setup.table.columns)
        or (count > 1 and any(re.fullmatch(longer, folded(key)) for key in study.judgement))
    )


def agenda_of(setup: Setup, vintage: Vintage) -> Agenda:
    study, series = setup.study, vintage.series
    if study.cumulate:
        raise ValueError(
            setting("cumulate")
            + " fits the model to an average, and years, events and assumed paths need its "
            "forecast of each period. Leave it out: " + setting("view", YEAR_ON_YEAR) + " reports a year's "
            "growth."
        )
    stated = stated_assumptions(setup)
    events = {str(name): read_event(str(name), text, series) for name, text in study.events.items()}
    scenarios = scenario_text.stated_paths(study.scenarios, series)
    joint = [
        *(find_name(name, series, "series", "the data, for " + setting("joint")) for name in study.joint),
        *(name for event in events.values() for name in event.series),
        *stated,
        *(name for paths in scenarios.values() for name in paths),
    ]
    levels = untransformed(setup, vintage.origin)
    calendar = calendar_of(setup, vintage, levels, joint, max(study.horizons))
    if calendar.per_year and not calendar.years() and not setup.fitted:
        ((_, end), *_) = calendar.blocks(1, calendar.origin + 1, calendar.origin + calendar.per_year).values()
        calendar = replace(calendar, reach=period_number(end) - period_number(calendar.origin))
    for horizon in study.horizons:
        _require(calendar, calendar.at_horizon(horizon), setting("view", study.view))
    agenda = Agenda(
        setup,
        vintage,
        levels,
        calendar,
        within_the_forecast(stated, calendar),
        events,
        scenarios,
        _judgement(study.judgement, calendar),
    )
    for name, event in agenda.placed_events.items():
        for reading in event.readings:
            _require(calendar, reading, "In " + setting("events") + f", {name!r}")
    for name, paths in scenarios.items():
        for one, path in paths.items():
            try:
                path.changes(one, calendar)
            except ValueError as error:
                raise ValueError(scenario_text.about(name) + Message.of(error)) from None
    return agenda


def calendar_of(
    setup: Setup, vintage: Vintage, levels: pd.DataFrame, joint: Iterable[Hashable], reach: int
) -> Calendar:
    """The series stand in the data's order, so that the paths do not depend on where each is named."""
    wanted = {vintage.target, *joint}
    known = histories(setup, vintage, [name for name in vintage.data if name in wanted], levels)
    if viewed := setup.study.view == YEAR_ON_YEAR:
        check_year_on_year(setup, known[vintage.target])
    return Calendar(vintage.origin, known, reach, viewed)


def _require(calendar: Calendar, reading: Reading, subject: str) -> None:
    """Refuse a reading that the paths and the past do not settle."""
    history, last = calendar.histories[reading.series], period_label(reading.last)
    if reading.last > calendar.end:
        steps = period_number(reading.last) - period_number(calendar.origin)
        raise ValueError(
            subject
            + f" reaches {last}, but the forecast ends in {period_label(calendar.end)}. Add "
            + setting("horizons", [steps])
            + "."
        )
    if (
        reading.form == YEAR_ON_YEAR
        and not history.steps
        and not (calendar.year_on_year and reading.series == calendar.target)
    ):
        raise ValueError(
            subject
            + f" needs the index behind {reading.series!r}. Give it a "
            + setting("transform")
            + ", or name it in "
            + setting("transformed")
            + " if it is a rate of growth already."
        )
    if reading.form == YEAR_ON_YEAR and not history.per_year:
        raise ValueError(subject + " needs periods that make up a year.")
    if lacking := calendar.lacks(reading):
        raise ValueError(subject + f" cannot be worked out for {last}: there is {lacking}. " + _FILL)


def _judgement(given: Any, calendar: Calendar) -> dict[Reading, float]:
    found: dict[Reading, float] = {}
    for key, value in given.items():
        subject = setting("judgement") + f" for {key}"
        reading = calendar.reading(calendar.target, *calendar.span(key, "judgement"))
        if reading.last <= calendar.origin:
            raise ValueError(
                subject + f" is for the past: the forecast is made in {period_label(calendar.origin)}."
            )
        _require(calendar, reading, subject)
        if reading in found or not math.isfinite(value):
            raise ValueError(subject + " must be one finite number.")
        found[reading] = float(value)
    single = {reading.last for reading in found if reading.length == 1}
    for reading in found:
        periods = {reading.first + step for step in range(reading.length)}
        if reading.length > 1 and {period for period in periods if period > calendar.origin} <= single:
            raise ValueError(
                setting("judgement") + f" is given for {period_label(reading.first)} to "
                f"{period_label(reading.last)} and for each period still to come in it. Leave one out."
            )
    return found
