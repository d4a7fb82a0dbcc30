"""The section of a briefing on calendar years and quarters, and on base effects."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd
import xarray as xr

from densexplain.common.periods import period_label
from densexplain.plot.over_periods import parts_by_period, paths_in_a_fan
from densexplain.report.document import Block, Figure, Section, Table, Text
from densexplain.report.sections.calendar import words
from densexplain.report.sections.outlook import OutlookSections
from densexplain.report.words.formatting import CHANCES, Scale, in_words, periods
from densexplain.report.words.wording import capital
from densexplain.risk import Quantile
from densexplain.study.analyses.analyst import INTERVAL
from densexplain.study.calendar.periods import YEAR_ON_YEAR
from densexplain.study.prepare.preferences import MEAN
from densexplain.study.projected.tables import FALL, USUAL_YEARS, SpanForecast

_ENDS = [Quantile(level).label for level in INTERVAL]
_FAN = (0.05, 0.16, 0.3, 0.5, 0.7, 0.84, 0.95)
_MOST_YEARS_IN_BRIEF = 4
_QUARTERS_BEFORE_THE_FAN = 16


def years_section(page: OutlookSections) -> Section | None:
    found = words.projected(page)
    blocks: list[Block] = []
    for series in found.agenda.calendar.histories:
        if years := _of(found.years, series):
            blocks.append(_years(page, years, _of(found.year_ends, series)))
    if blocks:
        known = "Periods that are already in the data count as known."
        blocks.insert(0, Text(f"{years_in_words(page)} {known}".strip()))
    if found.quarters:
        blocks += [Text("By quarter", "heading"), *_quarters(page)]
    if found.base_effects is not None and len(found.base_effects):
        blocks += [Text("Base effects", "heading"), *_base_effects(page, found.base_effects)]
    return Section("years", "By calendar year", blocks) if blocks else None


def years_table(page: OutlookSections) -> Table | None:
    """The target's first few years, for the first page."""
    found = words.projected(page)
    target = found.agenda.calendar.target
    if not (years := _of(found.years, target)[:_MOST_YEARS_IN_BRIEF]):
        return None
    return replace(_years(page, years, _of(found.year_ends, target), outturn=False), finding="")


def years_in_words(page: OutlookSections) -> str:
    found = words.projected(page)
    if not (years := _of(found.years, found.agenda.calendar.target)):
        return ""
    grows = years[0].reading.form == YEAR_ON_YEAR
    write = _scale([*years, *_of(found.year_ends, found.agenda.calendar.target)]).plain
    amount = (lambda text: f"{text}%") if grows else page.wording.amount
    means = [f"{amount(write(year.values[MEAN]))} for {year.label}" for year in years]
    name = page.wording.name.removeprefix("year-on-year ") if grows else page.findings.setup.target_name
    return f"The mean forecast of {name}, on average over the year, is {in_words(means)}."


def _of(forecasts: Sequence[SpanForecast], series: Hashable) -> list[SpanForecast]:
    return [each for each in forecasts if each.reading.series == series]


def _scale(forecasts: Sequence[SpanForecast]) -> Scale:
    """By the widest interval; or by the size, where assumptions leave no doubt."""
    spread = max(each.values[_ENDS[1]] - each.values[_ENDS[0]] for each in forecasts) / 3
    size = max(abs(each.values[MEAN]) for each in forecasts)
    return Scale.of([spread], digits=2) if spread > 1e-9 * size else Scale.of([size])


def _chances(page: OutlookSections, first: SpanForecast) -> dict[str, str]:
    """The chances that a table shows, with their headings."""
    leading = dict.fromkeys(label for each in page.outlooks for label in page.read(each.now).leading())
    if own := [label for label in leading if label in first.values and page.wording.is_chance(label)]:
        return {label: page.wording.heading(label) for label in own}
    return {FALL: capital(FALL)} if FALL in first.values else {}


def _cells(one: SpanForecast, scale: Scale, chances: Sequence[str]) -> list[str]:
    low, high = one.values[_ENDS]
    if one.is_settled:
        return [scale.plain(one.values[MEAN]), "assumed", *[""] * len(chances)]
    interval = f"{scale.plain(low)} to {scale.plain(high)}"
    return [scale.plain(one.values[MEAN]), interval, *(CHANCES.plain(one.values[label]) for label in chances)]


