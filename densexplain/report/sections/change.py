"""The section of a briefing on what has changed since the last round, or since the period before."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from densexplain.common.names import folded
from densexplain.common.periods import period_label, spans
from densexplain.report.document import Block, Section, Table, Text
from densexplain.report.sections.outlook import OutlookSections
from densexplain.report.words import sentences
from densexplain.report.words.brevity import Need, Sentence
from densexplain.report.words.explained_row import ExplainedRow, as_shown
from densexplain.report.words.formatting import ahead
from densexplain.report.words.wording import capital
from densexplain.study.analyses.outlooks import Outlook
from densexplain.study.prepare.driver_names import label_of
from densexplain.study.prepare.preferences import BALANCE, MEAN
from densexplain.study.rounds.archive import result_stem
from densexplain.study.rounds.changes import changed_settings

_STEPS = (
    "Revisions are the effect of today's data on the last round's set-up, over the periods that it had. "
    "Sample is that of going to this round's set-up and its rows up to the same origin. Re-estimation is "
    "that of fitting the model again on the newer periods. The rest is the effect of each driver's new data."
)


@dataclass(frozen=True)
class Move:
    """The change in one horizon's forecast since the one made at the origin `before`."""

    outlook: Outlook
    row: ExplainedRow
    before: Any

    def size(self, label: str) -> float:
        return self.row.value(label) - self.row.value(label, "baseline")

    @property
    def origins(self) -> tuple[Any, Any]:
        return self.before, self.outlook.now.origin

    @property
    def periods(self) -> tuple[str, str]:
        old, new = (self.row.wording.period(origin, self.outlook.horizon) for origin in self.origins)
        return old, new


def change_section(page: OutlookSections) -> Section:
    """The first horizon gets a close look, and so does whichever has the largest revision."""
    findings, moves = page.findings, _moves(page)
    between_rounds = findings.since is not None
    if not moves:
        before = period_label(findings.vintage.origin - 1)
        blocks: list[Block] = [
            Text(f"There is no forecast from {before} to compare with: its data are incomplete.")
        ]
        return Section("change", "What changed, and why", blocks)
    largest = [_largest(moves, label) for label in (MEAN, page.preferences.headline)]
    shown = {move.outlook.horizon: move for move in (*largest, moves[0], *moves[-1:] * between_rounds)}
    blocks = [*what_differs(page)] if between_rounds else []
    if len(moves) > 1:
        blocks.append(_every_horizon(page, moves))
    for horizon in sorted(shown):
        blocks += _close_look(page, shown[horizon], headed=len(moves) > 1, slide=shown[horizon] is largest[0])
    if between_rounds:
        heading = "Since the last round" + (", at the same horizons" if findings.revision else "")
        return Section("change", heading, [*blocks, Text(_STEPS, "note")])
    return Section("change", "What changed, and why", blocks)


def change_in_brief(page: OutlookSections) -> list[Sentence]:
    """The largest revision of the mean, at whatever horizon."""
    if not (moves := _moves(page)):
        return []
    move = _largest(moves, MEAN)
    row, (old, new) = move.row, move.periods
    since = f"Since {_since(page, move, briefly=True)}"
    start, end = (row.rounded(row.value(MEAN, name)) for name in ("baseline", "forecast"))
    if start == end:
        return [Sentence(f"{since}, the mean is little changed at each horizon compared.", Need.IMPORTANT)]
    verb = "risen" if move.size(MEAN) > 0 else "fallen"
    distance = ahead(move.outlook.horizon, move.before)
    moved = (
        f"{since}, the mean has {verb} from {start} to {end} for {new}"
        if old == new
        else f"{since}, the mean {distance} has {verb} from {start} (for {old}) to {end} (for {new})"
    )
    moved += ", the largest revision." if len(moves) > 1 else "."
    return [Sentence(moved, Need.IMPORTANT), *sentences.main_drivers(row, MEAN, "was")]


def _moves(page: OutlookSections) -> list[Move]:
    """From the last round if there is one, and else from the period before."""
    since, previous = page.findings.since, page.findings.previous
    moves = []
    for outlook in page.outlooks:
        if since is not None and previous is not None:
            if outlook.horizon not in since["horizon"]:
                continue
            result, before = since.sel(horizon=outlook.horizon), previous.vintage.origin
        elif outlook.change is not None:
            result, before = outlook.change.risk.isel(row=0), outlook.change.previous.vintage.origin
        else:
            continue
        row = ExplainedRow(as_shown(result), page.wording, page.read(outlook.now).spread)
        moves.append(Move(outlook, row, before))
    return moves


def _largest(moves: list[Move], label: str) -> Move:
    return max(moves, key=lambda move: abs(move.size(label)))


def _since(page: OutlookSections, move: Move, *, briefly: bool = False) -> str:
    made = period_label(move.before)
    if page.findings.since is not None:
        return f"the last round ({made})" if briefly else f"the last round, made in {made}"
    if page.findings.setup.as_known:
        return made if briefly else f"the forecast made in {made}"
    if briefly:
        return f"{made} (rebuilt from today's revised data)"
    return f"the forecast made in {made}, as rebuilt from today's revised data"


