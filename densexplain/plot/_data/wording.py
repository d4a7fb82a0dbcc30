"""The words and numbers that several figures share."""

import json
import math
from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.labels import period_labels, periods_ahead, row_index
from densexplain.common.periods import period_label


def number(value: float, digits: int = 12) -> str:
    """At most `digits` significant digits, with a true minus sign."""
    rounded = float(f"{value:.{digits}g}") + 0.0
    if rounded != 0 and not 1e-4 <= abs(rounded) < 1e7:
        text = np.format_float_scientific(rounded, trim="-", exp_digits=1).replace("+", "")
    else:
        text = np.format_float_positional(rounded, trim="-")
    return text.replace("-", "−")


def tick_labels(ticks: Iterable[float]) -> list[str]:
    """Numbers with as many decimals each: 0.10, 0.15, 0.20."""
    texts = [number(tick) for tick in ticks]
    if any("e" in text for text in texts):
        return texts
    parts = [text.partition(".") for text in texts]
    n_decimals = max((len(decimals) for _, _, decimals in parts), default=0)
    return [f"{whole}.{decimals:0<{n_decimals}}" for whole, _, decimals in parts] if n_decimals else texts


def aligned(value: float, scale: float, *, sign: str = "") -> str:
    """`value` to the decimal place that gives `scale` three digits, so that a column can be added up."""
    power = math.floor(math.log10(scale)) if scale > 0 else 0
    if -4 <= power < 7:
        text = f"{value:{sign}z.{max(0, 2 - power)}f}"
    else:
        text = f"{value / 10.0**power:{sign}z.2f}e{power}"
    return text.replace("-", "−")


def percent(mass: float) -> str:
    """A probability that is never rounded to impossible or certain."""
    if mass < 0.0005:
        return "under 0.1%"
    return "over 99.9%" if mass >= 0.9995 else f"{mass:z.1%}"


def with_unit(name: str, unit: str | None) -> str:
    if not unit:
        return name
    return f"{name}, {unit}" if name.endswith(")") else f"{name} ({unit})"


def per_unit(unit: str | None) -> str:
    """The unit of a density."""
    return "per percentage point" if str(unit).startswith("%") else "per unit of outcome"


def variable_name(result: xr.Dataset, variable: str | None) -> str:
    name = variable or str(result.attrs.get("target", "Outcome"))
    return f"{name}, {cumulated(result)} over the horizon" if cumulated(result) else name


def cumulated(result: xr.Dataset) -> str | None:
    """The word "mean" or "sum", if that over the horizon is what was forecast."""
    return json.loads(result.attrs.get("settings", "{}")).get("cumulate")


def is_change(result: xr.Dataset) -> bool:
    return result.attrs.get("kind") in ("change", "rounds")


def end_names(result: xr.Dataset) -> tuple[str, str]:
    """What the baseline and the forecast of an explanation are called."""
    if "difference" in result.attrs:
        return "Difference in baseline", "Difference in forecast"
    if "n_rows" in result.coords and not is_change(result):
        return "Average forecast", "Average of these rows"
    if result.attrs.get("kind") == "conditions":
        return "Unconditional forecast", "Conditional forecast"
    return ("Old forecast", "New forecast") if is_change(result) else ("Average forecast", "Forecast")


def sum_name(result: xr.Dataset) -> str:
    if result.attrs.get("kind") == "conditions":
        return "Sum: conditional − unconditional"
    return "Sum: new − old" if is_change(result) else "Sum: forecast − average"


def band_name(result: xr.Dataset) -> str:
    band = result.attrs.get("band")
    return "Credible band" if band is None else f"{number(100 * band)}% credible band"


def ahead(result: xr.Dataset, horizon: int | None) -> str:
    """Such as "4 quarters ahead"; empty when the horizon is unknown."""
    up_to = "up to " if "first_step" in result.attrs else ""
    return "" if horizon is None else up_to + periods_ahead(horizon, str(result.attrs.get("freq", "")))


