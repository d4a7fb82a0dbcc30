"""A classifier whose classes are numbers, or bins of a number."""

import re
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_adapters import boosters
from densexplain_adapters.forecaster import Reader, comes_from, several_outcomes_error

# The objectives under which a native Booster predicts chances.
_CHANCES = ("binary", "multiclass", "softmax", "binary:logistic", "multi:softprob")
_BIN = re.compile(r"[(\[]\s*([^,]+),\s*([^,]+?)\s*[)\]]")


def is_classifier(estimator: Any) -> bool:
    if boosters.is_native(estimator):
        return boosters.objective_of(estimator).name in _CHANCES
    return hasattr(estimator, "predict_proba") and not hasattr(estimator, "score_samples")  # as a clustering


def read_classifier(estimator: Any) -> Reader:
    chances, classes = partial(_chances, estimator), getattr(estimator, "classes_", None)
    if classes is None or comes_from(estimator, "ngboost"):  # these take 0, 1, 2 and so on only
        return Reader(chances, partial(_on_numbers, None))
    if any(np.ndim(label) for label in classes):
        raise several_outcomes_error(estimator)
    if all(isinstance(label, Real | np.bool_) for label in classes):
        return Reader(chances, partial(_on_numbers, np.array(classes, dtype=np.float64)))
    ends = np.array([_ends(label, estimator) for label in classes])
    edges = np.unique(ends)
    places = np.searchsorted(edges, ends)
    if np.any(np.diff(places) != 1) or len(set(places[:, 0])) < len(places):
        raise TypeError(f"The bins of this {type(estimator).__name__} overlap or are empty: {list(classes)}.")
    return Reader(chances, partial(_on_bins, edges, places[:, 0]))


def _ends(label: Any, estimator: Any) -> tuple[float, float]:
    """Of a bin as `pandas.cut` makes it, or as it prints."""
    if isinstance(label, pd.Interval):
        return label.left, label.right
    match = _BIN.fullmatch(str(label))
    try:
        lower, upper = map(float, match.groups() if match else ())
    except ValueError:
        raise TypeError(
            f"The classes of this {type(estimator).__name__}, such as {str(label)!r}, are neither numbers "
            "nor bins such as '(0, 2]'. With `labels` the classes from the lowest bin up, and `edges` those "
            "bins' edges, pass this function:\n"
            "    order = [list(model.classes_).index(label) for label in labels]\n"
            "    forecaster = lambda X: densexplain.Histogram(edges, model.predict_proba(X)[:, order])"
        ) from None
    return lower, upper


def _chances(estimator: Any, data: Any) -> np.ndarray:
    if not boosters.is_native(estimator):
        return np.asarray(estimator.predict_proba(data), dtype=np.float64)
    chances = np.asarray(boosters.raw_values(estimator, data), dtype=np.float64)
    return chances if chances.ndim == 2 else np.column_stack([1 - chances, chances])


def _on_numbers(numbers: np.ndarray | None, chances: np.ndarray) -> dx.Samples:
    if not np.allclose(chances.sum(axis=1), 1, atol=1e-4):
        raise ValueError("This classifier's chances do not sum to 1, so it has several outcomes. Fit one.")
    values = np.arange(chances.shape[1]) if numbers is None else numbers
    return dx.Samples(np.broadcast_to(values, chances.shape), weights=chances)


def _on_bins(edges: np.ndarray, places: np.ndarray, chances: np.ndarray) -> dx.Histogram:
    """A bin that held no training outcome is no class, and has no chance."""
    every = np.zeros((len(chances), len(edges) - 1))
    every[:, places] = chances
    return dx.Histogram(edges, every)
