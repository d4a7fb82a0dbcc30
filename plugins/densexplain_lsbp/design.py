"""From the user's table to the matrices that the algorithms see, and from their draws back."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

import densexplain as dx
from densexplain_lsbp.sticks import Array, Draws

MINIMUM_ROWS = 10


@dataclass(frozen=True)
class Regressors:
    """An intercept and some of the user's columns, each as (column - centre) / spread."""

    matrix: Array
    positions: NDArray[np.intp]
    centres: Array
    spreads: Array
    n_columns: int

    def in_user_units(self, coefficients: Array) -> Array:
        """Coefficients on all the raw columns, with zeros for those left out."""
        raw = np.zeros((*coefficients.shape[:-1], 1 + self.n_columns))
        slopes = coefficients[..., 1:] / self.spreads
        raw[..., 0] = coefficients[..., 0] - slopes @ self.centres
        raw[..., 1 + self.positions] = slopes
        return raw

    def intercept_only(self) -> "Regressors":
        none = {name: getattr(self, name)[:0] for name in ("positions", "centres", "spreads")}
        return replace(self, matrix=self.matrix[:, :1], **none)


@dataclass(frozen=True)
class Design:
    gates: Regressors
    kernels: Regressors
    y: Array
    y_centre: float
    y_spread: float

    def unexplained_variance(self) -> float:
        """The mean squared leave-one-out error of a light ridge regression on the kernels' predictors."""
        slopes = self.kernels.matrix[:, 1:]
        X = np.column_stack([np.ones(len(slopes)), (slopes - slopes.mean(axis=0)) / slopes.std(axis=0)])
        y, solved = self.y - self.y.mean(), np.linalg.solve(X.T @ X + np.eye(X.shape[1]), X.T)
        return float(np.mean(((y - X @ (solved @ y)) / (1 - np.einsum("td,dt->t", X, solved))) ** 2))

    def in_user_units(self, draws: Draws) -> Draws:
        kernels = self.kernels.in_user_units(draws.kernels) * self.y_spread
        kernels[..., 0] += self.y_centre
        return Draws(self.gates.in_user_units(draws.gates), kernels, draws.scales * self.y_spread)


def build_design(
    data: "dx.toolkit.TrainingData",
    gate_predictors: Sequence[Hashable] | None,
    kernel_predictors: Sequence[Hashable] | None,
    *,
    scale_x: bool,
    scale_y: bool,
) -> Design:
    if len(data.y) < MINIMUM_ROWS:
        raise ValueError(
            f"The lsbp model needs at least {MINIMUM_ROWS} training rows, and X has {len(data.y)}."
        )
    if not _varies(data.y):
        raise ValueError(f"y is {data.y[0]:g} in every row, so it has no density to fit. Check the target.")
    centre, spread = (float(data.y.mean()), float(data.y.std(ddof=1))) if scale_y else (0.0, 1.0)
    return Design(
        _regressors(data, gate_predictors, "gate_predictors", scale_x),
        _regressors(data, kernel_predictors, "kernel_predictors", scale_x),
        (data.y - centre) / spread,
        centre,
        spread,
    )


def _regressors(
    data: "dx.toolkit.TrainingData", names: Sequence[Hashable] | None, setting: str, scale: bool
) -> Regressors:
    unknown = [name for name in names or () if name not in data.columns]
    if unknown:
        raise ValueError(f"{setting} names {unknown}, which X lacks. Its columns are {list(data.columns)}.")
    chosen = np.array([names is None or column in names for column in data.columns], dtype=bool)
    # The data say nothing about a constant's slope, so it stays at exactly zero.
    positions = np.flatnonzero(chosen & _varies(data.X))
    values = data.X[:, positions]
    centres = values.mean(axis=0) if scale else np.zeros(len(positions))
    spreads = values.std(axis=0, ddof=1) if scale else np.ones(len(positions))
    matrix = np.column_stack([np.ones(len(values)), (values - centres) / spreads])
    return Regressors(matrix, positions, centres, spreads, len(data.columns))


def _varies(values: Array) -> NDArray[np.bool_]:
    """Whether each column changes by more than rounding error."""
    return np.ptp(values, axis=0) > 16 * np.finfo(float).eps * np.abs(values).max(axis=0)
