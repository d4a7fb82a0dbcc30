"""All that a briefing says about each horizon."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
import xarray as xr

from densexplain.design.timeline import Timeline
from densexplain.design.vintage import Vintage
from densexplain.explain.pace import pace
from densexplain.refit.fitting import Fit
from densexplain.study.analyses import effort, robustness
from densexplain.study.analyses.analyst import Analyst, Change, Forecast
from densexplain.study.analyses.judgement import Moves, moves_to
from densexplain.study.prepare import scenario_rows


@dataclass(frozen=True)
class Request:
    """The origins to forecast from. `before` is the period before `now`, if it gives a forecast.

    Each scenario of one period is `stated` by series, and makes a `changed` vintage.
    """

    now: Timeline
    earlier: list[Timeline]
    before: Vintage | None
    stated: dict[str, dict[Hashable, scenario_rows.Change]]
    changed: dict[str, Vintage]


@dataclass(frozen=True)
class Outlook:
    """All about one horizon. `change` is from the forecast as far ahead that was made a period earlier."""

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


def first_and_last(horizons: Sequence[int]) -> list[int]:
    return sorted({horizons[0], horizons[-1]})


def direct_outlooks(
    analyst: Analyst, request: Request, means: Mapping[int, float], moves: Mapping[int, float] | None = None
) -> list[Outlook]:
    """From a fit for each horizon. `means` are the staff's, and `moves` what paths make of them elsewhere."""
    setup, before, horizons = analyst.setup, request.before, analyst.setup.study.horizons
    fits = {horizon: analyst.fits.at(setup, request.now.vintages[-1], horizon) for horizon in horizons}
    staff = moves_to(means, fits, moves)

    def outlook(horizon: int) -> Outlook:
        latest = analyst.forecast(request.now, horizon, staff)
        older = [analyst.forecast(known, horizon, Moves()) for known in request.earlier]
        if closely := horizon in first_and_last(horizons):
            latest, *older = (robustness.with_checks(analyst, each) for each in (latest, *older))
        return Outlook(
            horizon,
            latest,
            older,
            None if before is None else analyst.change(latest, before, judged=bool(staff.shifts)),
            analyst.history(latest),
            analyst.past_balances(latest),
            analyst.scenarios(latest, request.changed) if request.changed else None,
            robustness.outliers(analyst, latest) if closely and not setup.fitted else None,
        )

    origins, outlooks = 1 + len(request.earlier), []
    seconds = effort.expected_seconds(
        analyst, fits[horizons[0]], origins=origins, with_change=before is not None
    )
    with pace(
        "The briefing", effort.TO_SHORTEN, expected_seconds=seconds, progress=setup.progress, of_parts=True
    ) as advance:
        for horizon in horizons:
            outlooks.append(outlook(horizon))
            advance(1 / len(horizons))
    return outlooks
