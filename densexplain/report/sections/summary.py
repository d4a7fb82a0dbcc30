"""The first section of a briefing, which is also what the terminal shows."""

import math
from collections.abc import Iterator
from functools import partial

from densexplain import plot
from densexplain.common.messages import setting
from densexplain.common.periods import period_label, spans
from densexplain.report.document import Block, Figure, Section, Table, Text
from densexplain.report.sections.outlook import OutlookSections
from densexplain.report.words import sentences
from densexplain.report.words.formatting import Scale, counted, in_words
from densexplain.report.words.wording import capital
from densexplain.study.analyses.cautions import Caution, FarOutside
from densexplain.study.analyses.findings import Outlook
from densexplain.study.notes import Notes
from densexplain.study.prepare.preferences import BALANCE, DOWNSIDE, MEAN, UPSIDE
from densexplain.toolkit.alerts import warn

_PERIODS_BEFORE_THE_FAN = 20


def summary_section(page: OutlookSections, notes: Notes, doubts: list[str]) -> Section:
    first, last = page.outlooks[0], page.outlooks[-1]
    labels, row = list(dict.fromkeys([MEAN, page.preferences.headline])), page.read(first.now)
    blocks: list[Block] = [Text(note, "warning") for note in notes.of(FarOutside)]
    if last is not first:
        blocks += _first_slide(page)
    blocks.append(Text(f"{page.forecast_in_words(first.now)} {sentences.balance(row, first.past_balances)}"))
    blocks += [Text(sentences.level_and_drivers(row, label)) for label in labels]
    if change := page.change_in_words(first, MEAN):
        blocks.append(Text(change))
    if last is not first:
        just_stated = "That" if page.preferences.headline in page.preferences.further else ""
        drivers = sentences.level_and_drivers(page.read(last.now), page.preferences.headline, just_stated)
        blocks.append(Text(f"{page.forecast_in_words(last.now)} {drivers}"))
    judged = [outlook.now for outlook in page.outlooks[1:-1] if outlook.now.shift is not None]
    if judged:
        blocks.append(Text(" ".join(sentences.judgement(each, page.read(each)) for each in judged)))
    blocks += [Text(note, "warning") for note in (*notes.of(Caution, but=FarOutside), *doubts)]
    if len(page.forecasts) > 1:
        blocks.append(_overview(page))
    return Section("summary", "In brief", [*blocks, *_ages(page), Text(sentences.terms(row), "note")])


def warn_of_outliers(page: OutlookSections, outlook: Outlook) -> None:
    if (found := outlook.outliers) is None:
        return
    row, words = page.read(outlook.now), page.wording
    first = [page.preferences.headline, DOWNSIDE, UPSIDE]
    labels = [label for label in dict.fromkeys([*first, *found.values.index]) if label in found.values.index]

    def effect(label: str) -> str:
        without, kept = (
            row.scale(label).plain(found.values.loc[label, column]) for column in ("without", "with")
        )
        return f"{words.noun(label)} is {without} and not {kept}"

    one = len(found.periods) == 1
    runs = [run.replace(" to ", ":") for run in spans(found.periods, most=len(found.periods)).split(", ")]
    warn(
        f"{'One extreme period carries' if one else 'A few extreme periods carry'} much of the risk to "
        f"{words.period(outlook.now.origin, outlook.horizon)}: {spans(found.periods)}. Fitted without "
        f"{'it' if one else 'them'}, {'; '.join(map(effect, labels[:3]))}. Whether to count such periods is "
        "your choice: " + setting("exclude", runs) + " leaves them out.",
        Caution,
    )


def _first_slide(page: OutlookSections) -> Iterator[Figure]:
    findings, words, label = page.findings, page.wording, page.preferences.headline
    outcomes = findings.vintage.observed
    previous = None if findings.previous is None else list(findings.previous.fans.values())
    study, last = findings.setup.study, page.outlooks[-1]
    fan = partial(
        plot.outlook,
        [outlook.now.fan for outlook in page.outlooks],
        history=outcomes.iloc[-max(_PERIODS_BEFORE_THE_FAN, 2 * last.horizon) :],
        previous=previous,
        target_band=page.preferences.mark,
        variable=words.name,
        unit=study.unit,
    )
    over = f" Each point of the forecast is the {study.cumulate} up to that period." if study.cumulate else ""
    yield Figure(
        "outlook", f"The forecast made in {period_label(findings.vintage.origin)}.{over}", fan, 4.2, half=True
    )
    drivers = partial(
        plot.horizon_drivers,
        [words.drawable(outlook.now.risk, label) for outlook in page.outlooks],
        unit=words.unit_of(label, difference=True),
        colors=page.colors,
        title=f"Drivers of {words.noun(label)}",
    )
    caption = f"{capital(words.noun(label))}, less its average for {page.read(last.now).years}, by driver."
    yield Figure("outlook-drivers", caption, drivers, 4.2, half=True)


def _overview(page: OutlookSections) -> Table:
    known = any(not math.isnan(forecast.outcome) for forecast in page.forecasts)
    leading = dict.fromkeys(label for each in page.forecasts for label in page.read(each).leading())
    labels = [label for label in leading if label not in (MEAN, BALANCE)]
    rows = []
    for forecast in page.forecasts:
        row = page.read(forecast)
        write = Scale.of([row.spread], digits=2).plain
        rows.append(
            [
                f"{page.wording.period(forecast.origin, forecast.fit.horizon)}\nmade in "
                f"{period_label(forecast.origin)}{'' if forecast.shift is None else ', with judgement'}",
                write(row.value(MEAN)),
                " to ".join(map(write, forecast.interval)),
                *(
                    (write if page.wording.is_level(label) else row.scale(label).plain)(row.value(label))
                    for label in labels
                ),
                *([write(forecast.outcome)] if known else []),
            ]
        )
    header = [
        "Forecast for",
        "Mean",
        "90% interval",
        *map(page.wording.heading, labels),
        *(["Outcome"] if known else []),
    ]
    return Table("The forecasts in this report.", header, rows)


def _ages(page: OutlookSections) -> Iterator[Text]:
    """How old the latest values are, where some are older than the origin."""
    vintage = page.findings.vintage
    by_age: dict[int, list[str]] = {}
    for driver, age in page.ages().items():
        by_age.setdefault(age, []).append(driver)
    if parts := [
        f"{in_words(names) if len(names) <= 8 else counted(len(names), 'driver')}, "
        f"{period_label(vintage.origin - age)}"
        for age, names in sorted(by_age.items())
        if age
    ]:
        yield Text(
            f"Some data are older than {period_label(vintage.origin)}. The latest values are: "
            f"{'; '.join(parts)}.",
            "note",
        )
