"""Which quantiles an estimator says that it estimates, and the density through a set of them."""

import warnings
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

import densexplain as dx
from densexplain_adapters import boosters
from densexplain_adapters.forecaster import comes_from, is_a
from densexplain_adapters.sklearn.wrappers import unwrap
from densexplain_adapters.transformed import Scale

_MEANS = ("squared_error", "friedman_mse", "huber", "poisson", "gamma")
_SAME = 1e-12


def stated_levels(estimator: Any) -> tuple[float, ...] | None:
    """The levels of what `predict` gives: none for a mean or another centre, and None if it does not say."""
    if comes_from(estimator, *boosters.LIBRARIES):
        objective = boosters.objective_of(estimator)
        return None if objective.name == boosters.CUSTOM else objective.levels
    if is_a(estimator, "sklearn", "BaggingRegressor", "MultiOutputRegressor", "VotingRegressor"):
        members = [each for _, each in getattr(estimator, "estimators", [])] or [estimator.estimator]
        levels = {
            () if each is None else stated_levels(unwrap(each).estimator)
            for each in members
            if each != "drop"
        }
        return levels.pop() if len(levels) == 1 else ()
    if is_a(estimator, "sklearn", "StackingRegressor") and estimator.final_estimator is not None:
        return stated_levels(unwrap(estimator.final_estimator).estimator)
    settings = estimator.get_params(deep=False) if hasattr(estimator, "get_params") else {}
    if comes_from(estimator, "quantile_forest"):
        return tuple(
            float(level) for level in np.ravel(settings["default_quantiles"]) if isinstance(level, Real)
        )
    loss = next(
        (settings[key] for key in ("loss", "objective", "strategy", "criterion") if settings.get(key)), None
    )
    if loss == "quantile" or (loss is None and "quantile" in settings):
        level = settings.get("quantile", settings.get("alpha"))
        return None if level is None else tuple(np.ravel(level).tolist())
    if loss in ("absolute_error", "median"):
        return (0.5,)
    # A user's own predict may estimate anything; these libraries' estimate a centre unless told otherwise.
    library = getattr(estimator.predict, "__module__", "").partition(".")[0]
    return () if loss in _MEANS or library in ("sklearn", "ngboost", "skpro", "crepes") else None


def gives_quantiles(estimator: Any) -> bool:
    """Whether it was fitted to quantiles. The median of an absolute error is meant as a point forecast."""
    levels = stated_levels(estimator)
    if levels != (0.5,):
        return bool(levels)
    if comes_from(estimator, *boosters.LIBRARIES):
        return "quantile" in boosters.objective_of(estimator).name.lower()
    return "quantile" in f"{type(estimator).__name__} {getattr(estimator, 'loss', '')}".lower()


@dataclass(frozen=True)
class QuantileLaw:
    """From a column per level to a grid. `scales` undo the transformed outcomes, column by column."""

    levels: tuple[float, ...]
    scales: tuple[Scale | None, ...]

    def __call__(self, matrix: np.ndarray) -> Any:
        if any(self.scales):
            pairs = zip(matrix.T, self.scales, strict=True)
            matrix = np.column_stack(
                [column if scale is None else scale.outcome(column) for column, scale in pairs]
            )
        if len(self.levels) == 1:
            return dx.LoneQuantile(self.levels[0], matrix)
        grid = dx.QuantileGrid(self.levels, matrix)
        lowest, highest = grid.quantiles[:, 0], grid.quantiles[:, -1]
        certain = highest - lowest <= _SAME * np.abs(highest)
        if certain.all():
            raise ValueError(
                f"Every level gives the same value, {highest[0]:.6g} in the first row, so the forecast would "
                "be a point mass. Check that each model was fitted to its own level. If most outcomes are "
                "equal, add levels further out."
            )
        if certain.any():
            warnings.warn(
                "For some rows every level gives the same value, so their forecasts have no spread and no "
                "tails. Add levels further out.",
                dx.toolkit.DataWarning,
                stacklevel=2,
            )
        return grid
