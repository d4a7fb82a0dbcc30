"""Why the forecast for the same period moved between two rounds.

The way from the old forecast to the new one is walked in steps, each of which changes one thing: the old
data, the set-up, what the series have since done, the fit, the assumptions, and judgement. The old round's
assumptions and judgement stay in place until their own step, so that news is measured against what that
round expected.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.arguments import offers
from densexplain.common.labels import ASSUMPTIONS, JUDGEMENT, NEWS, RE_ESTIMATION, REVISIONS, SAMPLE
from densexplain.common.names import folded
from densexplain.common.periods import period_label, period_number
from densexplain.design.vintage import Vintage
from densexplain.protocols import Array
from densexplain.study.analyses.fits import Fits
from densexplain.study.calendar.agenda import Agenda, calendar_of
from densexplain.study.calendar.events import Event
from densexplain.study.calendar.histories import as_modelled
from densexplain.study.calendar.readings import Reading
from densexplain.study.prepare.setup import Setup
from densexplain.study.projected.projection import Projection
from densexplain.study.projected.questions import Questions, Results
from densexplain.study.projected.simulation import bridged, furthest_step, series_with_paths, simulate
from densexplain.study.rounds import news
from densexplain.study.rounds.revised_data import rebasing, revised_levels, revised_vintage
from densexplain.study.rounds.stance import Stance

NOWCAST = NEWS + "the coming period"


@dataclass(frozen=True)
class Revision:
    """`unmeasured` counts the series whose news is not split off, and so is part of the new fit."""

    origin: Any
    effects: Results
    surprises: list[news.Surprise]
    unmeasured: int


def revision(old: Stance, new: Stance, fits: Fits) -> Revision | None:
    """None if a model came fitted, and cannot be asked about any period of the other round."""
    now, then = _common_questions(old, new)
    if not now.periods:
        return None
    before, today = old.agenda, new.agenda
    needed = max(reading.last for each in (*now.each, *then.each) for reading in each.subject.readings)
    revised = revised_vintage(before.setup, before.vintage, today.setup)
    rebuilt = _with_leads(today.setup, today.vintage.at(before.vintage.origin), revised)
    joint = [*today.calendar.histories, *before.calendar.histories]
    fresh, unmeasured = news.fresh_values(today, rebuilt, joint, fits)

    earlier = _Terms(before, old.shift, joint, max(before.calendar.end, needed), fresh, fits)
    own = _declaring_as(today.setup, before.setup)
    as_it_was = earlier.project(own, before.vintage, before.levels).answers(then.each)[0]
    as_revised = earlier.project(own, revised, revised_levels(before, today.setup)).answers(then.each)[0]
    last_round = earlier.project(today.setup, rebuilt, today.levels)

    left = news.outstanding(last_round, today.vintage)
    later = _Terms(before, left, joint, max(today.calendar.end, needed), {}, fits)
    refitted = later.project(today.setup, today.vintage, today.levels)
    reassumed = replace(refitted, assumed=today.assumptions.paths)
    as_refitted = refitted.answers(then.each)[0]
    as_defined, as_assumed, as_judged = (
        each.answers(now.each)[0] for each in (refitted, reassumed, replace(reassumed, shift=new.shift))
    )

    # A new definition of a measure or an event is a change to the set-up too.
    set_up = last_round.answers(then.each)[0] - as_revised + as_defined - as_refitted
    steps = {REVISIONS: as_revised - as_it_was, SAMPLE: set_up}
    if offers(last_round.simulation.paths, "conditioned"):
        steps |= news.shares(today, last_round, fresh, then)
    else:  # news is the effect of a condition, so here it cannot be told from the new fit
        unmeasured += len(fresh)
    is_same_origin = today.vintage.origin == before.vintage.origin
    unled = _with_leads(today.setup, today.vintage, revised if is_same_origin else None)
    if unled is not today.vintage:
        steps[NOWCAST] = as_refitted - later.project(today.setup, unled, today.levels).answers(then.each)[0]
    staffs: dict[str, Array] = {}
    if before.assumptions.paths or today.assumptions.paths:
        staffs[ASSUMPTIONS] = as_assumed - as_defined
    if old.shift or new.shift:
        staffs[JUDGEMENT] = as_judged - as_assumed

    baseline, forecast = old.stated(then, as_it_was), new.stated(now, as_judged)
    steps |= {RE_ESTIMATION: forecast - baseline - sum(steps.values()) - sum(staffs.values())} | staffs
    shares = np.array(list(steps.values()))
    effects = now.labelled(
        {"contribution": shares, "stderr": np.zeros_like(shares), "baseline": baseline, "forecast": forecast},
        "rounds",
        {"driver": list(steps)},
        origin=period_label(today.vintage.origin),
        previous_origin=period_label(before.vintage.origin),
    )
    return Revision(before.vintage.origin, effects, news.surprises(last_round, fresh), unmeasured)


@dataclass(frozen=True)
class _Terms:
    """What two projections share, so that they differ by one step alone, and not by their random numbers.

    The `joint` series have paths up to `end`, and the `fresh` ones as far as their new values go.
    """

    old: Agenda
    shift: Mapping[Hashable, pd.Series]
    joint: list[Hashable]
    end: Any
    fresh: Mapping[Hashable, pd.Series]
    fits: Fits

    def project(self, setup: Setup, vintage: Vintage, levels: pd.DataFrame) -> Projection:
        """With the old round's assumptions and judgement."""
        possible = [name for name in series_with_paths(setup, vintage) if name not in bridged(vintage)]
        named = [name for name in self.joint if name in possible]
        reach = period_number(self.end) - period_number(vintage.origin)
        calendar = calendar_of(setup, vintage, levels, named, reach)
        steps = {name: history.step_of(self.end) for name, history in calendar.histories.items()}
        others = {
            name: as_modelled(vintage, name) for name in self.fresh if name in set(possible) - set(steps)
        }
        for name, history in others.items():
            if (count := history.step_of(min(self.fresh[name].index[-1], self.end))) > 0:
                steps[name] = count
        calendar = replace(
            calendar, histories={name: {**others, **calendar.histories}[name] for name in steps}
        )
        then = self.old
        assumed = {
            name: path * rebasing(then, levels, name)
            for name, path in then.assumptions.paths.items()
            if name in named
        }
        shift = {
            name: moves
            for name, moves in self.shift.items()
            if name in named and then.calendar.histories[name].applied == calendar.histories[name].applied
        }
        return Projection(
            calendar, simulate(setup, vintage, steps, self.fits), vintage.now(1), assumed, shift
        )


