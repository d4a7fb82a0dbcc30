"""A density's parameters from tables and series, whose labels must not be paired by position."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.frames import paired, plain
from densexplain.common.names import listing
from densexplain.protocols import Array


def floats(values: Any) -> Array:
    """Any library's numbers as an array, with NaN for those that are missing."""
    return np.asarray(values if isinstance(values, np.ndarray) else plain(values), dtype=np.float64)


def labels_of(density: Any) -> pd.Index | None:
    """The labels of a density's rows, if it was made from pandas objects."""
    labels = getattr(density, "row_labels", None)
    return labels if isinstance(labels, pd.Index) else None


def by_row(values: Any, density: Any, name: str) -> Array:
    """One value per row of `density`, paired by label if both have labels."""
    labels = labels_of(density) if isinstance(values, pd.Series | pd.DataFrame) else None
    return floats(values if labels is None else paired(values, labels, name, "The density"))


def is_numbering(labels: pd.Index) -> bool:
    """Whether these are the labels that pandas gives to what has none."""
    return labels.dtype.kind == "i" and labels.equals(pd.RangeIndex(len(labels)))


def is_reordering(labels: pd.Index, others: pd.Index) -> bool:
    if len(labels) != len(others) or labels.equals(others):
        return False
    return bool(labels.isin(others).all() and others.isin(labels).all())


def common_rows(parameters: Mapping[str, Any]) -> pd.Index | None:
    """The row labels of those parameters that are pandas objects.

    Rows in different orders are refused, since nothing says whose order the density should have.
    """
    found = {
        name: part.index for name, part in parameters.items() if isinstance(part, pd.Series | pd.DataFrame)
    }
    longest = max(map(len, found.values()), default=0)
    if any(np.ndim(part) == 2 and len(part) > longest for part in parameters.values()):
        return None  # a single labelled row, which all rows share
    names = sorted(
        (name for name in found if len(found[name]) == longest), key=lambda n: is_numbering(found[n])
    )
    for name in names[1:]:
        labels, others = found[names[0]], found[name]
        if is_reordering(labels, others) or not (labels.equals(others) or is_numbering(others)):
            raise ValueError(
                f"The rows of {names[0]} ({listing(labels, 3)}) and of {name} ({listing(others, 3)}) "
                "differ in their labels or their order. Put both in one order with .loc, or pass "
                ".to_numpy() to pair them by position."
            )
    return found[names[0]] if names else None


def row_matrices(**parameters: Any) -> tuple[list[Array], pd.Index | None]:
    """Parameters of shape (rows, columns) or (columns,) as arrays, and the labels of the rows.

    Columns with the same labels are paired by them. Those with none in common, as `w1` and `mean1`, are
    paired by position.
    """
    rows = common_rows({name: part for name, part in parameters.items() if not isinstance(part, pd.Series)})
    arrays: list[Array] = []
    earlier: dict[str, pd.Index] = {}
    for name, part in parameters.items():
        values, columns = floats(part), column_labels(part)
        if columns is not None and len(columns) > 1:
            other = next((other for other, labels in earlier.items() if columns.isin(labels).any()), None)
            if other is None:
                earlier[name] = columns
            else:
                values = values[..., _positions(columns, earlier[other], name, other)]
        arrays.append(values)
    return arrays, rows


def column_labels(values: Any) -> pd.Index | None:
    """The labels along the last axis."""
    if isinstance(values, pd.Series):
        return values.index
    table = values if isinstance(values, np.ndarray) else plain(values)
    return table.columns if isinstance(table, pd.DataFrame) else None


def _positions(columns: pd.Index, wanted: pd.Index, name: str, other: str) -> Any:
    if columns.equals(wanted):
        return slice(None)
    if not (columns.is_unique and is_reordering(columns, wanted)):
        raise ValueError(
            f"{name} is labelled {listing(columns, 5)} and {other} {listing(wanted, 5)}, which do not match. "
            "Label both alike, or pass .to_numpy() to pair them by position."
        )
    return columns.get_indexer(wanted)
