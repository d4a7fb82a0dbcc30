"""Results as tidy tables: one observation a row, and periods as people write them."""

from collections.abc import Iterable, Sequence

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
    "bin_lower bin_upper driver level"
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
        for dim in ("model", "horizon", "origin", "row", "scenario", "measure", "bin", "driver", "level")
        if dim in chosen.dims
    ]
    table = chosen.to_dataframe(dim_order=order).reset_index()
    if "horizon" not in table:
        table["horizon"] = result.attrs["horizon"]
    if result.attrs["kind"] == "rounds":  # its periods are text already
        table = table.assign(origin=result.attrs["origin"], previous_origin=result.attrs["previous_origin"])
        return table[[name for name in _FIRST.split() if name in table] + names]
    table = table.drop(columns="previous_target_period", errors="ignore")
    for name in table.columns.intersection(list(_DATES)):
        dates = xr.Dataset({"row": table[name].to_numpy()}, attrs=result.attrs)
        table[name] = period_labels(dates)
    table = table.rename(columns=_DATES)
    return table[[name for name in _FIRST.split() if name in table] + names]
