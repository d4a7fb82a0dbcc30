"""Giving two tables the same columns and dtypes, so that their rows can be mixed."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from densexplain.common.frames import as_table, is_unnamed, select_columns
from densexplain.toolkit.alerts import recorded_warnings


def align(X: Any, other: Any, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`X` and the table called `name`, matched by column name, or by position if one has no names."""
    rows, table = as_table(X, "X"), as_table(other, name)
    if is_unnamed(rows) and not is_unnamed(table):
        rows = select_columns(rows, table.columns, "X", name)
    matched = select_columns(table, rows.columns, name, "X")
    if matched.shape[1] != table.shape[1]:
        select_columns(rows, table.columns, "X", name)
    if rows.shape[1] == 0:
        raise ValueError("X has no columns, so there is no predictor to attribute the forecast to.")
    differing = [
        column
        for column, own, other in zip(rows.columns, rows.dtypes, matched.dtypes, strict=True)
        if own != other
    ]
    if differing:
        rows, matched = rows.copy(), matched.copy()
    for column in differing:
        dtype = common_dtype(rows[column], matched[column], column, f"X and {name}")
        rows[column], matched[column] = rows[column].astype(dtype), matched[column].astype(dtype)
    return rows, matched


def common_dtype(new: pd.Series, known: pd.Series, column: Hashable, where: str) -> Any:
    """A dtype that holds both without changing a value: that of `known` if it can."""
    if isinstance(known.dtype, pd.CategoricalDtype):
        unseen = pd.Index(new.dropna().to_list()).unique().difference(known.dtype.categories)
        if len(unseen):
            raise ValueError(
                f"Column {column!r} has other categories in {where}: {unseen.to_list()} are not among "
                f"{known.dtype.categories.to_list()}. Give both one pandas.CategoricalDtype."
            )
        return known.dtype
    numeric = {_is_numeric(part) for part in (new, known) if part.notna().any()}
    if len(numeric) < 2 or known.dtype == object:
        for values, dtype in ((new, known.dtype), (known, new.dtype)):
            if _holds(dtype, values):
                return dtype
    if len(numeric) == 2:
        raise ValueError(
            f"Column {column!r} holds {new.dtype} and {known.dtype} values in {where}. Convert one of them."
        )
    return pd.concat([new, known]).dtype


def all_floats(table: pd.DataFrame) -> bool:
    return all(dtype == np.float64 for dtype in set(table.dtypes))


def value_codes(first: pd.DataFrame, second: pd.DataFrame) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Both tables as integers that are equal where the values are, missing ones included."""
    if all_floats(first) and all_floats(second):
        own, other = (np.where(np.isnan(part), np.nan, part + 0.0) for part in (first.values, second.values))
        return own.view(np.int64), other.view(np.int64)
    stacked = pd.concat([first, second], ignore_index=True)
    codes = np.empty(stacked.shape, dtype=np.int64)
    for position, (_, values) in enumerate(stacked.items()):
        try:
            codes[:, position] = pd.factorize(values)[0]
        except TypeError:  # cells such as lists cannot be hashed
            codes[:, position] = np.arange(len(values))
    return codes[: len(first)], codes[len(first) :]


def _is_numeric(values: pd.Series) -> bool:
    return pd.Series(values.dropna().to_list()).dtype.kind in "fiub"


def _holds(dtype: Any, values: pd.Series) -> bool:
    if isinstance(dtype, pd.CategoricalDtype) and not values.dropna().isin(dtype.categories).all():
        return False
    try:
        with recorded_warnings():
            cast = values.astype(dtype)
    except (TypeError, ValueError, OverflowError):
        return False
    return cast.isna().equals(values.isna()) and cast.dropna().to_list() == values.dropna().to_list()
