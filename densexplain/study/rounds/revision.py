"""Why the forecast for the same period moved between two rounds.

The way from the old forecast to the new one is walked in steps, each of which changes one thing: the old
data, the set-up, what the series have since done, the fit, the assumptions, and judgement. The old round's
assumptions and judgement stay in place until their own step, so that news is measured against what that
round expected.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.labels import ASSUMPTIONS, JUDGEMENT, NEWS, RE_ESTIMATION, REVISIONS, SAMPLE
from densexplain.common.names import folded
from densexplain.common.periods import period_label, period_number
from densexplain.design.vintage import Vintage
from densexplain.protocols import Array
from densexplain.study.analyses.fits import Fits
from densexplain.study.calendar.agenda import Agenda, calendar_of
from densexplain.study.calendar.histories import as_modelled, untransformed
from densexplain.study.prepare.driver_names import label_of
from densexplain.study.prepare.setup import Setup
from densexplain.study.projected.coalitions import MOST_PLAYERS, shared_out
from densexplain.study.projected.projection import Projection
from densexplain.study.projected.questions import Questions, Results
from densexplain.study.projected.simulation import bridged, series_with_paths, simulate
from densexplain.study.projected.what_if import imposing
from densexplain.study.rounds.revised_data import revised_tables, revised_vintage
from densexplain.study.rounds.stance import Stance

OTHERS = "other series"
_MOST_SERIES = 24  # each takes a fit for every period that has passed
_NEWS_DRAWS = 1024


@dataclass(frozen=True)
class Surprise:
    """What a series did in a period, as the model sees it, against the last round's mean and 90% interval."""

    series: Hashable
    period: Any
    outcome: float
    expected: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class Revision:
    """`unmeasured` counts the series whose news is not split off, and so is part of the new fit."""

    origin: Any
    effects: Results
    surprises: list[Surprise]
    unmeasured: int