def dating(row: xr.Dataset) -> str:
    """When the forecast of one row was made, and for when."""
    if "summary" in row.attrs:  # of many rows, which its label describes
        label = period_labels(row)[0]
        if "n_rows" in row.coords and not label.startswith("average of"):
            label += f": average of {row['n_rows'].item():,} rows"
        parts = [label[:1].upper() + label[1:], ahead(row, row.attrs.get("horizon"))]
        parts.append("without their bands" if row.attrs.get("bands_left_out") else "")
        return ", ".join(filter(None, parts)) + compared_with(row)
    if row.attrs.get("kind") == "rounds":
        old, new = (
            row.coords.get(name, row.coords.get("period"))
            for name in ("previous_target_period", "target_period")
        )
        return (
            f"Old forecast made in {row.attrs['previous_origin']}{_for(old)}; new forecast made in "
            f"{row.attrs['origin']}{_for(new)}{compared_with(row)}"
        )
    made = _made(row, "row", "target_period")
    if is_change(row) and "previous_row" in row.coords:
        return (
            f"Old forecast {_made(row, 'previous_row', 'previous_target_period')}; new forecast "
            f"{made}{compared_with(row)}"
        )
    of = f"of {row.attrs['target']}, " if "first_step" in row.attrs and "target" in row.attrs else ""
    return ", ".join(
        filter(None, [f"Forecast {of}{made}", ahead(row, row.attrs.get("horizon"))])
    ) + compared_with(row)


def _for(period: xr.DataArray | None) -> str:
    return "" if period is None else f" for {period.item()}"


def compared_with(result: xr.Dataset) -> str:
    """What follows a date in a subtitle: the background's years, and the fill unless it is the plain one."""
    text = ""
    if (
        {"background_start", "background_end"} <= set(result.coords)
        and result["background_start"].dtype.kind == "M"
        and not is_change(result)
    ):
        limits = row_index(result, "background_start").append(row_index(result, "background_end")).dropna()
        earlier = "the earlier periods of " if len(row_index(result, "background_end").unique()) > 1 else ""
        text = f". Against {earlier}{ends(limits)}"
    if result.attrs.get("dependence", "independent") != "independent":
        order = ", in a causal order" if result.attrs.get("causal_order", "null") != "null" else ""
        text += f". {result.attrs['dependence'].capitalize()} dependence{order}"
    return text


def _made(row: xr.Dataset, origin: str, target_period: str) -> str:
    label = period_labels(row, origin)[0]
    if row[origin].dtype.kind != "M":
        return f"for row {label}"
    made = f"made in {label}" if "freq" in row.attrs else f"made on {label}"
    up_to = f"the {cumulated(row)} up to " if cumulated(row) else ""
    if "first_step" in row.attrs and "freq" in row.attrs:
        up_to = f"{period_label(row_index(row, origin)[0] + int(row.attrs['first_step']))} to "
    return (
        f"{made} for {up_to}{period_labels(row, target_period)[0]}" if target_period in row.coords else made
    )


def dating_span(result: xr.Dataset) -> str:
    """The origins and target periods of many rows. They may all come from one later fit."""
    horizon = ahead(result, result.attrs.get("horizon"))
    if result["row"].dtype.kind != "M":
        return ", ".join(
            filter(None, [f"Forecasts for {result.sizes['row']} rows", horizon])
        ) + compared_with(result)
    parts = [f"Origins {span(result, 'row')}"]
    if "target_period" in result.coords:
        parts.append(f"for {span(result, 'target_period')}")
    return ", ".join(filter(None, [*parts, horizon])) + compared_with(result)


def span(result: xr.Dataset, coord: str) -> str:
    return ends(row_index(result, coord))


def ends(index: pd.Index) -> str:
    return " to ".join(dict.fromkeys(labels_of(index.sort_values()[[0, -1]])))


def labels_of(index: pd.Index) -> list[str]:
    return list(map(period_label, index) if isinstance(index, pd.PeriodIndex) else index.astype(str))


def drivers_title(result: xr.Dataset, measure: str) -> str:
    if "difference" in result.attrs:
        return f"Why the models differ: {measure}"
    return f"{'What changed' if is_change(result) else 'Drivers'}: {measure}"


def describe_backtest(one: xr.Dataset) -> str:
    """The model, horizon, origins and target periods of one series of a backtest's forecasts."""
    horizon, origins = int(one["horizon"]), row_index(one, "origin")
    text = f"Model {one['model'].item()}, {ahead(one, horizon)}. Origins {ends(origins)}"
    return f"{text}, for {ends(origins + horizon)}" if isinstance(origins, pd.PeriodIndex) else text


def missing_note(known: np.ndarray, what: str) -> str:
    return "" if known.all() else f"{np.count_nonzero(~known)} of {len(known)} {what}."


def sampling_note(stderr: np.ndarray) -> str:
    """How far sampled contributions can be trusted; empty for exact ones."""
    if np.isnan(stderr).any():
        return "Contributions are sampled, and their standard errors are unknown."
    if not stderr.any():
        return ""
    return f"Contributions are sampled: a driver's standard error is at most {number(stderr.max(), 2)}."
