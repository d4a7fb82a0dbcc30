"""Why the forecast moved between two rounds."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from densexplain.common.fingerprint import fingerprint
from densexplain.common.labels import JUDGEMENT, RE_ESTIMATION, REVISIONS, SAMPLE, result_attrs
from densexplain.common.messages import Message, setting
from densexplain.common.names import folded, listing
from densexplain.common.periods import period_label
from densexplain.design.timeline import Vintage
from densexplain.explain import explain_change, measure_risk
from densexplain.study.prepare.setup import Setup
from densexplain.study.rounds.archive import Round, read_round
from densexplain.toolkit.alerts import DataWarning, warn


def compare_rounds(
    previous: str | os.PathLike[str], current: str | os.PathLike[str], *, progress: bool | None = None
) -> xr.Dataset:
    """Split the change in each measure between the briefings in two folders, horizon by horizon.

    The change is made in three steps. `revisions` is the effect of the new data on the old set-up, over its
    old rows. `sample` is that of going to the new set-up, with all the rows that it has up to the old origin.
    The rest is as in `explain_change`: each driver's new data, and `re-estimation`. If either round was moved
    to a staff forecast, the difference between the two moves is `judgement`.

    Returns:
        `contribution` (horizon, driver, measure), which leads from `baseline`, the old round's forecast, to
        `forecast` (horizon, measure). The measures have the labels of `tables/risk.csv`.

    Example:
        >>> data = dx.datasets.us_inflation()[["inflation", "oil_price"]]
        >>> for end in ("2021Q4", "2022Q1"):
        ...     _ = dx.write_report(data[:end], target="inflation", model="ar", band=None, history=1, out=end)
        >>> dx.compare_rounds("2021Q4", "2022Q1")["driver"].to_numpy().tolist()
        ['revisions', 'sample', 'past inflation', 'oil_price', 're-estimation']
    """
    new = read_round(Path(current))
    new = replace(new, setup=replace(new.setup, progress=progress))
    old = read_round(Path(previous), like=new.setup)
    check_comparable(old, new.setup, new.vintage)
    return split_change(old, new)


def check_comparable(old: Round, new: Setup, vintage: Vintage) -> None:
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
    if not set(old.risk) & set(new.study.horizons):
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


def split_change(old: Round, new: Round) -> xr.Dataset:
    horizons = [horizon for horizon in new.risk if horizon in old.risk]
    if absent := [horizon for horizon in new.risk if horizon not in old.risk]:
        warn(f"The previous round has no horizon {listing(absent)} to compare with.", DataWarning)
    before = old.vintage.origin
    data = old.vintage.data
    revised = replace(
        old.vintage, data=_revised_data(old.setup, new.setup).reindex_like(data).where(data.notna())
    )
    rebuilt = new.vintage.at(before)
    parts = [_split(old, new, horizon, revised, rebuilt) for horizon in horizons]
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


def _split(old: Round, new: Round, horizon: int, revised: Vintage, rebuilt: Vintage) -> xr.Dataset:
    labels, setup = list(new.measures), new.setup
    # A measure that the old round did not have is read from its forecast now.
    as_they_were = {label: old.measures.get(label, measure) for label, measure in new.measures.items()}
    fits: dict[str, Any] = {}

    def fitted(owner: Setup, vintage: Vintage) -> Any:
        model = owner.fitted.get(horizon) or owner.models[owner.model_name]
        same = (id(model) if owner.fitted else repr(model), *vintage.training(horizon))
        if (key := fingerprint(*same)) not in fits:
            fits[key] = owner.fit(vintage, horizon).forecaster
        return fits[key]

    def values(vintage: Vintage) -> pd.Series:
        result = measure_risk(fitted(old.setup, vintage), vintage.now(horizon), measures=as_they_were)
        return result["value"].isel(row=0).to_series()

    def published(result: xr.Dataset) -> tuple[pd.Series, pd.Series]:
        """A round's forecast, and the part of it that was judgement."""
        one = result.isel(row=0).reindex(measure=labels)
        moved = one["contribution"].reindex(driver=[JUDGEMENT]).fillna(0).isel(driver=0)
        return one["forecast"].to_series(), moved.to_series()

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
    # Both ends are fitted by today's software. If that gives another answer, it is part of the set-up.
    steps = {REVISIONS: values(revised) - repeated}
    steps[SAMPLE] = change["baseline"].to_series() - (baseline - old_move) - steps[REVISIONS]
    judged = any(JUDGEMENT in each.risk[horizon]["driver"] for each in (old, new))
    drivers = [REVISIONS, SAMPLE, *change["driver"].to_numpy(), *([JUDGEMENT] if judged else [])]
    kept = [name for name in change.data_vars if "driver" in change[name].dims]
    result = (
        change[kept]
        .reset_coords(drop=True)
        .reindex(driver=drivers, fill_value={"stderr": 0.0})
        .copy(deep=True)
    )
    for name, step in (steps | ({JUDGEMENT: new_move - old_move} if judged else {})).items():
        result["contribution"].loc[name] = step.to_numpy()
    result["contribution"].loc[RE_ESTIMATION] += (
        forecast - new_move - change["forecast"].to_series()
    ).to_numpy()
    result.attrs = {key: change.attrs[key] for key in ("method", "band", "dependence") if key in change.attrs}
    return result.assign(baseline=("measure", baseline.to_numpy()), forecast=("measure", forecast.to_numpy()))


def _revised_data(old: Setup, new: Setup) -> pd.DataFrame:
    """The old round's table, with each value as the old set-up makes it from the new files.

    A value that they no longer give stays. Old and new meet after the transformations, so that a rebased
    index makes no jump.
    """
    latest = {folded(name): values for table in new.tables for name, values in table.items()}
    tables = []
    for table in old.tables:
        columns = {}
        for name, values in table.items():
            other = latest.get(folded(name), values)
            columns[name] = other if other.index.dtype == values.index.dtype else values
        tables.append(pd.DataFrame(columns).sort_index())
        tables[-1].attrs = table.attrs
    revised = old.reassembled(tables).reindex_like(old.table)
    return revised.where(revised.notna() & old.table.notna(), old.table)
