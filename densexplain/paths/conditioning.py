"""Paths in which some future values are known."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.arguments import offers
from densexplain.common.frames import as_table
from densexplain.common.messages import setting
from densexplain.common.names import listing
from densexplain.densities.numeric.partial_moments import is_averaging
from densexplain.paths.adapt import as_paths
from densexplain.paths.design import PathDesign
from densexplain.paths.rarity import cell_scores, rarity
from densexplain.paths.reading import Cell, Reading, read, require_steps, series_in, stated_horizon
from densexplain.protocols import Array

_FARTHEST_SCORE = 8.0  # a tail of 6e-16
_PASSED_ON = ("horizon", "delays", "design_defaults", "seconds_per_row", "converged")


def condition(paths: Any, values: Mapping[Hashable, Any], *, extrapolate: bool = False) -> "ConditionedPaths":
    """The paths in which some future values are known.

    The other series and steps respond as they have moved with those. That is what the model expects on
    seeing such a path, and not the effect of causing it. The result is a path forecaster, whose
    `rarity(X)` says how unusual the given path is.

    Args:
        paths: From `fit_paths`, or any path forecaster with a `conditioned` method.
        values: For each series, a dict from step to value, or a list of values from step 1 on. They are in
            the units that the paths have.
        extrapolate: Accept a value that the model all but rules out, over eight standard deviations from its
            forecast. Such a value is mostly in the wrong units, so by default it is an error.

    Example:
        >>> data = dx.datasets.us_inflation()
        >>> design = dx.path_design(data, targets=["inflation", "oil_price"], horizon=2, predictors=[])
        >>> given = dx.condition(dx.fit_paths("ar", design), {"oil_price": {1: 40, 2: 0}})
        >>> given.predict_paths(design.X.iloc[-1:])[0, 0, :, 1]
        array([40.,  0.])
    """
    paths = as_paths(paths)
    known = _known(paths, values)
    if isinstance(paths, ConditionedPaths):
        if clashes := [cell for cell, value in known.items() if paths.known.get(cell, value) != value]:
            raise ValueError(
                f"Step {clashes[0][1]} of {clashes[0][0]!r} is known already, as "
                f"{paths.known[clashes[0]]:g}. To give it another value, condition the original paths."
            )
        return ConditionedPaths(paths.base, {**paths.known, **known}, extrapolate or paths.extrapolate)
    if not offers(paths, "conditioned"):
        raise TypeError(
            f"{type(paths).__name__} cannot be conditioned: it has no conditioned(known) method. Give it "
            f"one, or use the paths of dx.fit_paths."
        )
    return ConditionedPaths(paths, known, extrapolate)


@dataclass(frozen=True, eq=False, repr=False)
class ConditionedPaths:
    """What `condition` returns: the paths of `base`, given the values `known` by (series, step)."""

    base: Any
    known: Mapping[Cell, float]
    extrapolate: bool = False
    _made: list[Any] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        if (horizon := stated_horizon(self.base)) is not None:
            self._make(horizon)

    def __getattr__(self, name: str) -> Any:
        if name in _PASSED_ON:
            return getattr(self.base, name)
        raise AttributeError(f"These conditioned paths have no {name}.")

    def __repr__(self) -> str:
        return f"<{self.base!r} given {listing(dict.fromkeys(series for series, _ in self.known))}>"

    @property
    def series(self) -> list[Hashable]:
        return list(self.base.series)

    def predict_paths(self, X: pd.DataFrame, /) -> Array:
        rows = as_table(X, "X")
        return np.asarray(self._for(rows).predict_paths(rows))

    def open_reading(self, X: pd.DataFrame) -> Reading:
        return read(self._for(X), X)

    def rarity(self, X: Any, *, design: PathDesign | None = None) -> pd.Series:
        """For each row, the share of past origins after which these series and steps surprised as much.

        A value of 0.1 means that one path in ten has been as far from its forecast. The later half of the
        origins count, and 60 at least; `attrs["origins"]` has their number. The share is never below
        1 / (origins + 1), which stands for "rarer than any of them".

        Args:
            X: The rows that the given path would follow.
            design: The past to compare with. The paths of `fit_paths` remember their own.
        """
        return rarity(self.base, as_table(X, "X"), self.known, design)

    @property
    def at(self) -> Callable[[Any], "ConditionedPaths"]:
        dated = self.base.at
        return lambda origin: replace(self, base=dated(origin))

    @property
    def posterior_draws(self) -> Callable[[], list[Any]]:
        if not offers(self.base, "posterior_draws"):
            raise AttributeError("These paths have no posterior_draws.")
        return self._posterior_draws

    def _posterior_draws(self) -> list[Any]:
        if self._made and offers(self._made[0], "posterior_draws"):
            return list(self._made[0].posterior_draws())
        # One draw's tails are thinner than the forecast's, which has been checked.
        return [condition_on(draw, self.known, extrapolate=True) for draw in self.base.posterior_draws()]

    def _for(self, X: pd.DataFrame) -> Any:
        if not self._made:
            self._make(read(self.base, X).horizon)
        # An explainer mixes today's values with those of any past period, from which the given path may well
        # be far off. That is what is being explained, and no mistake.
        if not (self.extrapolate or is_averaging()):
            self._refuse_far_values(X)
        return self._made[0]

    def _make(self, horizon: int) -> None:
        require_steps(list(self.known), horizon)
        table = np.full((horizon, len(self.series)), np.nan)
        for (series, step), value in self.known.items():
            table[step - 1, self.series.index(series)] = value
        self._made.append(as_paths(self.base.conditioned(table)) if self.known else self.base)

    def _refuse_far_values(self, X: pd.DataFrame) -> None:
        reading = read(self.base, X)
        for cell, value in self.known.items():
            far = ~(np.abs(cell_scores(reading, cell, np.full(len(X), value))) <= _FARTHEST_SCORE)
            if far.any():
                row = X.iloc[[far.argmax()]]
                low, high = np.quantile(read(self.base, row).draws([cell]), [0.005, 0.995])
                raise ValueError(
                    f"The condition {value:g} for {cell[0]!r} at step {cell[1]} is far outside its forecast "
                    f"from row {row.index[0]}, which has 99% of its paths between {low:.3g} and {high:.3g}. "
                    "Give it in the units that the paths have, after any transformation. If it is right, "
                    "pass " + setting("extrapolate", True) + "."
                )


def condition_on(paths: Any, known: Mapping[Cell, float], *, extrapolate: bool) -> ConditionedPaths:
    """`condition`, for values by (series, step)."""
    values: dict[Hashable, dict[int, float]] = {}
    for (series, step), value in known.items():
        values.setdefault(series, {})[step] = value
    return condition(paths, values, extrapolate=extrapolate)


def _known(paths: Any, values: Any) -> dict[Cell, float]:
    example = '{"oil": {1: 40, 2: 0}}'
    if not isinstance(values, Mapping | pd.DataFrame):
        raise TypeError(f"The conditions are a dict by series and then by step, such as {example}.")
    known: dict[Cell, float] = {}
    for name, given in values.items():
        series = series_in(paths, name)
        if not isinstance(given, Mapping | pd.Series | list | tuple | np.ndarray):
            raise TypeError(f"The condition on {name!r} is {given!r}. Say at which steps, as in {example}.")
        for step, value in given.items() if isinstance(given, Mapping | pd.Series) else enumerate(given, 1):
            if isinstance(step, bool) or not isinstance(step, Integral) or int(step) < 1:
                raise ValueError(
                    f"The condition on {name!r} is for step {step!r}, but a step is a whole number from 1, "
                    f"the period after the origin. To change what is known already, change the row."
                )
            if not (isinstance(value, Real) and math.isfinite(value)):
                raise ValueError(
                    f"The condition on {name!r} at step {step} is {value!r}; it must be a finite number. "
                    "Leave out the steps that are free, in a dict from step to value."
                )
            known[series, int(step)] = float(value)
    return known
