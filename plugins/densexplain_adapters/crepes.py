"""crepes' conformal predictive systems: a point forecast plus each calibration residual, equally likely."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_adapters.forecaster import (
    Adapted,
    Part,
    Refitted,
    calibration_split,
    comes_from,
    is_a,
    one_column,
)
from densexplain_adapters.sklearn.wrappers import check_template, fitted_copy, unwrap

# crepes breaks a tie between a score and a category's threshold by adding a random amount. We add its mean.
_MEAN_JITTER = 5e-10


@dataclass(frozen=True, eq=False)
class ConformalReader:
    """The raw values are a row's point forecast, its difficulty, and the number of its Mondrian category."""

    wrapper: Any

    def raw(self, data: Any) -> np.ndarray:
        wrapper = self.wrapper
        columns = unwrap(wrapper.learner).part(None).first
        given = columns.match(data)
        # The difficulty and the categories take the learner's columns, but not in LightGBM's spelling.
        data = columns.select(data) if isinstance(given, pd.DataFrame) else given
        centre = one_column(wrapper.learner.predict(given), wrapper.learner)[:, 0]
        difficulty = np.ones_like(centre) if wrapper.de is None else _difficulty(wrapper.de, data)
        if wrapper.mc is None:
            return np.column_stack([centre, difficulty, np.zeros_like(centre)])
        categories = np.asarray(_categories(wrapper.mc, data, given))
        numbers = pd.Index(wrapper.cps.binned_alphas[0]).get_indexer(categories)
        if np.any(numbers < 0):
            raise ValueError(
                f"A row falls in the Mondrian category {categories[numbers < 0][0]}, which had no rows in "
                "the calibration. Calibrate with fewer categories, or more rows."
            )
        return np.column_stack([centre, difficulty, numbers])

    def law(self, matrix: np.ndarray) -> Any:
        centre, difficulty, system = matrix[:, :1], matrix[:, 1:2], self.wrapper.cps
        if self.wrapper.mc is None:
            return dx.Samples(centre + difficulty * system.alphas)
        residuals, numbers = system.binned_alphas[1], matrix[:, 2].astype(int)
        sizes = np.array([len(each) for each in residuals])
        padded = np.array([np.pad(each, (0, sizes.max() - len(each)), "edge") for each in residuals])
        weights = np.arange(sizes.max()) < sizes[numbers, None]
        return dx.Samples(centre + difficulty * padded[numbers], weights=weights.astype(np.float64))


def as_forecaster(wrapper: Any) -> Adapted:
    reader = read_conformal(wrapper)
    return Adapted(wrapper, (Part(wrapper, reader),), reader.law)


def read_conformal(wrapper: Any) -> ConformalReader:
    _require_wrapper(wrapper)
    if wrapper.cps is None or not wrapper.calibrated:
        raise TypeError(
            "This WrapRegressor has no predictive system. Call its calibrate(X, y, cps=True) first, on rows "
            "that its learner was not fitted to."
        )
    return ConformalReader(wrapper)


def as_model(wrapper: Any) -> Refitted:
    _require_wrapper(wrapper)
    check_template(wrapper.learner)
    if wrapper.de is not None or comes_from(wrapper.mc, "crepes"):
        raise TypeError(
            "This WrapRegressor's difficulty estimator or Mondrian categorizer was fitted to other rows. "
            "Pass WrapRegressor(learner) alone, or write a model whose fit(X, y, *, horizon=1) makes them."
        )
    return Refitted(wrapper, _refit, unwrap(wrapper.learner).has_a_fit)


def _refit(template: Any, table: pd.DataFrame, y: pd.Series, horizon: int) -> Adapted:
    learning, calibrating = calibration_split(table, y, horizon)
    wrapper = type(template)(fitted_copy(template.learner, *learning))
    wrapper.calibrate(*calibrating, mc=template.mc, cps=True)
    return as_forecaster(wrapper)


def _require_wrapper(obj: Any) -> None:
    if not is_a(obj, "crepes", "WrapRegressor"):
        raise TypeError(
            f"Of crepes, WrapRegressor is adapted, and {type(obj).__name__} is not. For a fitted "
            "ConformalPredictiveSystem, pass this function: "
            "lambda X: densexplain.Samples(cps.predict_cpds(model.predict(X)))"
        )


def _difficulty(estimator: Any, data: Any) -> Any:
    """With oob=True, crepes takes row i of any table for training row i, and asks only the trees that did
    not see that one. No tree has seen a new row, so all are asked."""
    if getattr(estimator, "oob", False):
        estimator = copy.copy(estimator)
        estimator.oob = False
    return estimator.apply(data)


def _categories(categorizer: Any, data: Any, given: Any) -> Any:
    if not comes_from(categorizer, "crepes"):
        return categorizer(data)
    if categorizer.f is not None:
        scores = categorizer.f(data)
    elif categorizer.de is not None:
        scores = _difficulty(categorizer.de, data)
    else:
        scores = categorizer.learner.predict(given)
    if categorizer.bin_thresholds is None:
        return scores
    return (
        np.searchsorted(categorizer.bin_thresholds, np.asarray(scores, dtype=np.float64) + _MEAN_JITTER) - 1
    )
