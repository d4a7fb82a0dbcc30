"""A fitted model as an xarray.Dataset, and back. Every later release must read what this one writes."""

import datetime
import json
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from densexplain_benchmarks.laws import DrawnLaw, Law, StudentLaw
from densexplain_benchmarks.quantile_laws import QuantileLaw, SkewTLaw
from densexplain_benchmarks.scaling import Scaling

STATE_VERSION = 1

_LAWS: dict[str, Any] = {"student": StudentLaw, "drawn": DrawnLaw, "grid": QuantileLaw, "skew-t": SkewTLaw}
_DIMS = {
    "mean": ("regressor",),
    "covariance": ("regressor", "other_regressor"),
    "coefficients": ("draw", "regressor"),
    "variances": ("draw",),
    "levels": ("level",),
    "planes": ("level", "regressor"),
    "covariances": ("level", "regressor", "other_regressor"),
    "drawn_planes": ("draw", "level", "regressor"),
    "df_range": ("bound",),
}


class Record(NamedTuple):
    """How a forecaster was fitted."""

    model: str
    settings: dict[str, Any]
    seed: int
    horizon: int
    rows: int
    converged: bool
    note: str


class State(NamedTuple):
    record: Record
    scaling: Scaling
    law: Law
    origins: pd.Index | None = None
    history: Law | None = None


def to_dataset(state: State) -> xr.Dataset:
    scaling = state.scaling
    variables: dict[str, Any] = {
        "centres": ("column", scaling.centres),
        "loadings": (("slope", "column"), scaling.loadings),
        "centre": scaling.centre,
        "scale": scaling.scale,
    }
    variables |= {name: (_DIMS.get(name, ()), part) for name, part in state.law._asdict().items()}
    attrs = {
        "kind": state.record.model,
        "state_version": STATE_VERSION,
        "law": next(name for name, law in _LAWS.items() if isinstance(state.law, law)),
        "record": json.dumps(state.record._asdict()),
        "columns": json.dumps([_encode(label) for label in scaling.columns]),
    }
    if state.history is not None:
        attrs["origins"] = json.dumps(_encode_origins(state.origins))
        for name, part in state.history._asdict().items():
            if part.strides[0] != 0:
                variables[f"past_{name}"] = (("origin", *_DIMS.get(name, ())), part)
            else:  # the same in every row
                variables[f"past_{name}"] = (_DIMS.get(name, ()), part[0])
    return xr.Dataset(variables, attrs=attrs).copy(deep=True)


def from_dataset(dataset: xr.Dataset) -> State:
    attrs = dataset.attrs
    if attrs["state_version"] > STATE_VERSION:
        raise ValueError(
            f"This {attrs['kind']!r} forecaster was saved in format {attrs['state_version']}, and this "
            f"release reads up to {STATE_VERSION}. Upgrade densexplain."
        )
    scaling = Scaling(
        tuple(_decode(label) for label in json.loads(attrs["columns"])),
        dataset["centres"].to_numpy(),
        dataset["loadings"].to_numpy(),
        float(dataset["centre"]),
        float(dataset["scale"]),
    )
    law = _LAWS[attrs["law"]]
    record = Record(**json.loads(attrs["record"]))
    state = State(record, scaling, law(*(dataset[name].to_numpy() for name in law._fields)))
    if "origins" not in attrs:
        return state
    past = (
        np.broadcast_to(dataset[f"past_{name}"].to_numpy(), (record.rows, *dataset[name].shape))
        for name in law._fields
    )
    return state._replace(origins=_decode_origins(json.loads(attrs["origins"])), history=law(*past))


def _encode(label: Hashable) -> Any:
    if isinstance(label, tuple):
        return [_encode(part) for part in label]
    if isinstance(label, pd.Period):
        return {"period": str(label), "freq": label.freqstr}
    if isinstance(label, pd.Timestamp):
        return {"timestamp": label.isoformat()}
    if type(label) is datetime.date:
        return {"date": label.isoformat()}
    plain = label.item() if isinstance(label, np.generic) else label
    if plain is None or isinstance(plain, str | int | float):
        return plain
    raise TypeError(
        f"The label {label!r} is a {type(label).__name__}, which cannot be saved. Label the rows and columns "
        "with text, numbers or dates."
    )


def _decode(label: Any) -> Hashable:
    match label:
        case list():
            return tuple(_decode(part) for part in label)
        case {"period": text, "freq": freq}:
            return pd.Period(text, freq)
        case {"timestamp": text}:
            return pd.Timestamp(text)
        case {"date": text}:
            return datetime.date.fromisoformat(text)
    return label


def _encode_origins(index: pd.Index) -> dict[str, Any]:
    zone = getattr(index, "tz", None)
    labels = index if zone is None else index.tz_convert("UTC")
    return {"labels": [_encode(label) for label in labels], "timezone": None if zone is None else str(zone)}


def _decode_origins(encoded: dict[str, Any]) -> pd.Index:
    index = pd.Index([_decode(label) for label in encoded["labels"]])
    return index if encoded["timezone"] is None else index.tz_convert(encoded["timezone"])
