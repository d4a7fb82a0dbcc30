"""Results as tidy tables: one observation a row, and periods as people write them."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.labels import period_labels

_DATES = {
    "row": "origin",
    "origin": "origin",
    "previous_row": "previous_origin",
    "target_period": "target_period",
}
_FIRST = (
    "model horizon origin previous_origin previous_target_period target_period scenario measure bin "
    "bin_lower bin_upper driver level member"
)


def tidy(results: Iterable[xr.Dataset], variables: Sequence[str]) -> pd.DataFrame:
    """The `variables` that the results have, with their bands, in one long table."""
    return pd.concat([_tidy(result, variables) for result in results], ignore_index=True)


def forecasts(results: Iterable[xr.Dataset]) -> pd.DataFrame:
    return tidy(results, ["forecast", "baseline"])


def contributions(results: Iterable[xr.Dataset]) -> pd.DataFrame:
    return tidy(results, ["contribution", "stderr"])


def _tidy(result: xr.Dataset, variables: Sequence[str]) -> pd.DataFrame:
    wanted = [f"{variable}{end}" for variable in variables for end in ("", "_lower", "_upper")]
    names = [name for name in dict.fromkeys(wanted) if name in result]
    chosen = result[names].drop_vars("background_rows", errors="ignore")
    order = [
        dim
        for dim in (
            "model",
            "horizon",
            "origin",
            "row",
            "scenario",
            "measure",
            "bin",
            "driver",
            "level",
            "member",
        )
        if dim in chosen.dims
    ]
    shape = {dim: chosen.sizes[dim] for dim in order}
    columns = {}
    for name, variable in chosen.variables.items():
        if name in _DATES and variable.dtype.kind not in "OU":
            labels = period_labels(xr.Dataset({"row": variable.to_numpy().ravel()}, attrs=result.attrs))
            variable = xr.Variable(variable.dims, np.array(labels, dtype=object).reshape(variable.shape))
        columns[_DATES.get(str(name), name)] = variable.set_dims(shape).to_numpy().ravel()
    stated = ("horizon", "origin", "previous_origin") if result.attrs["kind"] == "rounds" else ("horizon",)
    if result.attrs["kind"] != "rounds":
        columns.pop("previous_target_period", None)
    columns = {name: result.attrs[name] for name in stated if name in result.attrs} | columns
    return pd.DataFrame({name: columns[name] for name in (*_FIRST.split(), *names) if name in columns})
