"""Checks that turn users' tables and seeds into what a model computes with."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.frames import as_table, plain, select_columns
from densexplain.common.messages import setting
from densexplain.protocols import Array
from densexplain.toolkit.row_times import RowTimes


@dataclass(frozen=True)
class TrainingData:
    """Finite float arrays `X` (rows, predictors) and `y` (rows,), with their labels.

    Example:
        >>> data = dx.toolkit.training_data(pd.DataFrame({"oil": [1, 2]}), [3, 4])
        >>> data.X.shape, data.columns
        ((2, 1), ('oil',))
    """

    X: Array
    y: Array
    columns: tuple[Hashable, ...]
    index: pd.Index

    def in_time_order(self) -> "TrainingData":
        """The rows by period and then by unit, as `RowTimes` reads them, so that their order cannot count."""
        order = RowTimes(self.index).order
        if (np.diff(order) > 0).all():
            return self
        return TrainingData(self.X[order], self.y[order], self.columns, self.index[order])


def training_data(X: Any, y: Any) -> TrainingData:
    """Check a model's training data. NaN, infinity and text are named by row and column.

    Example:
        >>> training_data(pd.DataFrame({"a": [1, 2]}), [3, 4]).columns
        ('a',)
    """
    table = as_table(X, "X")
    is_labelled = isinstance(X, pd.DataFrame) and isinstance(y, pd.Series | pd.DataFrame)
    y = plain(y)
    if isinstance(y, pd.DataFrame) and y.shape[1] == 1:
        y = y.iloc[:, 0]
    if np.ndim(y) != 1:
        raise ValueError(f"y has shape {np.shape(y)}; it must hold one value per row of X.")
    if len(y) != len(table):
        raise ValueError(f"X has {len(table)} rows and y has {len(y)}; they must have the same rows.")
    if is_labelled and not table.index.equals(y.index):
        raise ValueError(
            "X and y have different indexes. Index both by forecast origin, as lagged_design does, or pass "
            "y.to_numpy() to pair them by position."
        )
    outcomes = np.array(y)
    if not (isinstance(y, pd.Series) and y.dtype == np.float64 and np.isfinite(outcomes).all()):
        outcome = pd.Series(y).set_axis(table.index)
        outcomes = _finite_numbers(outcome.to_frame("y" if outcome.name is None else outcome.name), "y")[:, 0]
    return TrainingData(_finite_numbers(table, "X"), outcomes, tuple(table.columns), table.index)


def predictor_table(X: Any) -> pd.DataFrame:
    """`X` as a pandas table with NumPy's types, from polars, Arrow, nullable columns or a sparse matrix.

    Categories, text and missing values are kept.

    Example:
        >>> predictor_table(pd.DataFrame({"a": [1, None]}, dtype="Int64"))["a"].tolist()
        [1.0, nan]
    """
    return plain(as_table(X, "X"))


def predictor_matrix(X: Any, columns: Sequence[Hashable]) -> Array:
    """The given columns of `X` as a finite float array, matched by name.

    An array, or a table whose columns have no names, is matched by position.

    Example:
        >>> predictor_matrix(pd.DataFrame({"b": [2], "a": [1]}), ["a", "b"])
        array([[1., 2.]])
    """
    return _finite_numbers(select_columns(as_table(X, "X"), columns, "X", "the fitted model"), "X")


def resolve_seed(seed: int | np.random.Generator | None) -> int:
    """An integer that can be recorded: `seed` itself, a draw from a generator, or fresh for None.

    Example:
        >>> resolve_seed(7)
        7
    """
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**63))
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= int(seed) < 2**63:
        raise ValueError(
            setting("seed", seed) + " is not valid; the seed must be a whole number from 0 to 2**63 - 1."
        )
    return int(seed)


def _finite_numbers(table: pd.DataFrame, name: str) -> Array:
    other = {column: dtype for column, dtype in table.dtypes.items() if dtype.kind not in "fiub"}
    for column, dtype in other.items():
        if not (dtype == np.dtype(object) and table[column].infer_objects().dtype.kind in "fiub"):
            raise ValueError(
                f"Column {column!r} of {name} holds {dtype} values, and this model needs numbers. "
                "Convert it, or encode it with pandas.get_dummies."
            )
    values: Array = table.to_numpy(dtype=np.float64, na_value=np.nan)
    finite = np.isfinite(values)
    if not finite.all():
        row, column = np.argwhere(~finite)[0]
        fault = "NaN" if np.isnan(values[row, column]) else "infinity"
        raise ValueError(
            f"{name} has {fault} in row {table.index[row]}, column {table.columns[column]!r} "
            f"({np.count_nonzero(~finite)} such values in all). Fill them in or drop those rows."
        )
    return values
