"""Keeping a statsmodels model's `subset=` and `freq_weights` in a refit, by the rows' labels."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_adapters.statsmodels.results import was_given


@dataclass(frozen=True, eq=False)
class Rows:
    """`subset` holds the labels of the template's rows, if it may have been built on part of a table.

    If that is not `certain`, it is assumed only where a refit's rows start earlier than the template's.
    """

    subset: pd.Index | None
    certain: bool
    weights: pd.Series | None

    @classmethod
    def of(cls, model: Any) -> "Rows":
        frame, weights = getattr(model.data, "frame", None), None
        if was_given(model, "freq_weights", 1):
            labels = model.data.row_labels
            if labels is None or not labels.is_unique:
                raise TypeError(
                    "This model has freq_weights, but no labels by which a refit could find its rows. Build "
                    "it from tables with the index of X, in which each label stands once."
                )
            weights = pd.Series(model.freq_weights, labels)
        chosen = _is_subset(frame) if isinstance(frame, pd.DataFrame) else False
        return cls(None if chosen is False else model.data.frame.index, bool(chosen), weights)

    def kept(self, labels: pd.Index) -> np.ndarray:
        """Which rows a refit uses: those of the subset, and all that come after it, as a backtest needs."""
        if self.subset is None:
            return np.ones(len(labels), bool)
        kept: np.ndarray = labels.isin(self.subset)
        if not (self.certain or (kept.any() and (labels < self.subset.min()).any())):
            return np.ones(len(labels), bool)
        if kept.any():
            kept = kept | (labels > self.subset.max())
            finding = (
                f"A refit leaves out the other rows up to its last, {self.subset.max()}, and uses any later "
                "ones. To have all rows used, build it on the whole table."
            )
        else:
            kept = ~kept
            finding = "X has none of their labels, so a refit uses all its rows. Give both the same index."
        warnings.warn(
            f"This model was built on some of a table's rows, as by subset=. {finding}",
            dx.toolkit.DataWarning,
            stacklevel=2,
        )
        return kept

    def weights_of(self, labels: pd.Index) -> dict[str, np.ndarray]:
        """The `freq_weights=` argument for these rows, or nothing."""
        if self.weights is None:
            return {}
        if len(unknown := labels[~labels.isin(self.weights.index)]):
            raise ValueError(
                f"The model has no freq_weights for the row {unknown[0]}. Build it on a table with the index "
                "of X, and every row that a refit may use."
            )
        return {"freq_weights": self.weights.loc[labels].to_numpy()}


def _is_subset(frame: pd.DataFrame) -> bool | None:
    """Whether the model was built with subset=, judged from its rows. None if they do not show it."""
    # Before version 3, pandas remembers the table that rows were taken from.
    source = getattr(frame, "_is_copy", None)
    whole = source() if callable(source) else None
    if whole is not None:
        return len(whole.dropna()) > len(frame.dropna())
    return _has_gaps(frame.index) or (False if hasattr(frame, "_is_copy") else None)


def _has_gaps(index: pd.Index) -> bool:
    if isinstance(index, pd.PeriodIndex):
        return bool(np.any(np.diff(np.unique(index.asi8)) > 1))
    if isinstance(index, pd.DatetimeIndex):
        steps = np.diff(np.unique(index.to_numpy()))
        # Weekends and holidays are no gaps.
        return bool(len(steps) > 1 and steps.max() > max(1.5 * np.median(steps), np.timedelta64(6, "D")))
    return index.dtype.kind == "i" and index.nunique() < index.max() - index.min() + 1
