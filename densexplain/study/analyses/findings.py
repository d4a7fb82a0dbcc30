"""Everything that a briefing reports."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import xarray as xr

from densexplain.common.messages import setting
from densexplain.common.periods import period_label
from densexplain.design.timeline import Timeline, Vintage
from densexplain.refit.fitting import Fit
from densexplain.study.analyses import cautions, robustness, tracking
from densexplain.study.analyses.analyst import Analyst, Change, Forecast
from densexplain.study.analyses.judgement import staff_forecasts
from densexplain.study.prepare import scenario_rows
from densexplain.study.prepare.preferences import Preferences
from densexplain.study.prepare.setup import Setup
from densexplain.study.rounds.archive import Round, read_round
from densexplain.study.rounds.compare import check_comparable, split_change
from densexplain.toolkit.alerts import DataWarning, warn


@dataclass(frozen=True)
class Outlook:
    """All about one horizon. `change` is None if the period before the origin gives no forecast."""

    horizon: int
    now: Forecast
    earlier: list[Forecast]
    change: Change | None
    history: xr.Dataset | None
    past_balances: pd.Series
    scenarios: xr.Dataset | None
    outliers: robustness.Outliers | None

    def fits(self) -> list[Fit]:
        previous = [] if self.change is None else [self.change.previous]
        return [self.now.fit, *previous, *(forecast.fit for forecast in self.earlier)]


@dataclass(frozen=True)
class Findings:
    """`gains` are the drivers' out-of-sample scores by horizon; `since` is the change from `previous`."""

    setup: Setup
    vintage: Vintage
    preferences: Preferences
    outlooks: list[Outlook]
    scenarios: dict[str, dict[Hashable, scenario_rows.Change]]
    backtest: xr.Dataset | None
    gains: dict[int, xr.Dataset]
    previous: Round | None = None
    since: xr.Dataset | None = None

    @property
    def detailed(self) -> list[Outlook]:
        """The horizons that get a close look."""
        return [outlook for outlook in self.outlooks if outlook.horizon in _ends(self.setup)]

    def as_round(self) -> Round:
        now = {outlook.horizon: outlook.now for outlook in self.outlooks}
        return Round(
            self.setup,
            self.vintage,
            self.preferences.measures(),
            {horizon: each.risk for horizon, each in now.items()},
            {horizon: each.fan for horizon, each in now.items()},
            {horizon: each.fit.forecaster for horizon, each in now.items()},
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
    analyst = Analyst(setup, Preferences.of(study, vintage, horizons[0]))
    staff, stated = staff_forecasts(study, vintage.origin), scenario_rows.stated_changes(setup)
    changed = {name: scenario_rows.changed_vintage(setup, vintage, each) for name, each in stated.items()}
    previous = None if study.previous is None else read_round(Path(study.previous), like=setup)
    if previous is not None:
        check_comparable(previous, setup, vintage)
    _warn(analyst, vintage, earlier, changed)
    has_before = vintage.origin - 1 in vintage.at(vintage.origin - 1).origins[1:]
    before = setup.known_at(vintage.origin - 1).vintages[-1] if has_before else None

    tested = None if study.backtest is False or setup.fitted else tracking.track_record(setup, vintage)

    def outlook(horizon: int) -> Outlook:
        latest = analyst.forecast(now, horizon, staff)
        older = [analyst.forecast(known, horizon, {}) for known in earlier]
        if closely := horizon in _ends(setup):
            latest, *older = (robustness.with_checks(analyst, each) for each in (latest, *older))
        return Outlook(
            horizon,
            latest,
            older,
            None if before is None else analyst.change(latest, before, judged=bool(staff)),
            analyst.history(latest),
            analyst.past_balances(latest),
            analyst.scenarios(latest, changed) if changed else None,
            robustness.outliers(analyst, latest) if closely and not setup.fitted else None,
        )

    outlooks = list(map(outlook, horizons))
    closest = [each.now.fit for each in outlooks if each.horizon in _ends(setup)]
    gains = {} if tested is None else tracking.driver_gains(setup, tested, closest)
    findings = Findings(setup, vintage, analyst.preferences, outlooks, stated, tested, gains)
    if previous is None:
        return findings
    return replace(findings, previous=previous, since=split_change(previous, findings.as_round()))


def _ends(setup: Setup) -> list[int]:
    return sorted({setup.study.horizons[0], setup.study.horizons[-1]})


def _earlier(setup: Setup, latest: Vintage) -> list[Timeline]:
    timelines = [setup.known_at(origin, "earlier_origins") for origin in setup.study.earlier_origins]
    by_origin = {known.origins[-1]: known for known in timelines}
    if late := [origin for origin in by_origin if origin >= latest.origin]:
        raise ValueError(
            setting("earlier_origins") + f" must come before the origin, {latest.origin}; {late[0]} does not."
        )
    return [] if setup.fitted else [by_origin[origin] for origin in sorted(by_origin, reverse=True)]


def _warn(analyst: Analyst, vintage: Vintage, earlier: list[Timeline], changed: dict[str, Vintage]) -> None:
    setup, horizon = analyst.setup, analyst.setup.study.horizons[0]
    for each in (vintage, *(known.vintages[-1] for known in earlier)):
        kind = cautions.FarOutside if each is vintage else cautions.Caution
        cautions.check_row(each.now(horizon), each.training(horizon)[0], period_label(each.origin), kind)
    training = pd.concat([vintage.training(horizon)[0], vintage.now(horizon)])
    for name, other in changed.items():
        cautions.check_row(other.now(horizon), training, f"The scenario {name!r}", cautions.Caution)
    cautions.check_setup(setup, vintage, analyst.preferences)
    if setup.fitted and (setup.study.backtest is not False or setup.study.earlier_origins):
        warn(
            "The model is fitted already, and is used as it is. A backtest and earlier origins need refits, "
            "so they are left out. For those, give the model unfitted.",
            DataWarning,
        )
