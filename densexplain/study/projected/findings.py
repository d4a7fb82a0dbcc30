"""Everything that a briefing reports from the paths."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from densexplain.study.analyses.analyst import Analyst
from densexplain.study.analyses.outlooks import Outlook, Request
from densexplain.study.calendar.agenda import Agenda
from densexplain.study.prepare.driver_names import label_of
from densexplain.study.projected import tables, what_if
from densexplain.study.projected.judgement import projection_of
from densexplain.study.projected.outlooks import outlooks_and_events, with_scenarios
from densexplain.study.projected.projection import Projection
from densexplain.study.projected.questions import Questions, Results
from densexplain.toolkit.alerts import AccuracyWarning, warn

_FEWEST_IN_A_TAIL = 10


@dataclass(frozen=True)
class Projected:
    """`values` answers the `questions`, and `events` has their drivers too.

    `base_effects` is there under the year-on-year view, and `quarters` for a monthly model.
    """

    agenda: Agenda
    projection: Projection
    questions: Questions
    values: Results
    years: list[tables.SpanForecast]
    year_ends: list[tables.SpanForecast]
    quarters: list[tables.SpanForecast]
    base_effects: pd.DataFrame | None
    events: xr.Dataset | None
    assumed: what_if.Assumed | None
    scenarios: what_if.Scenarios | None


def project(analyst: Analyst, request: Request, agenda: Agenda) -> tuple[list[Outlook], Projected]:
    study, calendar, measures = agenda.setup.study, agenda.calendar, analyst.preferences.measures()
    projection = projection_of(agenda, analyst.fits)
    questions = Questions.of(calendar, study.horizons, measures, agenda.placed_events)
    _warn_of_thin_tails(projection, measures)
    names = {series: label_of(series, study.labels) for series in calendar.histories}
    years, year_ends, quarters = (
        tables.span_forecasts(projection, readings, measures)
        for readings in (calendar.years(), calendar.year_ends(), calendar.quarters())
    )
    assumed = what_if.assumed(projection, questions, names) if projection.assumed else None
    scenarios = what_if.scenarios(agenda, projection, questions, study.band) if agenda.scenarios else None
    outlooks, events = outlooks_and_events(analyst, request, agenda, projection)
    if scenarios is not None:
        outlooks = [with_scenarios(outlook, scenarios.effects.periods) for outlook in outlooks]
    return outlooks, Projected(
        agenda,
        projection,
        questions,
        questions.labelled({"value": projection.answers(questions.each)[0]}, "risk values", {}),
        years,
        year_ends,
        quarters,
        tables.base_effects(projection) if calendar.year_on_year else None,
        events,
        assumed,
        scenarios,
    )


def _warn_of_thin_tails(projection: Projection, measures: Mapping[str, Any]) -> None:
    for label, measure in measures.items():
        level = getattr(measure, "level", None)
        if isinstance(level, float) and min(level, 1 - level) * projection.n_paths < _FEWEST_IN_A_TAIL:
            warn(
                f"Of the {projection.n_paths:,} paths, fewer than {_FEWEST_IN_A_TAIL} lie in the tail that "
                f"{label!r} reads, so where it comes from paths it is rough. Choose a less extreme level.",
                AccuracyWarning,
            )
