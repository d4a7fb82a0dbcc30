"""Everything that a briefing reports."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import xarray as xr

from densexplain.common.messages import setting
from densexplain.common.periods import period_label, period_number
from densexplain.design.timeline import Timeline
from densexplain.design.vintage import Vintage
from densexplain.study.analyses import cautions, tracking
from densexplain.study.analyses.analyst import Analyst
from densexplain.study.analyses.judgement import staff_forecasts
from densexplain.study.analyses.outlooks import Outlook, Request, direct_outlooks, first_and_last
from densexplain.study.calendar.agenda import Agenda, agenda_of, is_on_calendar
from densexplain.study.calendar.periods import YEAR_ON_YEAR
from densexplain.study.prepare import scenario_rows
from densexplain.study.prepare.preferences import Preferences
from densexplain.study.prepare.setup import Setup
from densexplain.study.projected.findings import Projected, project
from densexplain.study.projected.simulation import furthest_step
from densexplain.study.rounds.archive import Round, read_round
from densexplain.study.rounds.compare import check_comparable, split_change
from densexplain.study.rounds.revision import Revision, revision
from densexplain.study.rounds.stance import rebuilt_stance, stance_of
from densexplain.toolkit.alerts import DataWarning, warn


@dataclass(frozen=True)
class Findings:
    """`gains` are the drivers' out-of-sample scores by horizon, and `scenarios` those of one period.

    `since` is the change from `previous` by horizon. `revision` is that for the same periods, from
    `previous` or else from the period before. Only a round on the calendar is `projected`.
    """

    setup: Setup
    vintage: Vintage
    preferences: Preferences
    outlooks: list[Outlook]
    scenarios: dict[str, dict[Hashable, scenario_rows.Change]]
    backtest: xr.Dataset | None
    gains: dict[int, xr.Dataset]
    previous: Round | None = None
    since: xr.Dataset | None = None
    projected: Projected | None = None
    revision: Revision | None = None

    @property
    def detailed(self) -> list[Outlook]:
        """The horizons that get a close look."""
        return [each for each in self.outlooks if each.horizon in first_and_last(self.setup.study.horizons)]

    @property
    def observed(self) -> pd.Series:
        """The target's past, as the page reports it."""
        return self.vintage.observed if self.projected is None else self.projected.agenda.observed

    @property
    def previous_fans(self) -> list[xr.Dataset] | None:
        """The last round's, if it reported the target in the same way."""
        if self.previous is None or _is_year_on_year(self.previous.setup) != _is_year_on_year(self.setup):
            return None
        return list(self.previous.fans.values())

    def as_round(self) -> Round:
        now, projected = {outlook.horizon: outlook.now for outlook in self.outlooks}, self.projected
        return Round(
            self.setup,
            self.vintage,
            self.preferences.measures(),
            {horizon: each.risk for horizon, each in now.items()},
            {horizon: each.fan for horizon, each in now.items()},
            {horizon: each.fit.forecaster for horizon, each in now.items()},
            None if projected is None else projected.values.periods,
            None if projected is None else projected.events,
        )


def investigate(setup: Setup) -> Findings:
    """Check everything that can be checked, then fit and explain."""
    study, horizons = setup.study, setup.study.horizons
    now = setup.known_at(study.origin)
    vintage = now.vintages[-1]
    earlier = _earlier(setup, vintage)
    for known in (now, *earlier):
        known.vintages[-1].now(horizons[-1])
        known.vintages[-1].training(horizons[-1])
        setup.background(known.vintages[-1], horizons[-1])
    setup.fill(vintage)
    agenda = agenda_of(setup, vintage) if is_on_calendar(setup) else None
    analyst = Analyst(setup, Preferences.of(study, agenda.viewed if agenda else vintage, horizons[0]))
    staff = {} if agenda else staff_forecasts(study, vintage.origin)
    stated = scenario_rows.stated_changes(setup, but=agenda.scenarios if agenda else ())
    changed = {name: scenario_rows.changed_vintage(setup, vintage, each) for name, each in stated.items()}
    previous = None if study.previous is None else read_round(Path(study.previous), like=setup)
    if previous is not None:
        by_period = agenda or _is_year_on_year(previous.setup)
        check_comparable(previous, setup, vintage, by="period" if by_period else "horizon")
    _warn(analyst, agenda, vintage, earlier, changed)
    has_before = vintage.origin - 1 in vintage.at(vintage.origin - 1).origins[1:]
    before = setup.known_at(vintage.origin - 1).vintages[-1] if has_before else None

    span = None if study.backtest is False or setup.fitted else tracking.track_span(setup, vintage)
    request = Request(now, earlier, before, stated, changed)
    if agenda is None:
        outlooks, projected = direct_outlooks(analyst, request, staff), None
    else:
        outlooks, projected = project(analyst, request, agenda)
    closest = [each.now.fit for each in outlooks if each.horizon in first_and_last(horizons)]
    tested, gains = (None, {}) if span is None else tracking.track_record(setup, vintage, span, closest)
    findings = Findings(
        setup, vintage, analyst.preferences, outlooks, stated, tested, gains, previous, projected=projected
    )
    return replace(
        findings, since=_by_horizon(findings, analyst), revision=_by_period(findings, analyst, before)
    )


