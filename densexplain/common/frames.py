"""Users' tables as DataFrames, with their columns matched."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.names import listing


def as_table(data: Any, name: str) -> pd.DataFrame:
    """A table with at least one row and unique column names. A Series or a flat array is one row."""
    if isinstance(data, pd.Series):
        label = 0 if data.name is None else data.name
        table = pd.DataFrame([data.to_list()], columns=data.index, index=[label])
    elif isinstance(data, pd.DataFrame):
        table = data
    elif np.ndim(data) == 0 or np.ndim(data) > 2:
        kind = f"an array of shape {np.shape(data)}" if np.ndim(data) else f"a {type(data).__name__}"
        raise TypeError(f"{name} is {kind}; pass a DataFrame, a 2-D array, or a Series as one row.")
    elif hasattr(data, "to_pandas"):
        return as_table(data.to_pandas(), name)
    else:
        table = pd.DataFrame([data] if np.ndim(data) == 1 and len(data) else data)
    if len(table) == 0:
        raise ValueError(f"{name} is empty; it needs at least one row.")
    if not table.columns.is_unique:
        repeated = table.columns[table.columns.duplicated()].unique()
        raise ValueError(f"{name} has duplicate column names: {listing(repeated)}. Rename or drop them.")
    return table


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
