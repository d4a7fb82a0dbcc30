"""Readings, events and the rarity of a path, in a reader's words."""

from collections.abc import Hashable
from dataclasses import dataclass

import xarray as xr

from densexplain.report.sections.outlook import OutlookSections
from densexplain.report.words.explained_row import ExplainedRow
from densexplain.report.words.wording import TRANSFORMATIONS, Wording, capital
from densexplain.study.calendar.periods import YEAR_ON_YEAR, Calendar
from densexplain.study.calendar.readings import Reading
from densexplain.study.calendar.units import History
from densexplain.study.prepare.driver_names import label_of
from densexplain.study.projected.drivers import POSTERIOR_DRAWS
from densexplain.study.projected.findings import Projected
from densexplain.study.projected.what_if import Rarity


@dataclass(frozen=True)
class EventWording(Wording):
    """For results whose measures are the names of events."""

    def is_chance(self, label: str) -> bool:
        return True

    def is_level(self, label: str) -> bool:
        return False

    def noun(self, label: str) -> str:
        return f"the chance of “{label}”"

    def heading(self, label: str) -> str:
        return capital(self.noun(label).removeprefix("the "))


def projected(page: OutlookSections) -> Projected:
    assert page.findings.projected is not None
    return page.findings.projected


def rough_bands(page: OutlookSections) -> list[str]:
    """How far to trust the bands of a round on paths, if it has any."""
    if page.findings.projected is None or page.read(page.outlooks[0].now).band_level is None:
        return []
    return [
        f"The bands are rough: they come from at most {POSTERIOR_DRAWS} draws of the model's parameters, "
        "each explained on fewer paths and past periods. So one that ends near zero does not settle a sign."
    ]


def what_a_path_does(page: OutlookSections) -> str:
    """How to read the effects of an assumption or a scenario."""
    text = (
        "This is what the model expects on seeing such a path, given how the series have moved together. It "
        "is not the effect of causing it."
    )
    if rough_bands(page) and hasattr(projected(page).projection.simulation.paths, "correlation"):  # a copula
        text += " The bands take that co-movement as known, so the effects are less sure than they suggest."
    return text


def event_row(page: OutlookSections, result: xr.Dataset) -> ExplainedRow:
    wording = EventWording(page.findings.setup, page.preferences)
    return ExplainedRow(result, wording, 1.0, page.outlooks[0].now.background.index)


def period_row(page: OutlookSections, result: xr.Dataset, period: str) -> ExplainedRow:
    """All periods are rounded alike, by the widest forecast's spread."""
    spread = max(page.read(outlook.now).spread for outlook in page.outlooks)
    return ExplainedRow(result.sel(period=period), page.wording, spread)


def called(page: OutlookSections, series: Hashable) -> str:
    return label_of(series, page.findings.setup.study.labels)


def meaning(reading: Reading, calendar: Calendar) -> str:
    """Such as "the growth of the year's average, in per cent"."""
    is_year = calendar.is_year(reading.first, reading.last)
    if reading.form == YEAR_ON_YEAR:
        return "the growth of the year's average, in per cent" if is_year else TRANSFORMATIONS[YEAR_ON_YEAR]
    if reading.form == "level":
        return (
            "the level"
            if reading.length == 1
            else f"the average of its values in the {'year' if is_year else 'span'}"
        )
    one = as_modelled(calendar.histories[reading.series])
    if reading.form == "growth":
        return one.replace("the period", "the quarter")
    return one if reading.length == 1 else f"the average of {one}"


def as_modelled(history: History) -> str:
    return ", and then ".join(TRANSFORMATIONS[step] for step in history.steps) or "the value in the data"


def rarity(found: Rarity) -> str:
    """How often the same series have strayed as far from their forecast."""
    as_far = round(found.share * (found.origins + 1)) - 1
    among = f"of the last {found.origins:,} forecasts, {as_far or 'none'} had outturns at least as far off"
    if not as_far:
        return f"That is rarer than any recent path: {among}."
    if as_far > found.origins / 3:
        return f"That is no unusual path: {among}."
    return f"That is about one path in {round(found.origins / as_far):,}: {among}."