def revision(old: Stance, new: Stance, fits: Fits) -> Revision:
    now, then = _common_questions(old, new)
    before, setup = old.agenda.vintage.origin, new.agenda.setup
    readings = [one for each in (*now.each, *then.each) for one in each.subject.readings]
    needed = max(reading.last for reading in readings)
    joint = [*new.agenda.calendar.histories, *old.agenda.calendar.histories]
    rebuilt = new.agenda.vintage.at(before)
    fresh, unmeasured = _fresh_values(new.agenda, rebuilt, joint)

    def project(
        owner: Setup, vintage: Vintage, levels: pd.DataFrame, end: Any, more: Mapping[Hashable, pd.Series]
    ) -> Projection:
        """With the old round's assumptions and judgement, and paths for the `more` series too."""
        named = [name for name in joint if name in series_with_paths(owner, vintage)]
        calendar = calendar_of(
            owner, vintage, levels, named, period_number(end) - period_number(vintage.origin)
        )
        steps = {name: history.step_of(end) for name, history in calendar.histories.items()}
        extra = {
            name: as_modelled(vintage, name)
            for name in more
            if name not in steps
            and name in series_with_paths(owner, vintage)
            and name not in bridged(vintage)
        }
        steps |= {
            name: min(one.step_of(more[name].index[-1]), one.step_of(end)) for name, one in extra.items()
        }
        calendar = replace(calendar, histories={**calendar.histories, **extra})
        assumed = {
            name: path * _rebasing(old.agenda, levels, name)
            for name, path in old.agenda.assumptions.paths.items()
            if name in named
        }
        shift = {
            name: moves
            for name, moves in old.shift.items()
            if name in named and _transformed_alike(old.agenda, calendar.histories[name])
        }
        return Projection(calendar, simulate(owner, vintage, steps, fits), vintage.now(1), assumed, shift)

    own, end = _with_the_view_of(setup, old.agenda.setup), max(old.agenda.calendar.end, needed)
    first = project(own, old.agenda.vintage, old.agenda.levels, end, fresh)
    revised = project(
        own,
        revised_vintage(old.agenda.setup, old.agenda.vintage, setup),
        _revised_levels(old.agenda, setup),
        end,
        fresh,
    )
    last_round = project(setup, rebuilt, new.agenda.levels, end, fresh)
    refitted = project(setup, new.agenda.vintage, new.agenda.levels, max(new.agenda.calendar.end, needed), {})
    as_it_was, as_revised, as_set_up, as_refitted = (
        each.answers(then.each)[0] for each in (first, revised, last_round, refitted)
    )
    reassumed = replace(refitted, assumed=new.agenda.assumptions.paths)
    as_defined, as_assumed, as_judged = (
        each.answers(now.each)[0] for each in (refitted, reassumed, replace(reassumed, shift=new.shift))
    )
    fresh = {name: values for name, values in fresh.items() if name in last_round.calendar.histories}
    steps = {REVISIONS: as_revised - as_it_was, SAMPLE: as_set_up - as_revised + as_defined - as_refitted}
    steps |= _news(last_round, fresh, _players(new.agenda, fresh), then)
    later = (
        {ASSUMPTIONS: as_assumed - as_defined} if old.agenda.assumptions.paths or reassumed.assumed else {}
    )
    later |= {JUDGEMENT: as_judged - as_assumed} if old.shift or new.shift else {}
    baseline, forecast = (
        np.where(np.isnan(stated), computed, stated)
        for stated, computed in ((old.stated(then), as_it_was), (new.stated(now), as_judged))
    )
    steps |= {RE_ESTIMATION: forecast - baseline - sum(steps.values()) - sum(later.values())} | later
    shares = np.array(list(steps.values()))
    effects = now.labelled(
        {"contribution": shares, "stderr": np.zeros_like(shares), "baseline": baseline, "forecast": forecast},
        "rounds",
        {"driver": list(steps)},
        origin=period_label(new.agenda.vintage.origin),
        previous_origin=period_label(before),
    )
    return Revision(before, effects, _surprises(last_round, fresh), unmeasured)


def _common_questions(old: Stance, new: Stance) -> tuple[Questions, Questions]:
    """This round's questions that the last one reached, and the same as that round defined them.

    If it reached none of the periods, its model is asked about them all.
    """
    asked, earlier = new.questions, old.questions
    periods = {label: one for label, one in asked.periods.items() if one.last <= old.agenda.calendar.end}
    shared = set(series_with_paths(old.agenda.setup, old.agenda.vintage))
    shared &= set(series_with_paths(new.agenda.setup, new.agenda.vintage))

    def is_shared(event: Any) -> bool:
        return all(reading.series in shared for reading in event.readings)

    events = {name: event for name, event in asked.events.items() if is_shared(event)}
    old_events = {
        name: event for name, event in earlier.events.items() if name in events and is_shared(event)
    }
    measures = {label: earlier.measures.get(label, measure) for label, measure in asked.measures.items()}
    now = Questions(periods or asked.periods, asked.measures, events)
    return now, Questions(now.periods, measures, events | old_events)


def _fresh_values(
    new: Agenda, rebuilt: Vintage, joint: list[Hashable]
) -> tuple[dict[Hashable, pd.Series], int]:
    """What each series has done since the last round, and how many series are passed over.

    A joint series is in the file's units, and any other is as the model sees it.
    """
    fresh, possible = {}, series_with_paths(new.setup, new.vintage)
    calendar = calendar_of(
        new.setup, new.vintage, new.levels, [name for name in joint if name in possible], 0
    )
    for name in possible:
        history = calendar.histories.get(name) or as_modelled(new.vintage, name)
        if len(values := history.level[history.level.index > rebuilt.origin - rebuilt.ages[name]].dropna()):
            fresh[name] = values
    kept = fresh if len(fresh) <= _MOST_SERIES else {name: fresh[name] for name in fresh if name in joint}
    moved = [
        name
        for name, age in new.vintage.ages.items()
        if new.vintage.origin - age > rebuilt.origin - rebuilt.ages[name]
    ]
    return kept, len(set(moved) - set(kept))


