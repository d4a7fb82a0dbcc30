"""`numpy.searchsorted` with a sorted array of its own for each row."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from densexplain.protocols import Array

_SHORT = 64


def search_rows(rows: Array, points: Array, side: Literal["left", "right"]) -> NDArray[np.intp]:
    """How many entries of each row, (n, m), lie below each point, (1, k) or (n, k). "right" counts ties."""
    n, m = rows.shape
    precedes = np.less if side == "left" else np.less_equal
    if m <= _SHORT and n * points.shape[1] > 1000:
        # For short rows, one cheap pass per entry beats the scattered reads of a binary search.
        tally = np.zeros((points.shape[1], n), dtype=np.uint8)
        across = np.ascontiguousarray(points.T)
        for entries in np.ascontiguousarray(rows.T):
            tally += precedes(entries, across).view(np.uint8)
        return tally.T.astype(np.intp, order="C")
    flat, before_row = rows.ravel(), np.arange(n)[:, None] * m - 1
    count = np.zeros((n, points.shape[1]), dtype=np.intp)
    for bit in reversed(range(m.bit_length())):
        longer = np.minimum(count + (1 << bit), m)
        count = np.where(precedes(flat[before_row + longer], points), longer, count)
    return count


def keep_nan(points: Array, found: Array) -> Array:
    """`found`, with NaN where the point is NaN: a search puts such a point below every entry."""
    missing = np.isnan(points)
    return np.where(missing, np.nan, found) if missing.any() else found
