"""Looking through pipelines, searches, and frozen and target-transforming estimators, nested at will."""

import copy
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_adapters import boosters
from densexplain_adapters.columns import Columns
from densexplain_adapters.forecaster import Part, comes_from, is_a


@dataclass(frozen=True)
class Unwrapped:
    """The estimator that forecasts, the transformers of X and of y in order, and whether it is frozen."""

    estimator: Any
    steps: tuple[Any, ...]
    targets: tuple[Any, ...]
    frozen: bool
    wrappers_fitted: bool

    @property
    def has_a_fit(self) -> bool:
        return self.wrappers_fitted and bool(_is_fitted(self.estimator))

    def require_fitted(self) -> None:
        if not self.wrappers_fitted or _is_fitted(self.estimator) is False:
            raise TypeError(
                f"This {type(self.estimator).__name__} is not fitted, or its wrapper is not. Call fit(X, y) "
                "first; a parameter search needs refit=True."
            )

    def part(self, reader: Any) -> Part:
        own = columns_of(self.estimator)
        if not self.steps:
            return Part(self.estimator, reader, own)
        return Part(self.estimator, reader, columns_of(self.steps[0]), self.steps, own)


def unwrap(outer: Any) -> Unwrapped:
    """The estimator inside all wrappers: a fitted wrapper's fitted copy, or else the one it was given."""
    steps: list[Any] = []
    targets: list[Any] = []
    frozen, fitted = False, True
    while True:
        if is_a(outer, "sklearn", "FrozenEstimator"):
            outer, frozen = outer.estimator, True
        elif is_a(outer, "sklearn", "Pipeline"):
            steps += _transformers(outer.steps[:-1])
            outer = outer.steps[-1][1]
        elif is_a(outer, "sklearn", "BaseSearchCV") or _is_another_search(outer):
            fitted &= hasattr(outer, "best_estimator_")
            outer = getattr(outer, "best_estimator_", outer.estimator)
        elif is_a(outer, "sklearn", "RFE"):
            steps.append(outer)
            fitted &= hasattr(outer, "estimator_")
            outer = getattr(outer, "estimator_", outer.estimator)
        elif is_a(outer, "sklearn", "TransformedTargetRegressor"):
            targets.append(getattr(outer, "transformer_", None))
            fitted &= hasattr(outer, "regressor_")
            outer = outer.regressor_ if hasattr(outer, "regressor_") else outer._get_regressor()
        else:
            return Unwrapped(outer, tuple(steps), tuple(targets), frozen, fitted)


def columns_of(estimator: Any) -> Columns:
    if comes_from(estimator, *boosters.LIBRARIES):
        return boosters.columns_of(estimator)
    if is_a(estimator, "sklearn", "VotingRegressor", "StackingRegressor", "MultiOutputRegressor"):
        # These report their first member's names, which LightGBM may have respelt. Prefer a member's that
        # are still the user's own.
        members = [unwrap(member).part(None).first for member in estimator.estimators_]
        return min(
            members, key=lambda columns: (columns.names is None, columns.spell is boosters.underscored)
        )
    names = getattr(estimator, "feature_names_in_", None)
    if names is not None:
        names = tuple(np.asarray(names, dtype=object).tolist())
        return Columns(names, invented=names == tuple(range(len(names))))  # skpro numbers an array's
    return Columns(width=getattr(estimator, "n_features_in_", None) or getattr(estimator, "n_features", None))


def _is_fitted(estimator: Any) -> bool | None:
    """None for an estimator that keeps no sign of having been fitted."""
    if comes_from(estimator, "ngboost"):
        return bool(estimator.base_models)
    if comes_from(estimator, "skpro"):
        return bool(estimator.is_fitted)
    if comes_from(estimator, "catboost"):
        return bool(estimator.is_fitted())
    if comes_from(estimator, "crepes"):
        return bool(estimator.calibrated)
    if hasattr(estimator, "__sklearn_is_fitted__"):
        return bool(estimator.__sklearn_is_fitted__())
    # Not check_is_fitted, which lets a Gaussian process forecast from its prior.
    return any(name.endswith("_") for name in vars(estimator)) if comes_from(estimator, "sklearn") else None


def check_template(outer: Any) -> None:
    inside = unwrap(outer)
    name = type(inside.estimator).__name__
    if boosters.is_native(inside.estimator):
        raise TypeError(
            "A Booster is the result of one fit. To have it refitted, pass its settings to LGBMRegressor or "
            "XGBRegressor."
        )
    if not hasattr(outer, "get_params") or not hasattr(inside.estimator, "get_params"):
        raise TypeError(f"{name} cannot be cloned for a new fit, since it has no get_params.")
    if inside.frozen:
        warnings.warn(
            f"This {name} is frozen, so it is never refitted, and it is scored on any rows that it has "
            "seen. Take it out of the FrozenEstimator to have it fitted to each origin's data.",
            dx.toolkit.DataWarning,
            stacklevel=2,
        )


def fitted_copy(template: Any, table: pd.DataFrame, y: pd.Series) -> Any:
    estimator = _clone(template)
    make_repeatable(estimator)
    table, y = table.reset_index(drop=True), y.reset_index(drop=True)
    # skpro documents y as a table, and some of its regressors mistake a Series.
    estimator.fit(table, y.to_frame() if comes_from(unwrap(estimator).estimator, "skpro") else y)
    return estimator


def make_repeatable(estimator: Any) -> None:
    """For the many fits of a backtest: seeds that were left open become 0, and boosters keep quiet."""
    inside = unwrap(estimator)
    if comes_from(inside.estimator, *boosters.LIBRARIES) and not inside.frozen:
        boosters.quieten(inside.estimator)
    settings = estimator.get_params(deep=True)
    unseeded = [name for name, value in settings.items() if name.endswith("random_state") and value is None]
    if unseeded:
        estimator.set_params(**dict.fromkeys(unseeded, 0))


def _clone(template: Any) -> Any:
    if comes_from(template, "skpro"):
        return template.clone()
    inner = template
    while is_a(inner, "sklearn", "Pipeline"):
        inner = inner.steps[-1][1]
    if comes_from(inner, "catboost"):  # scikit-learn's clone fails on its lists, such as cat_features
        settings = inner.get_params()
        fresh = type(inner)(settings) if type(inner).__name__ == "CatBoost" else type(inner)(**settings)
        return copy.deepcopy(template, {id(inner): fresh})
    from sklearn.base import clone

    return clone(template)


def _transformers(named_steps: list[tuple[str, Any]]) -> Iterator[Any]:
    for _, step in named_steps:
        while is_a(step, "sklearn", "FrozenEstimator"):
            step = step.estimator
        if is_a(step, "sklearn", "Pipeline"):
            yield from _transformers(step.steps)
        elif hasattr(step, "transform"):  # not None, "passthrough" or a sampler, which acts in the fit only
            yield step


def _is_another_search(outer: Any) -> bool:
    """Such as Optuna's. skpro's own give distributions themselves."""
    return (
        hasattr(outer, "best_estimator_") and hasattr(outer, "estimator") and not comes_from(outer, "skpro")
    )
