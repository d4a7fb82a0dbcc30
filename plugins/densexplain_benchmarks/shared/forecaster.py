"""The fitted models. They differ only in their law."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain_benchmarks.shared.arrays import Array
from densexplain_benchmarks.shared.laws import Law
from densexplain_benchmarks.shared.origins import locate
from densexplain_benchmarks.shared.scaling import Scaling
from densexplain_benchmarks.shared.state import Record, State, from_dataset, to_dataset


@dataclass(frozen=True, eq=False, repr=False)
class Draw:
    """A forecaster with one law: a posterior draw, and the base of the fitted models."""

    record: Record
    scaling: Scaling
    law: Law

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.record.model!r}, horizon={self.horizon})"

    @property
    def horizon(self) -> int:
        return self.record.horizon

    def predict_density(self, X: pd.DataFrame, /) -> Any:
        """One distribution per row of `X`, whose columns are matched by name."""
        return self.law.density(self.scaling.regressors(X), self.scaling)

    def coefficients(self) -> pd.DataFrame:
        """The intercept and the slopes, in the units of X and y: their means, or one column per level."""
        scaled = self.law.estimates()
        values = self.scaling.coefficients(scaled.to_numpy().T).T
        return pd.DataFrame(values, index=["intercept", *self.scaling.columns], columns=scaled.columns)


@dataclass(frozen=True, eq=False, repr=False)
class Forecaster(Draw):
    """A fitted benchmark model."""

    stretch: Array | None = field(default=None, kw_only=True)  # the first release's pickles have none

    @property
    def converged(self) -> bool:
        return self.record.converged

    def posterior_draws(self) -> Sequence[Draw]:
        """Equally likely forecasters, one per draw of the parameters. The same ones at every call."""
        law = self.law if self.stretch is None else self.law.stretched(self.stretch)
        laws = law.draws(self.record.settings["draws"], np.random.default_rng(self.record.seed))
        return [Draw(self.record, self.scaling, law) for law in laws]

    def summary(self) -> str:
        """A few lines on the fit, and its coefficients."""
        record = self.record
        lines = [
            f"{record.model}: {record.rows} rows, {len(self.scaling.columns)} predictors, "
            f"horizon {record.horizon}.",
            record.note,
            self.law.describe(self.scaling),
        ]
        used = self.scaling.loadings.any(axis=0)
        if not used.all():
            names = ", ".join(str(self.scaling.columns[position]) for position in np.flatnonzero(~used))
            lines.append(f"Constant in training, so without effect: {names}.")
        table = self.coefficients()
        shown = np.unique(np.linspace(0, table.shape[1] - 1, 5).round().astype(int))
        return "\n".join([*lines, "Coefficients:", table.iloc[:, shown].to_string(float_format="%.4g")])

    def to_dataset(self) -> xr.Dataset:
        """The state, for `densexplain.save`."""
        return to_dataset(State(self.record, self.scaling, self.law, self.stretch))


@dataclass(frozen=True, eq=False, repr=False)
class TimeVaryingForecaster(Forecaster):
    """Forecasts from the end of the sample, whatever the index of `X`. `at` gives earlier dates."""

    origins: pd.Index
    history: Law

    def at(self, origin: Any) -> Forecaster:
        """The forecaster with the coefficients and volatility of that origin.

        They are smoothed, so they draw on the whole training sample, later rows included. An origin in a gap
        gets the row before it, and one after the sample the forecast from its end.
        """
        position = locate(self.origins, origin)
        if position is None:
            return Forecaster(self.record, self.scaling, self.law, stretch=self.stretch)
        parts = {name: part[position] for name, part in self.history._asdict().items()}
        return Forecaster(self.record, self.scaling, type(self.history)(**parts), stretch=self.stretch)

    def to_dataset(self) -> xr.Dataset:
        """The state, for `densexplain.save`."""
        return to_dataset(
            State(self.record, self.scaling, self.law, self.stretch, self.origins, self.history)
        )


def build(state: State) -> Forecaster:
    if state.history is None:
        return Forecaster(state.record, state.scaling, state.law, stretch=state.stretch)
    return TimeVaryingForecaster(
        state.record, state.scaling, state.law, state.origins, state.history, stretch=state.stretch
    )


def load(model: str, kind: str, dataset: xr.Dataset) -> Forecaster | None:
    """The `densexplain_load` hook of the plugin that offers `model`."""
    return build(from_dataset(dataset)) if kind == model else None
