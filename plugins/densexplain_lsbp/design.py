"""From the user's table to the matrices that the algorithms see, and from their draws back."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

import densexplain as dx
from densexplain_lsbp.residuals import errors_by_stretch, overlap, ridge_errors, winsorised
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

    def standardised(self) -> Array:
        """`matrix` with scaled slopes, whether or not the user asked for that."""
        slopes = self.matrix[:, 1:]
        return np.column_stack([self.matrix[:, 0], (slopes - slopes.mean(axis=0)) / slopes.std(axis=0)])


@dataclass(frozen=True)
class Design:
    gates: Regressors
    kernels: Regressors
    y: Array
    y_centre: float
    y_spread: float
    overlap: float = 1.0  # this many rows count as one: the likelihood is raised to 1 / overlap
    ages: Array | None = None  # of dated rows: from 1 in the first period to 0 in the last

    @property
    def dated(self) -> bool:
        return self.ages is not None

    @cached_property
    def variance(self) -> float:
        """The variance of y, with its outliers drawn in."""
        return float(winsorised(self.y).var(ddof=1))

    @cached_property
    def unexplained_variance(self) -> float:
        """The variance of a linear regression's held-out errors, with their outliers drawn in."""
        return float(winsorised(self.errors[1]).var(ddof=1))

    @cached_property
    def errors(self) -> tuple[Array, Array]:
        """The errors of a linear regression on the kernels' predictors: in sample, and held out."""
        return ridge_errors(self.kernels.standardised(), self.y - self.y.mean())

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
    horizon: int = 1,
) -> Design:
    if len(data.y) < MINIMUM_ROWS:
        raise ValueError(
            f"The lsbp model needs at least {MINIMUM_ROWS} training rows, and X has {len(data.y)}."
        )
    centre, spread = map(float, dx.toolkit.centre_and_spread(data.y, ddof=1))
    if not spread:
        raise ValueError(f"y is {data.y[0]:g} in every row, so it has no density to fit. Check the target.")
    if not scale_y:
        centre, spread = 0.0, 1.0
    times = dx.toolkit.RowTimes(data.index)
    design = Design(
        _regressors(data, gate_predictors, "gate_predictors", scale_x),
        _regressors(data, kernel_predictors, "kernel_predictors", scale_x),
        (data.y - centre) / spread,
        centre,
        spread,
        ages=np.linspace(1, 0, times.periods.max() + 1)[times.periods] if times.dated else None,
    )
    if horizon < 2:
        return design
    predictors = np.column_stack([design.gates.matrix[:, 1:], design.kernels.matrix[:, 1:]])
    errors = errors_by_stretch(design.kernels.standardised(), design.y - design.y.mean())
    return replace(design, overlap=overlap(errors, predictors, times, horizon))


def _regressors(
    data: "dx.toolkit.TrainingData", names: Sequence[Hashable] | None, setting: str, scale: bool
) -> Regressors:
    unknown = [name for name in names or () if name not in data.columns]
    if unknown:
        raise ValueError(f"{setting} names {unknown}, which X lacks. Its columns are {list(data.columns)}.")
    chosen = np.array([names is None or column in names for column in data.columns], dtype=bool)
    # The data say nothing about a constant's slope, so it stays at exactly zero.
    centres, spreads = dx.toolkit.centre_and_spread(data.X, ddof=1)
    positions = np.flatnonzero(chosen & (spreads > 0))
    centres = centres[positions] if scale else np.zeros(len(positions))
    spreads = spreads[positions] if scale else np.ones(len(positions))
    matrix = np.column_stack([np.ones(len(data.y)), (data.X[:, positions] - centres) / spreads])
    return Regressors(matrix, positions, centres, spreads, len(data.columns))
