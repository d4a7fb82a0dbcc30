"""From what a user hands a test to one value per origin, in time order."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from densexplain.common.frames import plain
from densexplain.common.periods import days_in, period_numbers
from densexplain.design.calendars import date_periods, on_calendar
from densexplain.protocols import Array
from densexplain.toolkit.alerts import DataWarning, warn


def as_series(values: ArrayLike, name: str) -> Array:
    """One value per origin, in order; NaN marks an origin that has none."""
    values = plain(values.to_series() if _has_labels(values) and isinstance(values, xr.DataArray) else values)
    if isinstance(values, pd.Series):
        values = _in_time_order(values, name)
    series = np.asarray(values, dtype=np.float64)
    if series.ndim != 1:
        raise ValueError(
            f"{name} has shape {series.shape}; it must be one series, with a value per origin. Select one "
            "model and one horizon."
        )
    return series


def as_pair(first: ArrayLike, second: ArrayLike, names: tuple[str, str]) -> tuple[Array, Array]:
    """Two series on the same origins: by label if both have labels, and otherwise by position."""
    if _has_labels(first) and _has_labels(second):
        one, other = (
            plain(each.to_series() if isinstance(each, xr.DataArray) else each) for each in (first, second)
        )
        if not one.index.equals(other.index):
            one, other = _on_shared_labels(one, other, names)
    else:
        one, other = (np.asarray(plain(each), dtype=np.float64) for each in (first, second))
    one, other = as_series(one, names[0]), as_series(other, names[1])
    if len(one) != len(other):
        raise ValueError(f"The losses have {len(one)} and {len(other)} values. Give one each per origin.")
    return one, other


def _has_labels(values: Any) -> bool:
    return isinstance(values, pd.Series) or (
        isinstance(values, xr.DataArray) and values.ndim == 1 and bool(values.indexes)
    )


def _on_shared_labels(
    one: pd.Series, other: pd.Series, names: tuple[str, str]
) -> tuple[pd.Series, pd.Series]:
    if _is_dated(one) and _is_dated(other) and one.index.dtype != other.index.dtype:
        one, other = (
            on_calendar(each, name).iloc[:, 0] for each, name in zip((one, other), names, strict=True)
        )
    shared = one.index.isin(other.index) if one.index.is_unique and other.index.is_unique else np.False_
    # Row numbers say nothing about which origins two series of different lengths share.
    numbered = one.index.dtype.kind in "iu" and 0 in one.index and 0 in other.index and len(one) != len(other)
    if numbered or not shared.any():
        raise ValueError(
            f"{names[0]} ({len(one)} values from {one.index[0]}) and {names[1]} ({len(other)} from "
            f"{other.index[0]}) cannot be paired by their labels. Index both by origin, each origin once, or "
            "pass arrays to pair them by position."
        )
    if alone := len(one) + len(other) - 2 * shared.sum():
        warn(
            f"{alone} origins are left out, since only one of {names[0]} and {names[1]} has them.",
            DataWarning,
        )
    return one[shared], other.reindex(one.index[shared])


def _is_dated(values: pd.Series) -> bool:
    index = values.index
    return isinstance(index, pd.PeriodIndex | pd.DatetimeIndex) and index.is_unique and len(index) > 1


def _in_time_order(values: pd.Series, name: str) -> pd.Series:
    """Sorted, with NaN for the origins that were skipped, because the tests count lags."""
    if not _is_dated(values):
        return values
    values = values.sort_index()
    periods = values.index if isinstance(values.index, pd.PeriodIndex) else date_periods(values.index, name)
    if days_in(periods) < 7:  # markets close, and a closure is no skipped origin
        return values
    steps = period_numbers(periods)
    stride = np.gcd.reduce(np.diff(steps))
    return values.set_axis(steps).reindex(range(steps[0], steps[-1] + 1, stride))
