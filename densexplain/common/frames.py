"""Users' tables as DataFrames, with their columns matched."""

import operator
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.arguments import offers
from densexplain.common.names import listing


def plain(data: Any, *, keep_integers: bool = False) -> Any:
    """A table or series of any library as a pandas one with NumPy's types, and a sparse matrix as an array.

    Anything else, and what is plain already, is returned as it is. No NumPy integer can be missing, so
    a nullable column with gaps becomes floats, unless `keep_integers`.
    """
    if not isinstance(data, pd.DataFrame | pd.Series):
        data = _from_other_library(data)
    if not isinstance(data, pd.DataFrame | pd.Series):
        return data
    if (index := plain_index(data.index)) is not data.index:
        data = data.set_axis(index)
    if isinstance(data, pd.Series):
        return _plain_values(data)
    for place in (place for place, dtype in enumerate(data.dtypes) if not _is_plain(dtype)):
        column = data.iloc[:, place]
        if keep_integers and isinstance(column.array, pd.arrays.IntegerArray) and column.hasnans:
            continue
        if (values := _plain_values(column)) is not column:
            data = data.copy(deep=False)
            data.isetitem(place, values)
    return data


def plain_index(index: pd.Index) -> pd.Index:
    """`index` with NumPy's types, and `datetime.date` objects as timestamps."""
    if isinstance(index, pd.MultiIndex):
        levels = [plain_index(level) for level in index.levels]
        return index if all(map(operator.is_, levels, index.levels)) else index.set_levels(levels)
    if _is_plain(index.dtype) or index.inferred_type == "string":
        return index
    labels = pd.Series(index)
    return index if (values := _plain_values(labels)) is labels else pd.Index(values, name=index.name)


def _from_other_library(data: Any) -> Any:
    if offers(data, "toarray"):
        return data.toarray()
    if type(data).__module__.startswith("polars"):
        # Its own to_pandas needs pyarrow, which it does not install.
        data = data.collect() if offers(data, "collect") else data
        if hasattr(data, "columns"):
            return pd.DataFrame({name: _from_other_library(data[name]) for name in data.columns})
        values = pd.Series(data.to_numpy(), name=data.name or None)
        if zone := getattr(data.dtype, "time_zone", None):
            return values.dt.tz_localize("UTC").dt.tz_convert(zone)
        if type(data.dtype).__name__ in ("Categorical", "Enum"):
            return values.astype(pd.CategoricalDtype(getattr(data.dtype, "categories", None)))
        return values
    return data.to_pandas() if offers(data, "to_pandas") and getattr(data, "ndim", 2) in (1, 2) else data


def _is_plain(dtype: Any) -> bool:
    if isinstance(dtype, np.dtype):
        return dtype.kind != "O"
    return isinstance(dtype, pd.CategoricalDtype | pd.PeriodDtype | pd.DatetimeTZDtype | pd.IntervalDtype)


def _plain_values(values: pd.Series) -> pd.Series:
    dtype = values.dtype
    if _is_plain(dtype) or (isinstance(dtype, pd.StringDtype) and dtype.na_value is not pd.NA):
        return values
    if isinstance(dtype, pd.SparseDtype):
        return values.sparse.to_dense()
    if dtype.kind in "fiub":
        if dtype.kind != "f" and not values.hasnans:
            return values.astype(dtype.numpy_dtype)
        kind = dtype.numpy_dtype if dtype.kind == "f" else float
        return pd.Series(values.to_numpy(kind, na_value=np.nan), values.index, name=values.name)
    if str(dtype).startswith("dictionary"):
        coded = values.array.__arrow_array__().to_pandas()
        return coded.set_axis(values.index).rename(values.name)
    objects = values.astype(object)
    match pd.api.types.infer_dtype(objects, skipna=True):
        case "date" | "datetime":
            zones = {getattr(value, "tzinfo", None) for value in objects.dropna()}
            return pd.to_datetime(objects.where(objects.notna(), None), utc=len(zones) > 1)
        case "decimal":
            return objects.where(objects.notna(), np.nan).astype(float)
        case "period":
            return objects.infer_objects()
    return values if isinstance(dtype, np.dtype) else objects.where(objects.notna(), np.nan)


def as_table(data: Any, name: str) -> pd.DataFrame:
    """A plain table with at least one row and unique column names. A Series or a flat array is one row."""
    given, data = data, plain(data, keep_integers=True)
    if isinstance(data, pd.Series):
        label = data.name if isinstance(given, pd.Series) and data.name is not None else 0
        table = plain(pd.DataFrame([data.to_list()], columns=data.index, index=[label]))
    elif isinstance(data, pd.DataFrame):
        table = data
    elif np.ndim(data) == 0 or np.ndim(data) > 2:
        kind = f"an array of shape {np.shape(data)}" if np.ndim(data) else f"a {type(data).__name__}"
        raise TypeError(f"{name} is {kind}; pass a DataFrame, a 2-D array, or a Series as one row.")
    else:
        table = pd.DataFrame([data] if np.ndim(data) == 1 and len(data) else data)
    if len(table) == 0:
        raise ValueError(f"{name} is empty; it needs at least one row.")
    if not table.columns.is_unique:
        repeated = table.columns[table.columns.duplicated()].unique()
        raise ValueError(f"{name} has duplicate column names: {listing(repeated)}. Rename or drop them.")
    return table


def paired(values: Any, index: pd.Index, name: str, other: str) -> Any:
    """A pandas `values` in the order of `index`, whose labels it must have. Others go by position.

    `name` and `other` are what the user calls the two.
    """
    if not isinstance(values, pd.Series | pd.DataFrame):
        return plain(values)
    values, index = plain(values), plain_index(index)
    labels = values.index
    if labels.equals(index):
        return values
    if labels.is_unique and index.isin(labels).all() and _kind(labels) == _kind(index):
        return values.loc[index]
    absent = index[~index.isin(labels)]
    fault = (
        f"{name} has no row {listing(absent, 3)}" if len(absent) else "the labels repeat or differ in kind"
    )
    raise ValueError(
        f"{other} and {name} have different indexes: {fault}. Label both alike, or pass {name}.to_numpy() "
        "to pair them by position."
    )


def _kind(index: pd.Index) -> Any:
    return index.dtype if isinstance(index, pd.PeriodIndex) else index.dtype.kind == "M"


def select_columns(table: pd.DataFrame, columns: Sequence[Hashable], name: str, owner: str) -> pd.DataFrame:
    """`table` with just `columns`, in that order. `owner` is whoever needs them, for the error."""
    wanted = list(columns)
    if list(table.columns) == wanted:
        return table
    missing = [column for column in wanted if column not in table.columns]
    if missing and is_unnamed(table):
        if table.shape[1] != len(wanted):
            raise ValueError(
                f"{name} has {table.shape[1]} unnamed columns, but {owner} has {len(wanted)}: "
                f"{listing(wanted)}. Pass them in that order, or use a DataFrame."
            )
        return table.set_axis(wanted, axis="columns")
    if missing:
        raise ValueError(
            f"{name} is missing columns that {owner} has: {listing(missing)}. "
            f"Its columns are {listing(table.columns)}."
        )
    return table[wanted]


def is_unnamed(table: pd.DataFrame) -> bool:
    """Whether the columns are just positions, as they are for an array."""
    return list(table.columns) == list(range(table.shape[1]))