def _common_questions(old: Stance, new: Stance) -> tuple[Questions, Questions]:
    """This round's questions that the last one reached, and the same as that round defined them.

    If it reached none of the periods, its model is asked about them all.
    """
    asked, earlier, origin = new.questions, old.questions, old.agenda.vintage.origin
    agendas = old.agenda, new.agenda
    shared = set.intersection(*(set(series_with_paths(each.setup, each.vintage)) for each in agendas))
    ends = [origin + limit for each in agendas if (limit := furthest_step(each.setup)) is not None]

    def is_possible(subject: Reading | Event) -> bool:
        return all(one.series in shared and all(one.last <= end for end in ends) for one in subject.readings)

    possible = {label: one for label, one in asked.periods.items() if is_possible(one)}
    periods = {label: one for label, one in possible.items() if one.last <= old.agenda.calendar.end}
    events = {name: event for name, event in asked.events.items() if is_possible(event)}
    old_events = {name: one for name, one in earlier.events.items() if name in events and is_possible(one)}
    measures = {label: earlier.measures.get(label, measure) for label, measure in asked.measures.items()}
    now = Questions(periods or possible, asked.measures, events)
    return now, Questions(now.periods, measures, events | old_events)


def _with_leads(setup: Setup, vintage: Vintage, other: Vintage | None) -> Vintage:
    """Knowing as many months of the coming period as `other` does, or for None knowing none."""
    leads = (
        {} if other is None else {name: one for name, one in other.leads.items() if name in vintage.series}
    )
    if setup.fitted or leads == vintage.leads:
        return vintage
    data = vintage.data[vintage.series]
    if other is not None:
        data = data.join(other.data[[lead.column for lead in leads.values()]])
    return replace(vintage, data=data)


def _declaring_as(new: Setup, old: Setup) -> Setup:
    """The old set-up, knowing which series the new one says are rates of growth. That changes no forecast."""
    known = set(map(folded, old.table.columns))
    declared = {name: how for name, how in new.study.transformed.items() if folded(name) in known}
    return replace(old, study=replace(old.study, transformed={**old.study.transformed, **declared}))
