"""Checks on what goes into a density's methods."""

import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from densexplain.densities.checking.labelled import by_row, floats
from densexplain.protocols import Array


def as_points(y: ArrayLike, density: Any) -> Array:
    """`y` with shape (1, k) or (n_rows, k). A number or a flat array is shared by all rows."""
    n_rows = density.n_rows
    one_per_row = isinstance(y, pd.DataFrame) and len(y) > 1
    points = np.atleast_2d(by_row(y, density, "y") if one_per_row else floats(y))
    if points.ndim != 2 or points.shape[0] not in (1, n_rows):
        raise ValueError(
            f"y has shape {points.shape}; for {n_rows} distributions it must be (1, k) or ({n_rows}, k)."
        )
    return points


def as_levels(levels: ArrayLike) -> Array:
    """Quantile levels as a flat array."""
    flat = np.atleast_1d(floats(levels))
    if flat.ndim == 2 and flat.shape[0] == 1:
        flat = flat[0]
    if flat.ndim != 1:
        raise ValueError(f"levels has shape {flat.shape}; give a flat list that all rows share.")
    if not ((flat > 0) & (flat < 1)).all():
        raise ValueError(f"Levels must lie strictly between 0 and 1 (0.95, not 95); got {flat.tolist()}.")
    return flat


def as_thresholds(threshold: ArrayLike, order: float, tail: str, density: Any) -> Array:
    """Check the arguments of `partial_moment`, and return one threshold per row."""
    check_order(order, "order")
    check_tail(tail)
    thresholds, n_rows = by_row(threshold, density, "threshold"), density.n_rows
    if thresholds.shape not in ((), (1,), (n_rows,)):
        raise ValueError(f"threshold has shape {thresholds.shape}; give a number or {n_rows} of them.")
    if not np.isfinite(thresholds).all():
        raise ValueError("The threshold of a partial moment must be finite.")
    return np.broadcast_to(thresholds, (n_rows,))


def check_order(order: float, name: str) -> None:
    if not (isinstance(order, Real) and math.isfinite(order) and order >= 0):
        raise ValueError(f"{name} must be a finite number of at least 0, not {order!r}.")


def check_tail(tail: str) -> None:
    if tail not in ("lower", "upper"):
        raise ValueError(f'tail must be "lower" or "upper", not {tail!r}.')