def _years(
    page: OutlookSections, years: list[SpanForecast], ends: list[SpanForecast], *, outturn: bool = True
) -> Table:
    calendar, first = words.projected(page).agenda.calendar, years[0]
    scale, chances, by_year = _scale([*years, *ends]), _chances(page, first), {end.label: end for end in ends}
    rows = [
        [
            year.label,
            *_cells(year, scale, list(chances)),
            *(_cells(by_year[year.label], scale, []) if year.label in by_year else ["n/a"] * 2 * bool(ends)),
        ]
        for year in years
    ]
    if outturn and len(past := calendar.past(first.reading).dropna()):
        last = past.index[-1]
        row = [
            f"{last.asfreq('M', 'end').year}, outturn",
            scale.plain(past.iloc[-1]),
            "",
            *[""] * len(chances),
        ]
        if ends:
            row += [scale.plain(calendar.past(ends[0].reading).get(last, float("nan"))), ""]
        rows.insert(0, row)
    fourth = "Q4 over Q4" if first.reading.form == YEAR_ON_YEAR else "In Q4"
    header = ["Year", "Mean", "90% interval", *chances.values(), *([fourth, "90% interval"] if ends else [])]
    caption = (
        f"{capital(words.called(page, first.reading.series))}: {words.meaning(first.reading, calendar)}."
    )
    finding = years_in_words(page).rstrip(".") if first.reading.series == calendar.target else ""
    return Table(caption, header, rows, finding=finding)


def _quarters(page: OutlookSections) -> Iterator[Block]:
    found = words.projected(page)
    calendar = found.agenda.calendar
    for series in calendar.histories:
        if not (quarters := _of(found.quarters, series)):
            continue
        scale, chances, name = _scale(quarters), _chances(page, quarters[0]), words.called(page, series)
        meaning = words.meaning(quarters[0].reading, calendar)
        past = calendar.past(quarters[0].reading).dropna().iloc[-_QUARTERS_BEFORE_THE_FAN:]
        if series == calendar.target and len(past):
            fan = pd.DataFrame(
                [[each.values[Quantile(level).label] for level in _FAN] for each in quarters],
                pd.PeriodIndex([each.label for each in quarters], freq="Q"),
                _FAN,
            )
            draw = partial(
                paths_in_a_fan,
                past.set_axis(past.index.asfreq("Q")),
                fan,
                {},
                title=f"The outlook for {page.wording.name}, by quarter",
                subtitle=f"Forecast made in {period_label(calendar.origin)}",
                ylabel=capital(meaning),
                target_band=page.preferences.mark if chances.keys() - {FALL} else None,
            )
            yield Figure("outlook-quarters", "The monthly forecast, averaged over each quarter.", draw, 3.8)
        yield Table(
            f"{capital(name)} in each quarter: {meaning}.",
            ["Quarter", "Mean", "90% interval", *chances.values()],
            [[each.label, *_cells(each, scale, list(chances))] for each in quarters],
        )


def _base_effects(page: OutlookSections, table: pd.DataFrame) -> Iterator[Block]:
    origin, name = page.findings.vintage.origin, page.wording.name
    period = periods(1, origin).removeprefix("1 ")
    scale = Scale.of([page.read(page.outlooks[-1].now).spread])
    largest = table.loc[table["base_effect"].abs().idxmax()]
    finding = f"Base effects on {name} are negligible"
    detail = ""
    if not scale.is_zero(largest["base_effect"]):
        growth = Scale.of([largest["growth_a_year_before"], largest["usual_growth"]]).plain
        finding = (
            f"The largest base effect {'raises' if largest['base_effect'] > 0 else 'lowers'} {name} by "
            f"{scale.plain(abs(largest['base_effect']))} points in {largest['period']}"
        )
        detail = (
            f": a year before, the index moved by {growth(largest['growth_a_year_before'])}% in the "
            f"{period}, against a usual {growth(largest['usual_growth'])}%"
        )
    yield Text(
        f"A year-on-year rate changes as a new {period} comes in and as that of a year before drops out. The "
        f"base effect is the change that would come about if the new {period} were a usual one: as in that "
        f"{period} of the {USUAL_YEARS} years before, on average. {finding}{detail}."
    )
    parts = table.set_index("period")[["base_effect", "new_growth"]]
    result = xr.Dataset(
        {
            "contribution": (("period", "driver"), parts.to_numpy()),
            "forecast": ("period", table["change"].to_numpy()),
            "baseline": ("period", 0 * table["change"].to_numpy()),
        },
        {"period": list(parts.index), "driver": ["base effect", f"the new {period}, as forecast"]},
    )
    draw = partial(
        parts_by_period,
        result,
        total="Change in the mean",
        title=f"Base effects in {name}",
        subtitle=f"Change from the {period} before, in the forecast made in {period_label(origin)}",
        ylabel="Percentage points",
    )
    yield Figure(
        "base-effects", "What moves the year-on-year rate in the first year.", draw, 3.6, finding=finding
    )
