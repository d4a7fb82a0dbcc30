"""The section of a briefing on events."""

from collections.abc import Iterator
from functools import partial

from densexplain import plot
from densexplain.common.labels import SAMPLE
from densexplain.common.periods import period_label
from densexplain.report.document import Block, Figure, Section, Table, Text, file_stems
from densexplain.report.sections.calendar import words
from densexplain.report.sections.calendar.revision import revision_in_words
from densexplain.report.sections.outlook import OutlookSections
from densexplain.report.words import sentences
from densexplain.report.words.explained_row import ExplainedRow
from densexplain.report.words.formatting import CHANCES, chance, counted, in_words
from densexplain.report.words.wording import capital

_MOST_DRIVERS = 10


def events_section(page: OutlookSections) -> Section | None:
    found = words.projected(page)
    if found.events is None:
        return None
    row, change = events_row(page), events_change(page)
    blocks: list[Block] = [_overview(page, row, change)]
    for name, stem in file_stems(list(found.agenda.events)).items():
        blocks += [Text(capital(name), "heading"), *_close_look(page, name, stem, row, change)]
    draws = found.projection.n_paths
    note = (
        f"The chances are shares of {counted(draws, 'simulated path')}, so they have a standard error of up "
        f"to {50 / draws**0.5:.1f} points. An average forecast is that for an event as far ahead."
    )
    if change is not None and any(
        not CHANCES.is_zero(change.by_driver(name).get(SAMPLE, 0)) for name in change.row["measure"].values
    ):
        note += " An event without dates moves on with the forecast, which counts as a change to the set-up."
    return Section("events", "Events", [*blocks, Text(note, "note")])


def events_row(page: OutlookSections) -> ExplainedRow:
    """Every event's chance and drivers, by its name."""
    events = words.projected(page).events
    assert events is not None
    return words.event_row(page, events.isel(row=0))


def events_change(page: OutlookSections) -> ExplainedRow | None:
    """The revision of those events that the last round can be asked about."""
    revision = page.findings.revision
    if revision is None or revision.effects.events is None:
        return None
    return words.event_row(page, revision.effects.events)


def _overview(page: OutlookSections, row: ExplainedRow, change: ExplainedRow | None) -> Table:
    rows = []
    for name, event in words.projected(page).agenda.events.items():
        cells = [name, event.text, CHANCES.plain(row.value(name)), CHANCES.plain(row.value(name, "baseline"))]
        if change is not None:
            cells.append(
                CHANCES.plain(change.value(name, "baseline")) if name in change.row["measure"] else "n/a"
            )
        rows.append(cells)
    header = ["Event", "Definition", "Chance", f"Average, {row.years}"]
    if page.findings.revision is not None and change is not None:
        header.append(f"In {period_label(page.findings.revision.origin)}")
    return Table("The events and their chances.", header, rows, labels=2)


def _close_look(
    page: OutlookSections, name: str, stem: str, row: ExplainedRow, change: ExplainedRow | None
) -> Iterator[Block]:
    noun = row.wording.noun(name)
    yield Text(
        f"{capital(noun)} is {chance(row.value(name))}. {sentences.level_and_drivers(row, name, 'That')} "
        f"{_meanings(page, name)}"
    )
    draw = partial(
        plot.waterfall,
        row.wording.drawable(row.row, name),
        unit="%",
        colors=page.colors,
        max_drivers=_MOST_DRIVERS,
        title=capital(noun),
    )
    yield Figure(
        f"event-{stem}",
        f"{capital(noun)}: from the average of {row.years} to this forecast.",
        draw,
        1.9 + 0.24 * min(row.row.sizes["driver"], _MOST_DRIVERS),
        finding=f"{capital(noun)} is {chance(row.value(name))}",
    )
    if change is not None and name in change.row["measure"]:
        yield Text(revision_in_words(page, change, name))


def _meanings(page: OutlookSections, name: str) -> str:
    """What each series stands for in the event."""
    agenda = words.projected(page).agenda
    meanings: dict[str, dict[str, None]] = {}
    for reading in agenda.placed_events[name].readings:
        meanings.setdefault(words.meaning(reading, agenda.calendar), {})[
            words.called(page, reading.series)
        ] = None
    parts = [
        f"{in_words(list(names))} {'is' if len(names) == 1 else 'are each'} {one}"
        for one, names in meanings.items()
    ]
    return f"Here {'; '.join(parts)}."