def _by_horizon(findings: Findings, analyst: Analyst) -> xr.Dataset | None:
    old, new = findings.previous, findings.as_round()
    if old is None or _is_year_on_year(old.setup) or _is_year_on_year(new.setup):
        return None
    return split_change(old, new, analyst.fits) if old.risk.keys() & new.risk.keys() else None


def _by_period(findings: Findings, analyst: Analyst, before: Vintage | None) -> Revision | None:
    old, projected, fits = findings.previous, findings.projected, analyst.fits
    if projected is None:
        return None if old is None else _by_period_unasked(old, findings, analyst)
    agenda = projected.agenda
    new = stance_of(findings.as_round(), fits, agenda)
    if old is not None:
        return revision(stance_of(old, fits), new, fits)
    if before is None:
        return None
    reach = min(agenda.calendar.reach + 1, furthest_step(findings.setup) or agenda.calendar.reach + 1)
    rebuilt = rebuilt_stance(
        agenda.at(before, reach, joint=True), new.questions, list(findings.setup.study.horizons)
    )
    return revision(rebuilt, new, fits)


def _by_period_unasked(old: Round, findings: Findings, analyst: Analyst) -> Revision | None:
    """The revision by period for a study with nothing on the calendar, where two rounds share a period."""
    fits, new = analyst.fits, findings.as_round()
    if _is_year_on_year(old.setup):
        return revision(stance_of(old, fits), stance_of(new, fits), fits)
    passed = period_number(new.vintage.origin) - period_number(old.vintage.origin)
    if not (passed and any(horizon + passed in old.risk for horizon in new.risk)):
        return None
    if analyst.seconds_per_background_row(findings.outlooks[0].now.fit):
        return None
    try:
        return revision(stance_of(old, fits), stance_of(new, fits), fits)
    except ValueError:
        return None  # the study has no paths, and the page says that it compares different periods


def _is_year_on_year(setup: Setup) -> bool:
    return setup.study.view == YEAR_ON_YEAR


def _earlier(setup: Setup, latest: Vintage) -> list[Timeline]:
    timelines = [setup.known_at(origin, "earlier_origins") for origin in setup.study.earlier_origins]
    by_origin = {known.origins[-1]: known for known in timelines}
    if late := [origin for origin in by_origin if origin >= latest.origin]:
        raise ValueError(
            setting("earlier_origins") + f" must come before the origin, {latest.origin}; {late[0]} does not."
        )
    return [] if setup.fitted else [by_origin[origin] for origin in sorted(by_origin, reverse=True)]


def _warn(
    analyst: Analyst,
    agenda: Agenda | None,
    vintage: Vintage,
    earlier: list[Timeline],
    changed: dict[str, Vintage],
) -> None:
    setup, horizon = analyst.setup, analyst.setup.study.horizons[0]
    for each in (vintage, *(known.vintages[-1] for known in earlier)):
        kind = cautions.FarOutside if each is vintage else cautions.Caution
        cautions.check_row(each.now(horizon), each.training(horizon)[0], period_label(each.origin), kind)
    training = pd.concat([vintage.training(horizon)[0], vintage.now(horizon)])
    for name, other in changed.items():
        cautions.check_row(other.now(horizon), training, f"The scenario {name!r}", cautions.Caution)
    if agenda is not None and _is_year_on_year(setup):
        cautions.check_setup(setup, agenda.viewed, analyst.preferences)
    cautions.check_setup(setup, vintage, None if _is_year_on_year(setup) else analyst.preferences)
    if setup.fitted and (setup.study.backtest is not False or setup.study.earlier_origins):
        warn(
            "The model is fitted already, and is used as it is. A backtest and earlier origins need refits, "
            "so they are left out. For those, give the model unfitted.",
            DataWarning,
        )
