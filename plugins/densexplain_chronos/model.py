"""The model `chronos-2`, and its forecaster."""

import json
import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

import densexplain as dx
from densexplain_chronos.network import PATCH, Network, load_network
from densexplain_chronos.windows import Outcome, find_windows

NAME = "chronos-2"
_STATE_VERSION = 1
_SECONDS_PER_TOKEN = 0.003  # on one core


@dataclass(frozen=True, kw_only=True)
class Chronos2:
    """Amazon's pretrained Chronos-2 (Ansari et al., 2025). A row of X is a window of every series.

    Nothing is estimated: `fit` only finds the windows among the columns, and the series that y continues.

    Args:
        weights: A model's name on Hugging Face, or a folder that holds one.
        revision: A branch, tag or commit of that model, to keep results the same if it is updated.
        device: Where PyTorch runs it, such as "cpu", "cuda" or "mps".

    Example:
        >>> model = dx.model("chronos-2")
        >>> design = dx.lagged_design(dx.datasets.us_inflation(), target="inflation", **model.design_defaults)
        >>> model.fit(design.X_train, design.y_train).predict_density(design.X.tail(1))  # doctest: +SKIP
        QuantileGrid(rows=1, levels=21, tails='exponential')
    """

    name: ClassVar = NAME
    design_defaults: ClassVar = {"lags": 32, "predictor_lags": 32}

    weights: str = "amazon/chronos-2"
    revision: str | None = None
    device: str = "cpu"

    def __post_init__(self) -> None:
        if not isinstance(self.weights, str | os.PathLike):
            raise TypeError(f"weights must be a model's name or a folder, not {self.weights!r}.")
        object.__setattr__(self, "weights", os.path.expanduser(self.weights))

    def fit(self, X: pd.DataFrame, y: pd.Series, /, *, horizon: int = 1) -> "Chronos2Forecaster":
        # A worker, or a later session, may be in another directory.
        model = replace(self, weights=os.path.abspath(self.weights)) if os.path.isdir(self.weights) else self
        model.network()
        data = dx.toolkit.training_data(X, y)
        table = pd.DataFrame(data.X, data.index, list(data.columns))
        windows, outcome = find_windows(table, pd.Series(data.y, name=getattr(y, "name", None)), horizon)
        return Chronos2Forecaster(model, data.columns, windows, outcome, int(horizon))

    def network(self) -> Network:
        return load_network(self.weights, self.revision, self.device)


@dataclass(frozen=True, eq=False)
class Chronos2Forecaster:
    """It holds the name of the weights and not the weights, so it is small to save or to send to a worker."""

    model: Chronos2
    columns: tuple[Hashable, ...]
    windows: Mapping[Hashable, Sequence[Hashable]]
    outcome: Outcome
    horizon: int

    @property
    def seconds_per_row(self) -> float:
        """Roughly, on one core. The explainers set their default budget by it."""
        patches = -(-self._longest // PATCH) + 1 + -(-self.outcome.steps // PATCH)
        return _SECONDS_PER_TOKEN * len(self.windows) * patches

    def predict_density(self, X: pd.DataFrame, /) -> dx.QuantileGrid:
        table = pd.DataFrame(dx.toolkit.predictor_matrix(X, self.columns), columns=list(self.columns))
        windows = dx.toolkit.Windows({series: len(columns) for series, columns in self.windows.items()})
        contexts = np.full((len(table), len(self.windows), self._longest), np.nan)
        for place, (series, length) in enumerate(windows.lags.items()):
            contexts[:, place, -length:] = windows.past(table, series)
        # The network standardises each window too, but in single precision, which loses a large level.
        level, spread = (
            np.nanmean(contexts, axis=2, keepdims=True),
            np.nanstd(contexts, axis=2, keepdims=True),
        )
        moves = np.nanmax(contexts, axis=2, keepdims=True) > np.nanmin(contexts, axis=2, keepdims=True)
        spread = np.where(moves, spread, 1)
        network = self.model.network()
        standard = network.quantiles(
            ((contexts - level) * moves / spread).astype(np.float32), self.outcome.steps
        )
        quantiles = self.outcome.shift + self.outcome.scale * (level[:, 0] + spread[:, 0] * standard)
        return dx.QuantileGrid(network.levels, quantiles)

    def summary(self) -> str:
        return (
            f"Chronos-2 ({self.model.weights}), pretrained and not fitted to these data, which it may "
            f"have seen in its training. It reads {self._longest} periods of {len(self.windows)} series."
        )

    def to_dataset(self) -> xr.Dataset:
        facts = {
            "model": asdict(self.model),
            "windows": {
                series: list(map(self.columns.index, columns)) for series, columns in self.windows.items()
            },
            "outcome": asdict(self.outcome),
            "horizon": self.horizon,
        }
        columns = dx.toolkit.labels_to_json(self.columns)
        return xr.Dataset(
            attrs={
                "kind": NAME,
                "state_version": _STATE_VERSION,
                "columns": columns,
                "facts": json.dumps(facts),
            }
        )

    @classmethod
    def from_dataset(cls, state: xr.Dataset) -> "Chronos2Forecaster":
        if state.attrs["state_version"] > _STATE_VERSION:
            raise ValueError(f"This {NAME} forecaster was saved by a later release. Upgrade densexplain.")
        facts: dict[str, Any] = json.loads(state.attrs["facts"])
        columns = dx.toolkit.labels_from_json(state.attrs["columns"])
        windows = {series: [columns[at] for at in places] for series, places in facts["windows"].items()}
        return cls(
            Chronos2(**facts["model"]), columns, windows, Outcome(**facts["outcome"]), facts["horizon"]
        )

    @property
    def _longest(self) -> int:
        return max(map(len, self.windows.values()))
