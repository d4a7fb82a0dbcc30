"""Checking that a dataset is an explanation, and finding its outputs and rows."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.labels import encode_index
from densexplain.common.names import find_name, listing
from densexplain.shapley.batched_game import Positions

ESTIMATES = ["contribution", "stderr", "forecast", "baseline"]
_OUTPUTS = ("measure", "bin", "score")


def explanation(result: Any, name: str = "result") -> tuple[xr.Dataset, str]:
    """`result` over (row, driver, output), whatever `sel` has dropped, and the name of the last dimension."""
    if not (isinstance(result, xr.Dataset) and all(part in result for part in ESTIMATES)):
        whole = isinstance(result, xr.Dataset)
        got = f"one with {listing(result.data_vars)}" if whole else f"a {type(result).__name__}"
        fault = ValueError if whole else TypeError
        raise fault(f"{name} must be the whole xarray.Dataset that an explainer returns; got {got}.")
    output = next((dim for dim in _OUTPUTS if dim in result.coords), None)
    if output is None or "row" not in result.coords or "driver" not in result.dims:
        raise ValueError(
            f"{name} has lost its rows, its drivers, or its measures or bins. Pass it as it came, or choose "
            "from it with lists, as in result.sel(driver=[...])."
        )
    result = result.expand_dims([dim for dim in ("row", output) if dim not in result.dims])
    if extra := set(result["contribution"].dims) - {"row", "driver", output}:
        raise ValueError(f"{name} also runs over {listing(extra)}. Choose one of each with .sel().")
    if 0 in result["contribution"].shape:
        raise ValueError(f"{name} is empty: its sizes are {dict(result['contribution'].sizes)}.")
    return result.transpose("row", "driver", ..., output), output


def require_known(result: xr.Dataset) -> None:
    """Refuse rows without values, such as origins whose fit failed: an average must say what it covers."""
    unknown = np.isnan(result["contribution"].to_numpy()).any(axis=(1, 2))
    if unknown.any():
        raise ValueError(
            f"{unknown.sum()} of the {len(unknown)} rows have no contributions. Leave them out first, with "
            "result.dropna('row', subset=['contribution'])."
        )


def choose(result: xr.Dataset, output: str, label: str | None) -> xr.Dataset:
    """The result with just the output of that `label`, or for None with all."""
    if label is None:
        return result
    return result.sel({output: [find_name(label, result[output].to_numpy().tolist(), output, "the result")]})


def row_positions(result: xr.Dataset, labels: pd.Index, name: str) -> Positions:
    """Where each row of the result stands among the `labels` of the table called `name`."""
    have, wanted = pd.Index(encode_index(labels)[0]), pd.Index(result["row"].to_numpy())
    if have.equals(wanted):
        return np.arange(len(have))
    if not have.is_unique or ((positions := have.get_indexer(wanted)) < 0).any():
        raise ValueError(f"{name} must have each row of the result once, under the same label.")
    return positions
