"""A result in the form that shap's own plots take."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.frames import as_table
from densexplain.explain.summaries.reading import choose, explanation, row_positions


def to_shap(result: xr.Dataset, X: Any = None, *, measure: str | None = None) -> Any:
    """The result as a `shap.Explanation`, for `shap.plots.beeswarm`, `waterfall`, `bar` and the others.

    Its `values` are (rows, drivers). With several measures or bins they have a third axis, as shap's have for
    several outputs. It needs the package shap.

    Args:
        result: From any explainer.
        X: The explained rows, whose values shap colours by and writes out. A group of columns has NaN.
        measure: The label of the one measure, score or bin to take.

    Example:
        >>> X = pd.DataFrame({"wages": [1.0, 2.0, 3.0], "oil": [0.0, 0.0, 9.0]})
        >>> model = lambda X: dx.NormalMixture(1, X.sum(axis=1).to_numpy()[:, None], 1)
        >>> result = dx.explain_risk(model, X, background=X, measures=dx.risk.Quantile(0.95))
        >>> dx.to_shap(result, X).shape
        (3, 2)
    """
    try:
        import shap
    except ImportError as error:
        raise ImportError("to_shap needs the package shap. Install it with: pip install shap") from error
    result, output = explanation(result)
    result, drivers = choose(result, output, measure), result["driver"].to_numpy().tolist()
    several = result.sizes[output] > 1
    values, baseline, stderr = (
        result[name].to_numpy()[..., slice(None) if several else 0].copy()
        for name in ("contribution", "baseline", "stderr")
    )
    table = None if X is None else _driver_values(result, as_table(X, "X"))
    return shap.Explanation(
        values,
        base_values=baseline,
        data=None if table is None else np.column_stack([_as_numbers(column) for _, column in table.items()]),
        display_data=None
        if table is None or table.select_dtypes(exclude="number").empty
        else table.to_numpy(),
        feature_names=drivers,
        output_names=result[output].to_numpy().tolist() if several else None,
        error_std=stderr if stderr.any() else None,
    )


def _driver_values(result: xr.Dataset, X: pd.DataFrame) -> pd.DataFrame:
    """Each driver's one column of `X`, in the result's rows."""
    X = X.iloc[row_positions(result, X.index, "X")].rename(columns=str).reset_index(drop=True)
    groups = json.loads(result.attrs.get("settings", "{}")).get("groups", {})
    columns = {}
    for driver in result["driver"].to_numpy().tolist():
        members = groups.get(driver, [])
        if len(members) == 1 and members[0] not in X:
            raise ValueError(f"X has no column {members[0]!r}. Pass the X that was explained.")
        columns[driver] = X[members[0]] if len(members) == 1 else pd.Series(np.nan, X.index)
    return pd.DataFrame(columns)


def _as_numbers(column: pd.Series) -> Any:
    """shap colours by numbers, so text and categories go by their codes."""
    if column.dtype.kind in "fiub":
        return column.to_numpy(np.float64, na_value=np.nan)
    codes = pd.factorize(column, sort=True)[0]
    return np.where(codes < 0, np.nan, codes)
