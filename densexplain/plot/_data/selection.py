"""Check that a result suits a figure, and pick its row, measure, model or horizon."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.labels import period_labels, row_index

# What each layout holds, the calls that make it, and the figures that draw it.
_LAYOUTS = {
    "scenarios": (("value", "change", "scenario"), "dx.compare_scenarios", "dx.plot.scenarios"),
    "score": (
        ("contribution", "forecast", "baseline", "score", "better"),
        "dx.explain_score, or dx.explain_real_time with scores",
        "dx.plot.score_gains",
    ),
    "joint": (
        ("contribution", "forecast", "baseline", "bin_upper", "second_bin_upper"),
        "dx.explain_joint",
        "dx.plot.joint_drivers",
    ),
    "density": (
        ("contribution", "forecast", "baseline", "bin_lower", "bin_upper"),
        "dx.explain_density, or dx.explain_change with bins",
        "dx.plot.density_drivers or dx.plot.heatmap",
    ),
    "risk": (
        ("contribution", "forecast", "baseline", "measure"),
        "dx.explain_risk, or dx.explain_change with measures",
        "dx.plot.waterfall, dx.plot.risk_drivers or dx.plot.risk_history",
    ),
    "values": (("value", "measure"), "dx.measure_risk", "dx.plot.risk_history"),
    "backtest": (("forecast_quantile", "pit", "outcome"), "dx.backtest", "dx.plot.fan_chart or dx.plot.pit"),
}
# The dimensions of each layout's first variable. Rounds have horizons or periods in place of rows.
_SHAPES = {
    "scenarios": ("scenario", "row", "measure"),
    "score": ("row", "driver", "score"),
    "joint": ("row", "driver", "bin", "second_bin"),
    "density": ("row", "driver", "bin"),
    "risk": ("row", "driver", "measure"),
    "values": ("row", "measure"),
    "backtest": ("model", "horizon", "origin", "level"),
}
_BANDS = [f"{name}_{end}" for name in ("contribution", "forecast", "baseline") for end in ("lower", "upper")]


def checked(result: Any, figure: str, *layouts: str, one_row: bool = False) -> xr.Dataset:
    """`result` if it has one of `layouts`, with the dimensions that `sel` and `isel` dropped put back.

    With `one_row`, the figure draws a single forecast, which may also be an average over rows, or a change
    between rounds.
    """
    needs = f"{figure} draws a result of {' or of '.join(_LAYOUTS[layout][1] for layout in layouts)}"
    if not isinstance(result, xr.Dataset):
        raise TypeError(f"{needs}: the whole xarray.Dataset, not a {type(result).__name__}.")
    found = [name for name, (holds, _, _) in _LAYOUTS.items() if all(part in result for part in holds)]
    if not found:
        raise ValueError(f"{needs}. This dataset holds {listed([str(name) for name in result.data_vars])}.")
    if found[0] not in layouts:
        _, source, figures = _LAYOUTS[found[0]]
        raise ValueError(f"{needs}. This one comes from {source}: draw it with {figures}.")
    if empty := [dim for dim, size in result.sizes.items() if size == 0]:
        raise ValueError(f"There is nothing to draw: the result has no {empty[0]}.")
    shape = list(_SHAPES[found[0]])
    if one_row and result.attrs.get("kind") == "rounds":
        shape[0] = "period" if "period" in result.coords else "horizon"
    elif one_row and "row" not in result.coords and "row" not in result.dims:
        result = _as_one_row(result)
    result = _expanded(result, [dim for dim in shape if dim in result.coords and result[dim].ndim == 0])
    dims = result[_LAYOUTS[found[0]][0][0]].dims
    if found[0] == "scenarios" and "bin" in dims:
        raise ValueError("scenarios draws a measure. Call dx.compare_scenarios with measures=, not bins=.")
    if lost := [dim for dim in shape if dim not in dims or dim not in result.coords]:
        raise ValueError(
            f"{needs}, with its labels along {lost[0]!r}, and this one has lost them. Pass the result as it "
            f"came, or choose from it with result.sel({lost[0]}=...)."
        )
    if extra := [dim for dim in dims if dim not in shape]:
        raise ValueError(
            f"{figure} cannot draw the dimension {extra[0]!r}. Choose one, as in result.isel({extra[0]}=0)."
        )
    return result


def _expanded(result: xr.Dataset, dims: list[str]) -> xr.Dataset:
    """With these dimensions put back, on the variables that had them."""
    if {"bin", "second_bin"} & set(dims):
        raise ValueError(
            "The figure needs all the bins, or it would hide probability. Pass the whole result."
        )
    whole = result.expand_dims(dims)
    for dim, owners in (("driver", ("contribution", "stderr")), ("level", ("forecast_quantile",))):
        others = [name for name in whole.data_vars if dim in dims and not str(name).startswith(owners)]
        whole = whole.assign({name: whole[name].isel({dim: 0}, drop=True) for name in others})
    return whole


def _as_one_row(result: xr.Dataset) -> xr.Dataset:
    """After `result.mean("row")`. An average of bands is no band of the average, so they are left out.

    The average of standard errors stays: it is an upper bound on the standard error of the average.
    """
    one = result.drop_vars(_BANDS, errors="ignore").assign_coords(row="rows taken together")
    return one.assign_attrs(summary="unlabelled", bands_left_out=any(name in result for name in _BANDS))


def by_horizon(results: Any, figure: str, *layouts: str) -> list[xr.Dataset]:
    """One-row results from one origin, nearest horizon first, each with `attrs["horizon"]`.

    A dict's keys are horizons, for forecasters that do not know their own.
    """
    if isinstance(results, xr.Dataset):
        results = [results]
    pairs = results.items() if isinstance(results, Mapping) else ((None, result) for result in results)
    rows = []
    for horizon, result in pairs:
        result = checked(result, figure, *layouts)
        if result.sizes["row"] > 1:
            raise ValueError(
                f"{figure} draws the forecasts of one origin. Choose it, as in result.isel(row=-1)."
            )
        rows.append(result.assign_attrs(horizon=horizon or result.attrs.get("horizon")))
    horizons = [row.attrs["horizon"] for row in rows]
    if not rows or (len(rows) > 1 and None in horizons) or len(set(horizons)) < len(rows):
        raise ValueError(
            f"{figure} needs one result for each horizon, and got the horizons {horizons}. Fit each model "
            "with its horizon=, or pass a dict from horizon to result."
        )
    if len(origins := list(dict.fromkeys(period_labels(row)[0] for row in rows))) > 1:
        raise ValueError(f"{figure} draws the forecasts of one origin, and these are from {listed(origins)}.")
    return sorted(
        (row.assign_attrs(horizon=row.attrs["horizon"] or 1) for row in rows),
        key=lambda row: row.attrs["horizon"],
    )


def forecast_periods(rows: list[xr.Dataset]) -> pd.Index:
    """The period that each of `by_horizon`'s results is for, or else its horizon."""
    origin = row_index(rows[0])[0]
    counted = isinstance(origin, pd.Period | int | np.integer)
    return pd.Index([origin + row.attrs["horizon"] if counted else row.attrs["horizon"] for row in rows])


