"""From a user's table to the data that a design uses, and what to say about the origins that it lacks."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import find_columns, find_name, listing
from densexplain.common.periods import closed_weekdays, every_period, period_label, spans, within
from densexplain.design.leads import leads_among, longest_leads, stray_leads
from densexplain.design.partial import partial_values
from densexplain.design.settings import DesignSettings
from densexplain.design.vintage import Vintage

# Few figures come out this many periods late, so such a series has more likely been discontinued.
_LONGEST_USUAL_DELAY = 6
_MOST_DESIGN_CELLS = 50_000_000


def vintage_of(table: pd.DataFrame, settings: DesignSettings, horizon: int, origin: Any = None) -> Vintage:
    """All of a table that is on its calendar, as known at `origin`: by default its last period."""
    target = find_name(settings.target, table.columns, "target column", "the data")
    chosen = table.columns
    if settings.predictors is not None:
        chosen = find_columns(settings.predictors, table.columns, "the data")
    leads = leads_among(table.columns)
    # A lead comes with its series. Named without it, it is a predictor like any other.
    chosen = [name for name in chosen if name not in leads or leads[name].series not in (target, *chosen)]
    data = table[[target, *(column for column in chosen if column != target)]]
    partial = tuple(replace(one, alike=()) for one in partial_values(data))
    data.attrs = {}
    _check_values(data)
    _check_size(data, settings, horizon)
    if data[target].dtype != np.float64:
        data = data.astype({target: float})
    every_period(data.index)  # refuses numbers that do not count periods
    if settings.ragged and origin is None:
        data = data.loc[: data.last_valid_index()]
    vintage = Vintage(data.index[-1] if origin is None else origin, data, settings, partial=partial)
    if settings.ragged:
        delays = {series: age for series, age in vintage.ages.items() if age}
        vintage = replace(vintage, delays=delays)
    if leads and len(vintage.origins):
        last = vintage.origins[-1] if origin is None else origin
        latest = {name: last - vintage.delays.get(name, 0) for name in data}
        # All of the target's next period would be the outcome itself.
        used = [
            column
            for column in longest_leads(table, latest)
            if leads[column].series != target or not leads[column].part_of(latest[target] + 1).is_whole
        ]
        _check_values(data := data.join(table[used].astype(float)))
        data.attrs = {}
        vintage = replace(vintage, data=data)
    if origin is not None and partial:
        vintage = vintage.at(origin)
    if vintage.outcomes(horizon).count() == 0:
        raise ValueError(_nothing_to_fit(data, settings.lags, horizon))
    vintage.excluded()  # refuses a span that cannot be read
    return vintage


def _check_size(data: pd.DataFrame, settings: DesignSettings, horizon: int) -> None:
    given = settings.predictor_lags or 1
    counts = list(given.values()) if isinstance(given, Mapping) else [given] * (data.shape[1] - 1)
    for name, most in (("lags", settings.lags), ("predictor_lags", max(counts, default=0))):
        if most + horizon > len(data):
            raise ValueError(
                f"The data have {len(data)} rows, too few for "
                + setting(name, getattr(settings, name))
                + " and "
                + setting("horizon", horizon)
                + ". Use more data, or smaller values."
            )
    width = settings.lags + sum(counts) + horizon * bool(settings.cumulate)
    if len(data) * width > max(_MOST_DESIGN_CELLS, 2 * data.size):
        raise ValueError(
            f"{len(data):,} rows with {width:,} lags and steps make more than {_MOST_DESIGN_CELLS:,} cells, "
            "which is the limit. Lower " + setting("lags") + " or " + setting("predictor_lags") + "."
        )


def _check_values(data: pd.DataFrame) -> None:
    if closed_weekdays(data.index):
        raise ValueError(
            "The data are daily with no weekends, so a lag in days is not defined. Join them at a longer "
            "period, such as " + setting("freq", "W") + ", or count in rows with data.reset_index(drop=True)."
        )
    target: Hashable = data.columns[0]
    if data[target].infer_objects().dtype.kind not in "fiub":
        raise ValueError(f"The target {target!r} holds {data[target].dtype} values; it must hold numbers.")
    for column, values in data.items():
        if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
            raise ValueError(
                f"Column {column!r} holds dates. Make it the index, or leave it out with "
                + setting("predictors")
                + "."
            )
        if values.dtype.kind == "f" and (infinite := np.isinf(values.to_numpy(float, na_value=np.nan))).any():
            raise ValueError(
                f"Column {column!r} is infinite in {spans(data.index[infinite])}. Correct it, or set it "
                "to NaN to leave those periods out."
            )


def _nothing_to_fit(data: pd.DataFrame, lags: int, horizon: int) -> str:
    scarcest = data.count().sort_values(kind="stable").index[:3]
    observed = {column: data.index[data[column].notna()] for column in scarcest}
    coverage = "; ".join(
        f"{column!r} covers {spans(periods, 2) if len(periods) else 'no period'}"
        for column, periods in observed.items()
    )
    return (
        "No origin has every predictor and an outcome, with "
        + setting("lags", lags)
        + " and "
        + setting("horizon", horizon)
        + f": {coverage}. Choose columns that overlap with "
        + setting("predictors")
        + ", or join them at one frequency with "
        + setting("freq")
        + "."
    )


def idle_exclusions(vintage: Vintage) -> list[str]:
    """A note for each excluded span that lies outside the data, as a mistyped one would."""
    periods = every_period(vintage.data.index)
    return [
        setting("exclude", [span]) + f" leaves nothing out: the data cover {spans(periods)}."
        for span in vintage.settings.exclude
        if not within(periods, span, "exclude").any()
    ]


def sample_notes(vintage: Vintage, horizon: int) -> list[str]:
    """Why origins are absent, and where a value stands in for another."""
    missing, origins, y = vintage.layout.lacking(), vintage.origins, vintage.outcomes(horizon)

    def lacking(rows: pd.DataFrame) -> str:
        return listing(rows.columns[rows.any()], 5)

    notes: list[str] = []
    first, last = missing.index.get_indexer(origins[[0, -1]])
    within_sample, after = missing.iloc[:last].iloc[first:], missing.iloc[last + 1 :]
    # Do not report the first origins that lags and delays use up, nor the one that a growth rate does.
    reach = max(len(vintage.columns_of(name)) + vintage.delays.get(name, 0) for name in missing.columns)
    before = missing.iloc[:first].iloc[max(reach - 1, 0) :]
    if len(before := before[~before.iloc[:, 0]]) > 1:
        notes.append(
            f"The first origin is {period_label(origins[0])}: {len(before)} earlier ones lack "
            f"{lacking(before.iloc[-2:])}. For a longer sample, leave out what starts late with "
            + setting("predictors")
            + "."
        )
    if len(gaps := within_sample[within_sample.any(axis="columns")]):
        notes.append(
            f"Origins left out because a period or a value is missing: {spans(gaps.index)} "
            f"(they lack {lacking(gaps)}, or a lag of it)."
        )
    if len(after):
        end = period_label(vintage.origin)
        advice = (
            f" The row for {end} has {vintage.layout.holes()}, and no value shortly before to stand in. "
            "Use fewer lags, or leave out what is missing with " + setting("predictors") + "."
            if vintage.settings.ragged
            else " Pass " + setting("ragged", "shift") + " to use each series' latest value."
        )
        notes.append(
            f"Ragged edge: the data run to {end}, but the last origin is {period_label(origins[-1])}, "
            f"because {period_label(after.index[0])} lacks {lacking(after.iloc[:1])}." + advice
        )
    if len(unknown := y.index[y.isna() & y.bfill().notna()]):
        notes.append(f"Origins not used for fitting because their outcome is missing: {spans(unknown)}.")
    if stale := [series for series, delay in vintage.delays.items() if delay > _LONGEST_USUAL_DELAY]:
        notes.append(
            f"Read up to {max(vintage.delays.values())} periods late, because they end that early: "
            f"{listing(stale, 5)}. If they have been discontinued, leave them out with "
            + setting("predictors")
            + "."
        )
    if stray := stray_leads(vintage.data.columns):
        notes.append(
            f"The series of {listing(stray, 4)} is not in the design, so that lead is used as it stands. "
            "If the series was renamed, rename it before the tables are joined."
        )
    for one in vintage.partial:
        if one.unfinished and one.series == vintage.target:
            notes.append(
                f"{one.series!r} has only {one.part(vintage.data.index)}, so no model is fitted to that "
                "period or scored on it. To forecast it from its known part, join the tables with "
                + setting("partial", "lead")
                + "."
            )
    return notes + bridging_notes(vintage)


def bridging_notes(vintage: Vintage) -> list[str]:
    if not (vintage.layout.bridged.any() and vintage.origin in vintage.origins):
        return []
    holes = vintage.layout.holes(vintage.layout.bridged)
    return [
        f"The forecast from {period_label(vintage.origin)} has {holes}. The last value "
        "before each gap stands in. No model is fitted on such a row."
    ]
