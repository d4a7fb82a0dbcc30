"""Averages of rows, and differences between two results. Shapley values are linear, so both still add up."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.frames import plain
from densexplain.common.labels import row_index
from densexplain.common.names import listing
from densexplain.explain.summaries.reading import ESTIMATES, explanation, require_known, row_positions

_OF_SINGLE_ROWS = ("freq", "timezone", "band", "independent_rows")


def average(result: xr.Dataset, *, by: Any = None) -> xr.Dataset:
    """The explanation of the average forecast of all rows, or of each segment. Figures can draw it.

    Args:
        result: From any explainer, or from `difference`.
        by: Each row's segment. A Series is paired with the rows by label, and anything else by position.

    Returns:
        One row for each segment, with its size as `n_rows`, and two standard errors of `contribution`:

        - `stderr` is the error from sampling coalitions. In a call of up to 100 rows, which share their
          random numbers, it is an upper bound.
        - `row_stderr` is how far the average would vary over other rows of the same kind, if rows are
          independent: their standard deviation over the root of their number.

        Credible bands are left out, since an average of limits is no limit of the average.

    Example:
        >>> X = pd.DataFrame({"price": [1.0, 3.0, 8.0, 8.0], "shop": ["a", "a", "b", "b"]})
        >>> model = lambda X: dx.NormalMixture(1, X[["price"]], 1)
        >>> result = dx.explain_risk(model, X, background=X, measures=dx.risk.Mean())
        >>> segments = dx.average(result, by=X["shop"]).sel(driver="price", measure="mean")
        >>> segments["contribution"].to_numpy(), segments["row_stderr"].to_numpy()
        (array([-3.,  3.]), array([1., 0.]))
    """
    result, _ = explanation(result)
    require_known(result)
    if "n_rows" in result.coords:
        raise ValueError("The result is an average already. Average the rows that it was made from.")
    count = result.sizes["row"]
    whole = f"average of {count:,} row{'s' * (count > 1)}"
    codes, names = (np.zeros(count, np.intp), [whole]) if by is None else _segments(result, by)
    rows = _without_row_labels(result[[name for name in (*ESTIMATES, "interaction") if name in result]])

    def summary(own: xr.Dataset) -> xr.Dataset:
        mean, size = own.mean("row"), own.sizes["row"]
        if result.attrs.get("independent_rows"):
            mean["stderr"] = (own["stderr"] ** 2).sum("row") ** 0.5 / size
        spread = own["contribution"].std("row", ddof=1) if size > 1 else mean["contribution"] * np.nan
        return mean.assign(row_stderr=spread / np.sqrt(size))

    parts = [summary(rows.isel(row=codes == code)) for code in range(len(names))]
    averages = xr.concat(parts, "row", data_vars="all", coords="minimal", compat="override", join="exact")
    averages.attrs = {name: value for name, value in result.attrs.items() if name not in _OF_SINGLE_ROWS}
    averages.attrs |= {"summary": "average", "bands_left_out": int("contribution_lower" in result)}
    return averages.assign_coords(row=names, n_rows=("row", np.bincount(codes)))


def difference(result: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """`result` − `other`, row by row and driver by driver: why two models' forecasts differ.

    Both must explain the same rows, and the same measures or bins. A driver that one model lacks contributes
    nothing to it. `stderr` treats the two sampling errors as independent; with one seed they mostly agree in
    part, and it is then cautious. Credible bands are left out. `average` gives the mean difference, and its
    `row_stderr` is that of a paired comparison.

    Example:
        >>> X = pd.DataFrame({"oil": [0.0, 2.0]})
        >>> options = {"background": X, "measures": dx.risk.Mean()}
        >>> weak = dx.explain_risk(lambda X: dx.NormalMixture(1, X, 1), X, **options)
        >>> strong = dx.explain_risk(lambda X: dx.NormalMixture(1, 4 * X, 1), X, **options)
        >>> dx.difference(strong, weak)["contribution"].to_numpy().ravel()
        array([-3.,  3.])
    """
    (result, output), (other, other_output) = explanation(result), explanation(other, "other")
    if "n_rows" in result.coords or "n_rows" in other.coords:
        raise ValueError("Take the difference first, and average it afterwards, so that the rows are paired.")
    labels, other_labels = result[output].to_numpy().tolist(), other[other_output].to_numpy().tolist()
    if output != other_output or set(labels) != set(other_labels):
        raise ValueError(
            f"The two results explain different things: {listing(labels, 4)} and {listing(other_labels, 4)}. "
            "Give both calls the same measures, scores or bins."
        )
    if result.sizes["row"] != other.sizes["row"]:
        raise ValueError(
            f"result has {result.sizes['row']} rows and other has {other.sizes['row']}. Give both one X."
        )
    other = other.isel(row=row_positions(result, row_index(other), "other")).sel({output: labels})
    drivers = result.get_index("driver").union(other.get_index("driver"), sort=False).to_list()
    first, second = (one[ESTIMATES].reindex(driver=drivers, fill_value=0) for one in (result, other))
    values = {name: first[name].to_numpy() - second[name].to_numpy() for name in ESTIMATES}
    values["stderr"] = np.hypot(first["stderr"].to_numpy(), second["stderr"].to_numpy())
    shared = [name for name in first.coords if name in second.coords and first[name].equals(second[name])]
    gaps = first.copy(data=values)
    gaps = gaps.drop_vars([name for name in gaps.coords if name not in shared and name not in gaps.dims])
    sampled = [one.attrs for one in (result, other) if one.attrs.get("method") == "sampling"]
    gaps.attrs = {
        name: value for name, value in result.attrs.items() if name not in ("band", "independent_rows")
    }
    gaps.attrs |= {"difference": 1, "method": "sampling" if sampled else "exact"}
    if sampled and all(attrs.get("independent_rows") for attrs in sampled):
        gaps.attrs["independent_rows"] = 1
    return gaps


def _segments(result: xr.Dataset, by: Any) -> tuple[Any, list[str]]:
    """Each row's segment as a number, and the segments' names."""
    values, count = plain(by), result.sizes["row"]
    if isinstance(by, pd.Series):
        values = values.iloc[row_positions(result, values.index, "by")]
    elif np.ndim(values) != 1 or len(values) != count:
        raise ValueError(f"by must name the segment of each of the {count} rows, as a column of X does.")
    codes, names = pd.factorize(pd.Series(values), sort=True)
    if (codes < 0).any():
        raise ValueError(
            f"by is missing for {(codes < 0).sum()} rows. Name their segment, as with .fillna()."
        )
    return codes, [str(name) for name in names]


def _without_row_labels(result: xr.Dataset) -> xr.Dataset:
    return result.drop_vars(
        [name for name, coord in result.coords.items() if "row" in coord.dims or not coord.dims]
    )
