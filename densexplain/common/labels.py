"""Labels and attributes in the form that NetCDF can hold, and back."""

import json
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.periods import period_label

VERSION = version("densexplain")
RE_ESTIMATION = "re-estimation"  # the driver that stands for old against new model
JUDGEMENT = "judgement"  # for the move to a given central forecast
REVISIONS = "revisions"  # for changes to old data between rounds
SAMPLE = "sample"  # for changes to the set-up and the rows fitted on
KNOWN = "known periods"  # for the part of a year's growth that is in the data already
ASSUMPTIONS = "assumptions"  # for the future values that a forecast is conditioned on
NEWS = "news on "  # before the name of a series, for its surprises since the last round


def as_periods(index: pd.Index) -> pd.PeriodIndex | None:
    """`index` as periods, if it holds periods or timestamps with a calendar frequency."""
    if isinstance(index, pd.PeriodIndex):
        return index
    if isinstance(index, pd.DatetimeIndex) and index.tz is None and index.freq is not None:
        try:
            return index.to_period() if index.freq.n == 1 and index.freqstr[0] in "YQMWDh" else None
        except (ValueError, AttributeError):
            return None
    return None


def encode_index(index: pd.Index) -> tuple[np.ndarray, dict[str, Any]]:
    """Coordinate values for `index`, and the attributes that `row_index` needs to undo them."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp().to_numpy(), {"freq": index.freqstr}
    if isinstance(index, pd.DatetimeIndex):
        if index.tz is None:
            return index.to_numpy(), {}
        return index.tz_convert("UTC").tz_localize(None).to_numpy(), {"timezone": str(index.tz)}
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "iuf":
        return index.to_numpy(), {}
    return np.array([str(label) for label in index]), {}


def row_index(result: xr.Dataset, coord: str = "row") -> pd.Index:
    """A one-dimensional coordinate of a result as pandas labels, periods included."""
    index = pd.Index(np.atleast_1d(result[coord].to_numpy()))
    if isinstance(index, pd.DatetimeIndex) and "freq" in result.attrs:
        return index.to_period(result.attrs["freq"])
    if isinstance(index, pd.DatetimeIndex) and "timezone" in result.attrs:
        return index.tz_localize("UTC").tz_convert(result.attrs["timezone"])
    return index


def period_labels(result: xr.Dataset, coord: str = "row") -> list[str]:
    """A coordinate as people write it, such as "2022Q1"."""
    index = row_index(result, coord)
    return [
        period_label(label) for label in (index if isinstance(index, pd.PeriodIndex) else index.astype(str))
    ]


def result_attrs(kind: str, settings: Mapping[str, Any], **extra: Any) -> dict[str, Any]:
    """The attributes of a result. Extras that are None are left out."""
    attrs = {"kind": kind, "version": VERSION, "settings": json.dumps(settings, default=_plain)}
    return attrs | {name: value for name, value in extra.items() if value is not None}


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def periods_ahead(horizon: int, freq: str) -> str:
    """Such as "4 quarters ahead", for a pandas frequency such as "Q-DEC"."""
    names = {"Y": "year", "Q": "quarter", "M": "month", "W": "week", "D": "day", "h": "hour"}
    names |= dict.fromkeys(["6M", "2Q"], "half-year")
    return f"{horizon} {names.get(freq.partition('-')[0], 'period')}{'' if horizon == 1 else 's'} ahead"
