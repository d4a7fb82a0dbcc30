"""The centres and spreads by which a model scales its data."""

import numpy as np
from numpy.typing import ArrayLike

from densexplain.protocols import Array

_ROUNDING = 1e-13  # a column whose range is this share of its size is constant


def centre_and_spread(values: ArrayLike, *, ddof: int = 0) -> tuple[Array, Array]:
    """The mean and the standard deviation of each column, or of a flat array.

    The spread is exactly 0 where only rounding error varies, which scaling would blow up into a predictor.

    Example:
        >>> centre_and_spread([[1, 0.3], [5, 0.1 + 0.2]])
        (array([3. , 0.3]), array([2., 0.]))
    """
    columns = np.ascontiguousarray(values, dtype=np.float64)  # sums round differently in another layout
    varies = np.ptp(columns, axis=0) > _ROUNDING * np.abs(columns).max(axis=0)
    return columns.mean(axis=0), columns.std(axis=0, ddof=ddof) * varies
