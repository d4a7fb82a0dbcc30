"""The section of a briefing on the paths that the forecast assumes."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd

from densexplain.common.periods import period_label, spans
from densexplain.plot.over_periods import paths_in_a_fan
from densexplain.report.document import Block, Figure, Section, Table, Text, file_stems
from densexplain.report.sections.calendar import words
from densexplain.report.sections.outlook import OutlookSections
from densexplain.report.words.explained_row import ExplainedRow
from densexplain.report.words.formatting import Scale, in_words
from densexplain.report.words.wording import capital
from densexplain.study.prepare.preferences import MEAN
from densexplain.study.projected.what_if import Assumed

_PERIODS_BEFORE = 16


def assumptions_section(page: OutlookSections) -> Section | None:
    found = words.projected(page)
    if (assumed := found.assumed) is None:
        return None
    names = [words.called(page, series) for series in assumed.paths]
    blocks: list[Block] = [
        Text(f"The forecast takes the future of {in_words(names)} as given. {words.what_a_path_does(page)}")
    ]
    blocks += [Text(_in_words(page, assumed, series)) for series in assumed.paths]
    stems = file_stems(names)
    for (series, path), name in zip(assumed.paths.items(), names, strict=True):
        draw = level_figure(
            page, series, assumed.expected[series], {"Assumed": path}, "the model's own forecast"
        )
        caption = f"The assumed path of {name}."
        blocks.append(Figure(f"assumed-{stems[name]}", caption, draw, 3.4, half=len(names) > 1))
    blocks += _effects(page, assumed)
    if unused := found.agenda.assumptions.unused:
        listed = "; ".join(
            f"{words.called(page, series)}, {spans(periods)}" for series, periods in unused.items()
        )
        blocks.append(
            Text(f"Not used, as the data have them or the forecast ends earlier: {listed}.", "note")
        )
    return Section("assumptions", "Assumptions", blocks)


def level_figure(
    page: OutlookSections, series: Hashable, fan: pd.DataFrame, paths: Mapping[str, pd.Series], of: str
) -> Callable[..., Any]:
    """Paths of one series in the units of its file. `of` says whose fan they are drawn in."""
    calendar, name = words.projected(page).agenda.calendar, words.called(page, series)
    return partial(
        paths_in_a_fan,
        calendar.histories[series].level.iloc[-max(_PERIODS_BEFORE, 2 * len(fan)) :],
        fan,
        paths,
        title=capital(name),
        subtitle=f"The fan is {of}, made in {period_label(calendar.origin)}",
        ylabel=f"{name}, as in the data",
    )


def _in_words(page: OutlookSections, assumed: Assumed, series: Hashable) -> str:
    path, level = assumed.paths[series], words.projected(page).agenda.calendar.histories[series].level
    expected, end = assumed.expected[series][0.5], path.index[-1]
    write = Scale.of([level.iloc[-1], *path], digits=4 if level.iloc[-1] >= 100 else 3).plain
    return (
        f"{capital(words.called(page, series))}: from {write(level.iloc[-1])} in "
        f"{period_label(level.index[-1])} to {write(path[end])} in {period_label(end)}, where the model's "
        f"own median is {write(expected[end])}. {words.rarity(assumed.rarity[series])}"
    )


def _effects(page: OutlookSections, assumed: Assumed) -> Iterator[Block]:
    effects, judged = assumed.effects, bool(words.projected(page).projection.shift)
    rows = {
        str(period): words.period_row(page, effects.periods, period)
        for period in effects.periods["period"].values
    }
    largest = max(rows, key=lambda period: abs(_total(rows[period], MEAN)))
    row, scale = rows[largest], rows[largest].scale(MEAN)
    finding = "The assumptions leave the mean forecast where the model has it"
    if not scale.is_zero(_total(row, MEAN)):
        finding = (
            f"The assumptions move the mean most for {largest}: from "
            f"{scale.plain(row.value(MEAN, 'baseline'))} to "
            f"{page.wording.amount(scale.plain(row.value(MEAN)))}"
        )
    yield Text(finding + (", before judgement." if judged else "."))
    ends = ["The model alone", "Before judgement" if judged else "This forecast"]
    labels = dict.fromkeys(
        [MEAN, *(label for each in page.outlooks for label in page.read(each.now).leading())]
    )
    likeliest = max(
        filter(page.wording.is_chance, labels),
        key=lambda label: sum(page.read(each.now).value(label) for each in page.outlooks),
        default=None,
    )
    for label in labels:
        caption = f"What each assumption does to {page.wording.noun(label)}."
        coarsest = min((each.scale(label) for each in rows.values()), key=lambda scale: scale.decimals)
        lines = [[period, *_cells(each, label, coarsest)] for period, each in rows.items()]
        header = ["Period", ends[0], *row.by_driver(label).index, ends[1]]
        if label in (MEAN, page.preferences.headline, likeliest):
            yield Table(
                caption + _points(row, label), header, lines, finding=finding if label == MEAN else ""
            )
    if effects.events is not None:
        row = words.event_row(page, effects.events)
        lines = [
            [str(name), *_cells(row, name, row.scale(name))] for name in effects.events["measure"].values
        ]
        header = ["Event", ends[0], *effects.events["driver"].values, ends[1]]
        yield Table("What each assumption does to the events' chances, in percentage points.", header, lines)


def _total(row: ExplainedRow, label: str) -> float:
    return row.value(label) - row.value(label, "baseline")


def _cells(row: ExplainedRow, label: str, scale: Scale) -> list[str]:
    return [
        scale.plain(row.value(label, "baseline")),
        *map(scale.signed, row.by_driver(label)),
        scale.plain(row.value(label)),
    ]


def _points(row: ExplainedRow, label: str) -> str:
    return " The effects are in percentage points." if row.wording.is_chance(label) else ""