def pick(result: xr.Dataset, dim: str, wanted: Any) -> xr.Dataset:
    """The slice of `result` labelled `wanted`, which may be None when there is no choice."""
    labels = period_labels(result, dim)
    if wanted is None:
        if len(labels) > 1:
            raise ValueError(
                f"The result has {len(labels)} {dim}s. Choose one with {dim}=: {listed(labels)}."
            )
        return result.isel({dim: 0})
    positions = _positions(row_index(result, dim), labels, wanted)
    if len(positions) == 0:
        by_position = dim in ("row", "origin") and isinstance(wanted, int)
        hint = f" For a position, pass result.isel({dim}={wanted})." if by_position else ""
        raise ValueError(f"The result has no {dim} {wanted!r}. It has {listed(labels)}.{hint}")
    if len(positions) > 1:
        raise ValueError(
            f"{dim}={wanted!r} matches {len(positions)} {dim}s. Give one label in full, or choose by "
            f"position with result.isel({dim}={positions[0]})."
        )
    return result.isel({dim: positions[0]})


def _positions(index: pd.Index, labels: list[str], wanted: Any) -> list[int]:
    if isinstance(wanted, xr.DataArray):
        wanted = wanted.to_numpy()[()]
    if isinstance(wanted, np.datetime64):
        wanted = pd.Timestamp(wanted)
    exact = [position for position, label in enumerate(labels) if label == str(wanted)]
    if exact:
        return exact
    try:
        return list(np.atleast_1d(np.arange(len(index))[index.get_loc(wanted)]))
    except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
        return []


def listed(labels: Sequence[str]) -> str:
    """Labels for an error message, with the middle of a long list left out."""
    quoted = [repr(label) for label in labels]
    return ", ".join(quoted if len(quoted) <= 10 else [*quoted[:3], "...", *quoted[-3:]]) or "nothing"


def certainty(one: xr.Dataset) -> float:
    """1, or 100 in per cent, if the result's one measure is a chance; NaN for any other measure."""
    measures = json.loads(one.attrs.get("settings", "{}")).get("measures") or {}
    is_chance = str(measures.get(one["measure"].item())).startswith(("Probability(", "ChanceBelow("))
    return one.attrs.get("certainty", 1.0 if is_chance and "difference" not in one.attrs else np.nan)


def credible_band(result: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray] | None:
    """The lower and upper ends of the band of variable `name`, if the result has one."""
    ends = f"{name}_lower", f"{name}_upper"
    return (result[ends[0]], result[ends[1]]) if all(end in result for end in ends) else None