def _every_horizon(page: OutlookSections, moves: list[Move]) -> Table:
    labels, rows = list(dict.fromkeys([MEAN, page.preferences.headline])), []
    for move in moves:
        cells = [ahead(move.outlook.horizon, move.before), "{1}\nwas {0}".format(*move.periods)]
        for label in labels:
            scale = move.row.scale(label)
            new, old = (scale.plain(move.row.value(label, end)) for end in ("forecast", "baseline"))
            cells += [f"{new}\nwas {old}", scale.signed(move.size(label))]
        rows.append(cells)
    header = [
        "Horizon",
        "Period",
        *(cell for label in labels for cell in (page.wording.heading(label), "Change")),
    ]
    largest = moves.index(_largest(moves, MEAN))
    caption = "The change at each horizon. The largest in the mean is in bold."
    return Table(caption, header, rows, labels=2, totals=(largest,))


def _close_look(page: OutlookSections, move: Move, *, headed: bool, slide: bool) -> Iterator[Block]:
    row, now, headline = move.row, move.outlook.now, page.preferences.headline
    origins, periods = [period_label(origin) for origin in move.origins], move.periods
    if headed:
        yield Text(ahead(move.outlook.horizon, now.origin), "heading")
    for label in dict.fromkeys([MEAN, headline]):
        yield Text(sentences.change_and_drivers(row, label, _since(page, move), periods))
    caption = f"From the forecast for {periods[0]}, made in {origins[0]}, to the one for {periods[1]}."
    ends = ("Last round", "This round")
    if page.findings.since is None:
        ends = (f"Made in {origins[0]}", f"Made in {origins[1]}")
        caption += (
            " The model is the same in both."
            if page.findings.setup.fitted
            else " Re-estimation is the effect of fitting the model again; the rest is that of new data."
        )
    finding = change_in_brief(page)[0].text if slide else ""
    yield row.table(caption, row.leading(), ends=ends, finding=finding)
    caption = f"What moved {page.wording.noun(headline)} between {origins[0]} and {origins[1]}."
    yield page.waterfall(
        f"change-{result_stem(now.origin, move.outlook.horizon)}", caption, row.row, headline
    )


def what_differs(page: OutlookSections) -> Iterator[Block]:
    """Each setting and each series that is not what it was in the last round."""
    previous = page.findings.previous
    assert previous is not None
    old = previous.measures.get(BALANCE, page.preferences.balance)
    if old != page.preferences.balance:
        yield Text(
            f"The target or the preferences have changed: the last round had the {old.label}. Its chances "
            "and risks are given as it defined them, and the effect of the new definition is in sample.",
            "warning",
        )
    settings = [
        [name.replace("_", " ") + (f": {entry}" if entry else ""), before or "not set", after or "not set"]
        for name, entry, before, after in changed_settings(previous.setup.study, page.findings.setup.study)
    ]
    if settings:
        header = ["Setting", "Last round", "This round"]
        yield Table("The settings that differ from the last round's.", header, settings, labels=3)
    else:
        yield Text("The settings are the same as in the last round.")
    if series := list(_series_changes(page)):
        yield Table("The series that differ from the last round's.", ["Series", "Change"], series, labels=2)
    else:
        yield Text("The data are the same as in the last round.")


def _series_changes(page: OutlookSections) -> Iterator[list[str]]:
    """By the series as the model sees them, after their transformations."""
    findings = page.findings
    assert findings.previous is not None
    vintages = (findings.previous.vintage, findings.vintage)
    old, new = (each.data[each.series] for each in vintages)
    before: dict[str, Hashable] = {folded(name): name for name in old}
    for name in new:
        label = label_of(name, findings.setup.study.labels)
        if folded(name) not in before:
            yield [label, "New in this round"]
            continue
        old_name = before.pop(folded(name))
        then, now = old[old_name].dropna(), new[name].dropna()
        shared = then.index.intersection(now.index)
        if then.dtype.kind == now.dtype.kind == "f":
            differs = ~np.isclose(then[shared], now[shared], rtol=1e-9, atol=1e-9 * then.std())
        else:
            differs = then[shared].to_numpy() != now[shared].to_numpy()
        changes = {
            "revised for": shared[differs],
            "new values for": now.index.difference(then.index),
            "no values any more for": then.index.difference(now.index),
        }
        parts = [f"{what} {spans(periods)}" for what, periods in changes.items() if len(periods)]
        knew, knows = vintages[0].known_ahead.get(old_name), vintages[1].known_ahead.get(name)
        if knows is not None and knows != knew:
            parts.append(f"{knows} known")
        if parts:
            yield [label, capital("; ".join(parts))]
    for name in before.values():
        yield [label_of(name, findings.previous.setup.study.labels), "Left out of this round"]
