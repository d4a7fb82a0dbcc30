"""Why the forecast moved between two rounds."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd
import xarray as xr

from densexplain.common.arguments import one_of
from densexplain.common.labels import ASSUMPTIONS, JUDGEMENT, RE_ESTIMATION, REVISIONS, SAMPLE, result_attrs
from densexplain.common.messages import Message, setting
from densexplain.common.names import folded, listing
from densexplain.common.periods import period_label
from densexplain.design.timeline import Vintage
from densexplain.explain import explain_change, measure_risk
from densexplain.study.analyses.fits import Fits
from densexplain.study.calendar.periods import YEAR_ON_YEAR
from densexplain.study.prepare.setup import Setup
from densexplain.study.rounds.archive import Round, read_round
from densexplain.study.rounds.revised_data import revised_vintage
from densexplain.study.rounds.revision import revision
from densexplain.study.rounds.stance import stance_of
from densexplain.toolkit.alerts import DataWarning, warn


def compare_rounds(
    previous: str | os.PathLike[str],
    current: str | os.PathLike[str],
    *,
    by: Literal["horizon", "period"] = "horizon",
    progress: bool | None = None,
) -> xr.Dataset:
    """Split the change in each measure between the briefings in two folders.

    `revisions` is the effect of the new data on the old set-up, over its old rows. `sample` is that of going
    to the new set-up, with all the rows that it has up to the old origin. `assumptions` and `judgement`
    appear if either round has them. The steps in between depend on `by`.

    Args:
        by: "period" compares the forecasts for the same quarters and years. Each series then has its
            "news on <series>", the effect of what it has since done against what the old round expected, and
            `re-estimation` is the rest of the new fit. "horizon" compares the forecasts as far ahead, which
            are for different periods: each driver's new data and `re-estimation` are as in `explain_change`.

    Returns:
        `contribution` (period or horizon, driver, measure), which leads from `baseline`, the old round's
        forecast, to `forecast`. The measures have the labels of `tables/risk.csv`.

    Example:
        >>> data = dx.datasets.us_inflation()[["inflation", "oil_price"]]
        >>> for end in ("2021Q4", "2022Q1"):
        ...     _ = dx.write_report(data[:end], target="inflation", model="ar", band=None, history=1, out=end)
        >>> dx.compare_rounds("2021Q4", "2022Q1")["driver"].to_numpy().tolist()
        ['revisions', 'sample', 'past inflation', 'oil_price', 're-estimation']
    """
    one_of(by, "by", ("horizon", "period"))
    new = read_round(Path(current))
    new = replace(new, setup=replace(new.setup, progress=progress))
    old = read_round(Path(previous), like=new.setup)
    check_comparable(old, new.setup, new.vintage, by=by)
    fits = Fits()
    if by == "period":
        if (found := revision(stance_of(old, fits), stance_of(new, fits), fits)) is None:
            raise ValueError(
                "The previous round's model came fitted, and reaches none of this round's periods. Compare "
                "them with " + setting("by", "horizon") + "."
            )
        return found.effects.periods
    if YEAR_ON_YEAR in (old.setup.study.view, new.setup.study.view):
        raise ValueError(
            "A year-on-year round is compared with another for the same periods. Pass "
            + setting("by", "period")
            + "."
        )
    return split_change(old, new, fits)


def check_comparable(old: Round, new: Setup, vintage: Vintage, *, by: str) -> None:
    before, now = old.vintage.origin, vintage.origin

    def outcome(setup: Setup) -> str:
        steps = [*setup.transformations(), *filter(None, [setup.study.cumulate])]
        return f"{setup.target}{' (' + ', '.join(map(folded, steps)) + ')' if steps else ''}"

    if folded(outcome(old.setup)) != folded(outcome(new)):
        raise ValueError(
            f"The previous round forecast {outcome(old.setup)}, and this one {outcome(new)}. Rounds can be "
            "compared for one outcome only. If just its name has changed, use " + setting("rename") + "."
        )
    if getattr(before, "freq", None) != getattr(now, "freq", None):
        raise ValueError(f"The rounds were made in {before} and {now}, which are of different frequencies.")
    if before > now:
        raise ValueError(
            f"The previous round, made in {before}, is later than this one, of {now}. Swap them."
        )
    if by == "horizon" and not set(old.risk) & set(new.study.horizons):
        raise ValueError(
            f"The previous round has the horizons {listing(old.risk)}, and this one none of those. Add one "
            "to " + setting("horizons") + "."
        )
    if taken := [name for name in new.drivers(vintage) if name in (REVISIONS, SAMPLE)]:
        raise ValueError(f"{listing(taken)} names a step between rounds here. Rename that series or group.")
    try:
        vintage.at(before).now(new.study.horizons[0])
    except ValueError as error:
        raise ValueError(
            f"This round's set-up cannot forecast from the previous origin, {before}: " + Message.of(error)
        ) from error


def split_change(old: Round, new: Round, fits: Fits) -> xr.Dataset:
    horizons = [horizon for horizon in new.risk if horizon in old.risk]
    if absent := [horizon for horizon in new.risk if horizon not in old.risk]:
        warn(f"The previous round has no horizon {listing(absent)} to compare with.", DataWarning)
    before = old.vintage.origin
    revised = revised_vintage(old.setup, old.vintage, new.setup)
    rebuilt = new.vintage.at(before)
    parts = [_split(old, new, horizon, revised, rebuilt, fits) for horizon in horizons]
    result = xr.concat(
        parts, "horizon", data_vars="all", coords="minimal", join="exact", combine_attrs="override"
    )
    periods = {
        "target_period": ("horizon", [period_label(new.vintage.origin + horizon) for horizon in horizons]),
        "previous_target_period": ("horizon", [period_label(before + horizon) for horizon in horizons]),
    }
    measures = {
        label: repr(measure)
        for label, measure in new.measures.items()
        if hasattr(measure, "__dataclass_fields__")
    }
    attrs = result_attrs(
        "rounds",
        {"measures": measures},
        origin=period_label(new.vintage.origin),
        previous_origin=period_label(before),
    )
    return result.assign_coords({"horizon": horizons, **periods}).assign_attrs(attrs)


def _split(
    old: Round, new: Round, horizon: int, revised: Vintage, rebuilt: Vintage, fits: Fits
) -> xr.Dataset:
    labels, setup = list(new.measures), new.setup
    # A measure that the old round did not have is read from its forecast now.
    as_they_were = {label: old.measures.get(label, measure) for label, measure in new.measures.items()}

    def fitted(owner: Setup, vintage: Vintage) -> Any:
        return fits.at(owner, vintage, horizon).forecaster

    def values(vintage: Vintage) -> pd.Series:
        result = measure_risk(fitted(old.setup, vintage), vintage.now(horizon), measures=as_they_were)
        return result["value"].isel(row=0).to_series()

    def published(result: xr.Dataset) -> tuple[pd.Series, pd.DataFrame]:
        """A round's forecast, and the parts of it that are the staff's and not the model's."""
        one = result.isel(row=0).reindex(measure=labels)
        moved = one["contribution"].reindex(driver=[ASSUMPTIONS, JUDGEMENT]).fillna(0)
        return one["forecast"].to_series(), moved.to_pandas()

    latest = new.forecasters.get(horizon) or fitted(setup, new.vintage)
    earlier = fitted(setup, rebuilt)
    change = explain_change(
        latest,
        new.vintage.now(horizon),
        previous=rebuilt.now(horizon),
        previous_forecaster=earlier,
        measures=new.measures,
        band=setup.study.band if "contribution_lower" in new.risk[horizon] else None,
        background=None
        if setup.study.dependence == "independent"
        else setup.background(new.vintage, horizon),
        **setup.explaining(new.vintage),
    ).isel(row=0, drop=True)
    (baseline, old_move), (forecast, new_move) = published(old.risk[horizon]), published(new.risk[horizon])
    repeated = values(old.vintage)
    baseline = baseline.fillna(repeated)
    # The old round is refitted, on its old and its revised data. If today's software does not repeat the
    # published number, the difference goes to `sample`, and is no revision.
    steps = {REVISIONS: values(revised) - repeated}
    steps[SAMPLE] = change["baseline"].to_series() - (baseline - old_move.sum()) - steps[REVISIONS]
    staffs = [
        name for name in old_move.index if any(name in each.risk[horizon]["driver"] for each in (old, new))
    ]
    drivers = [REVISIONS, SAMPLE, *change["driver"].to_numpy(), *staffs]
    kept = [name for name in change.data_vars if "driver" in change[name].dims]
    result = (
        change[kept]
        .reset_coords(drop=True)
        .reindex(driver=drivers, fill_value={"stderr": 0.0})
        .copy(deep=True)
    )
    for name, step in (steps | {name: (new_move - old_move).loc[name] for name in staffs}).items():
        result["contribution"].loc[name] = step.to_numpy()
    result["contribution"].loc[RE_ESTIMATION] += (
        forecast - new_move.sum() - change["forecast"].to_series()
    ).to_numpy()
    result.attrs = {key: change.attrs[key] for key in ("method", "band", "dependence") if key in change.attrs}
    return result.assign(baseline=("measure", baseline.to_numpy()), forecast=("measure", forecast.to_numpy()))