def _players(new: Agenda, fresh: Iterable[Hashable]) -> dict[str, list[Hashable]]:
    """Series that the study groups have their news together. Of too many, the joint ones stand alone."""
    vintage, labels = new.vintage, new.setup.study.labels
    owners = {column: driver for driver, columns in new.setup.drivers(vintage).items() for column in columns}
    groups: dict[str, list[Hashable]] = {}
    for name in fresh:
        columns = vintage.columns_of(name)
        groups.setdefault(owners[columns[0]] if columns else str(name), []).append(name)
    players = {
        label_of(vintage.target, labels) if names == [vintage.target] else driver: names
        for driver, names in groups.items()
    }
    if len(players) > MOST_PLAYERS:
        alone = [key for key, names in players.items() if set(names) & set(new.calendar.histories)]
        rest = [name for key in players if key not in alone[: MOST_PLAYERS - 1] for name in players[key]]
        players = {key: players[key] for key in alone[: MOST_PLAYERS - 1]} | {OTHERS: rest}
    return players


def _news(
    last_round: Projection,
    fresh: Mapping[Hashable, pd.Series],
    players: Mapping[str, list[Hashable]],
    asked: Questions,
) -> dict[str, Array]:
    """The Shapley values of v(S) = the last round's answers, given what the series in S have since done."""
    if not players:
        return {}
    fewer = last_round.with_draws(_NEWS_DRAWS)
    shares, _, _ = shared_out(
        list(players.values()),
        lambda some: imposing(fewer, {name: fresh[name] for group in some for name in group}),
        asked.each,
    )
    return {NEWS + name: share for name, share in zip(players, shares, strict=True)}


def _surprises(last_round: Projection, fresh: Mapping[Hashable, pd.Series]) -> list[Surprise]:
    found, calendar = [], last_round.calendar
    for name, values in fresh.items():
        history = calendar.histories[name]
        came = history.modelled(values.loc[: calendar.end]).dropna()
        drawn = last_round.futures({name: history.step_of(came.index[-1])})[name][:, 0] if len(came) else []
        for period, outcome in came.items():
            draws = drawn[history.step_of(period) - 1]
            low, high = np.quantile(draws, [0.05, 0.95])
            found.append(Surprise(name, period, float(outcome), float(draws.mean()), (low, high)))
    return found


def _with_the_view_of(new: Setup, old: Setup) -> Setup:
    """The old set-up, reporting as the new one does. That changes no forecast."""
    known = set(map(folded, old.table.columns))
    declared = {name: how for name, how in new.study.transformed.items() if folded(name) in known}
    return replace(
        old, study=replace(old.study, transformed={**old.study.transformed, **declared}, view=None)
    )


def _revised_levels(old: Agenda, new: Setup) -> pd.DataFrame:
    """The old round's levels from the new files. A value that they lack stays, on their base."""
    levels = untransformed(old.setup, old.vintage.origin, revised_tables(old.setup, new)).reindex_like(
        old.levels
    )
    for name in levels.select_dtypes("number"):
        levels[name] = levels[name].fillna(old.levels[name] * _rebasing(old, levels, name))
    return levels


def _rebasing(old: Agenda, levels: pd.DataFrame, name: Hashable) -> float:
    """The factor that takes an index to its new base. Revisions seldom reach its first period."""
    history = old.calendar.histories.get(name)
    if not (history is not None and history.grows and not history.own):
        return 1.0
    ratios = (levels[name] / old.levels[name]).dropna()
    return float(ratios.iloc[0]) if len(ratios) else 1.0


def _transformed_alike(old: Agenda, history: Any) -> bool:
    then = old.calendar.histories[history.name]
    return bool(then.steps[then.own :] == history.steps[history.own :])
