"""The training rows of a time-varying model, as dates."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx


def check_one_series(index: pd.Index, model: str) -> None:
    """The rows, which are in time order, must be consecutive periods. Labels can show that they are not."""
    periods = dx.toolkit.RowTimes(index).periods
    if (repeated := np.flatnonzero(np.diff(periods) == 0)).size:
        first, second = index[repeated[0] : repeated[0] + 2]
        raise ValueError(
            f"The model {model!r} varies over time, so it needs one row per date, and the rows {first} and "
            f"{second} have the same. Remove repeated dates, or fit each unit of a panel by itself."
        )
    if isinstance(index, pd.PeriodIndex) and (gaps := np.flatnonzero(index[1:] != index[:-1] + 1)).size:
        warnings.warn(
            f"The training rows skip from {index[gaps[0]]} to {index[gaps[0] + 1]}. The model {model!r} "
            "treats them as consecutive.",
            dx.toolkit.DataWarning,
            stacklevel=4,
        )


def locate(index: pd.Index, origin: Any) -> int | None:
    """The position of the last training row up to `origin`, or None if that comes after them all."""
    try:
        label = _like(index, origin)
        found = np.flatnonzero([label == other for other in index] if index.nlevels > 1 else index == label)
        if len(found) == 1:
            return int(found[0])
        ordered = isinstance(index, pd.PeriodIndex) or index.dtype.kind in "iufM"
        if len(found) == 0 and ordered and index.is_monotonic_increasing and label > index[0]:
            return None if label > index[-1] else int(index.searchsorted(label)) - 1
    except (TypeError, ValueError):
        pass  # not a label of this kind, which the error below says
    raise ValueError(
        f"The origin {origin!r} lies before the training rows, or is not one label like theirs. "
        f"The rows run from {index[0]} to {index[-1]}."
    )


def _like(index: pd.Index, origin: Any) -> Any:
    """`origin` in the type of the index. It may come as a period, as its first day, or as text."""
    if isinstance(index, pd.PeriodIndex):
        return pd.Period(pd.Timestamp(origin) if isinstance(origin, np.datetime64) else origin, index.freq)
    if not isinstance(index, pd.DatetimeIndex):
        return origin
    if isinstance(origin, str | pd.Period):
        period = pd.Period(origin)
        inside = index[index.tz_localize(None).to_period(period.freq) == period]
        if len(inside) > 1:
            raise ValueError
        origin = inside[0] if len(inside) else period.start_time
    stamp = pd.Timestamp(origin)
    return stamp.tz_localize(index.tz) if stamp.tz is None else stamp
