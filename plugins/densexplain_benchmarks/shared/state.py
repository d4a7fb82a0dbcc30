"""A fitted model as an xarray.Dataset, and back. Every later release must read what this one writes."""

import json
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

import densexplain as dx
from densexplain_benchmarks.quantile.laws import QuantileLaw, SkewTLaw
from densexplain_benchmarks.shared.arrays import Array
from densexplain_benchmarks.shared.laws import DrawnLaw, Law, StudentLaw
from densexplain_benchmarks.shared.scaling import Scaling

STATE_VERSION = 2  # version 1 lacks `stretch`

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
    stretch: Array | None = None  # widens the draws where errors overlap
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
    if state.stretch is not None:
        variables["stretch"] = (_DIMS["covariance"], state.stretch)
    attrs = {
        "kind": state.record.model,
        "state_version": STATE_VERSION,
        "law": next(name for name, law in _LAWS.items() if isinstance(state.law, law)),
        "record": json.dumps(state.record._asdict()),
        "columns": dx.toolkit.labels_to_json(scaling.columns),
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
        dx.toolkit.labels_from_json(attrs["columns"]),
        dataset["centres"].to_numpy(),
        dataset["loadings"].to_numpy(),
        float(dataset["centre"]),
        float(dataset["scale"]),
    )
    law = _LAWS[attrs["law"]]
    record = Record(**json.loads(attrs["record"]))
    stretch = dataset["stretch"].to_numpy() if "stretch" in dataset else None
    state = State(record, scaling, law(*(dataset[name].to_numpy() for name in law._fields)), stretch)
    if "origins" not in attrs:
        return state
    past = (
        np.broadcast_to(dataset[f"past_{name}"].to_numpy(), (record.rows, *dataset[name].shape))
        for name in law._fields
    )
    return state._replace(origins=_decode_origins(json.loads(attrs["origins"])), history=law(*past))


def _encode_origins(index: pd.Index) -> dict[str, Any]:
    zone = getattr(index, "tz", None)
    labels = dx.toolkit.labels_to_json(index if zone is None else index.tz_convert("UTC"))
    return {"labels": json.loads(labels), "timezone": None if zone is None else str(zone)}


def _decode_origins(encoded: dict[str, Any]) -> pd.Index:
    index = pd.Index(list(dx.toolkit.labels_from_json(json.dumps(encoded["labels"]))))
    return index if encoded["timezone"] is None else index.tz_convert(encoded["timezone"])
