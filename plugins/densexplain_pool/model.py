"""The settings of a pool that learns its weights, and its fit."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_pool.stacking import Array, stacking_weights
from densexplain_pool.track_record import Rows, TrackRecord, past_quantiles

_FEWEST_SCORED = 8


@dataclass(frozen=True, kw_only=True)
class LearningPool:
    """A linear pool whose weights would have given the least CRPS over the latest origins with an outcome.

    Args:
        members: Names of models, or anything that `as_model` accepts, in a list or in a dict by label.
        lookback: How many past origins count, at most. The first half of the rows only serves to fit.
        seed: For the members that are given by name.

    Example:
        >>> design = dx.lagged_design(dx.datasets.us_inflation()[:"2019"], target="inflation", predictors=[])
        >>> pool = dx.model("pool", members=["ar", "sv-ar"], lookback=12).fit(design.X_train, design.y_train)
        >>> pool.names, float(pool.weights.sum().round(9))
        (('ar', 'sv-ar'), 1.0)
    """

    members: Any = ()
    lookback: int = 40
    seed: int | np.random.Generator | None = 0
    _record: TrackRecord = field(default_factory=TrackRecord, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.lookback, Integral) or self.lookback < _FEWEST_SCORED:
            raise ValueError(
                f"lookback must be a whole number, {_FEWEST_SCORED} or more, not {self.lookback!r}."
            )
        object.__setattr__(self, "seed", dx.toolkit.resolve_seed(self.seed))
        if not isinstance(self.members, Mapping | list | tuple) or len(self.member_models) < 2:
            raise ValueError(
                f"A pool needs two or more members, as in members=['lsbp', 'sv-ar']; got {self.members!r}."
            )

    @cached_property
    def member_models(self) -> dict[str, Any]:
        """Each member by its label: its key, its name, its file's name, or the name of its class."""
        if isinstance(self.members, Mapping):
            return {str(label): self._built(member) for label, member in self.members.items()}
        labels = [
            one if isinstance(one, str) else getattr(one, "default_label", None) or type(one).__name__
            for one in self.members
        ]
        numbered = [
            label if labels.count(label) == 1 else f"{label} {labels[: place + 1].count(label)}"
            for place, label in enumerate(labels)
        ]
        return dict(zip(numbered, map(self._built, self.members), strict=True))

    @property
    def design_defaults(self) -> dict[str, Any]:
        """What the members ask for. They share one design, so the first to state an option decides it."""
        wishes = [getattr(model, "design_defaults", None) or {} for model in self.member_models.values()]
        return {name: value for wish in reversed(wishes) for name, value in wish.items()}

    def fit(self, X: pd.DataFrame, y: pd.Series, /, *, horizon: int = 1) -> "dx.Pool":
        """Each member is fitted to all rows, and for each past origin to the outcomes known there."""
        rows = Rows(X, y, horizon)
        scored = rows.y.iloc[-len(self.scored_origins(rows.y)) :]
        periods = np.unique(rows.periods[-len(scored) :])
        forecasters, past = {}, {}
        for label, model in self.member_models.items():
            forecasters[label] = self._record.latest_fit(label, model, rows)
            past[label] = [
                row for period in periods for row in self._record.quantiles(label, model, rows, period)
            ]
        return self.combine(forecasters, past, scored)

    def scored_origins(self, y: pd.Series) -> pd.Index:
        """The labels of the training rows, in time order, whose past forecasts decide the weights."""
        periods = dx.toolkit.RowTimes(y.index).periods
        return y.index[periods > periods.max() - min(self.lookback, periods.max() // 2 + 1)]

    def forecast_record(self, forecaster: Any, row: pd.DataFrame) -> Array:
        """What `combine` needs to know of a member's forecast for one row."""
        return past_quantiles(forecaster, row)[0]

    def combine(
        self, forecasters: Mapping[str, Any], past: Mapping[str, list[Array | None]], outcomes: pd.Series
    ) -> "dx.Pool":
        """The pool of fitted members. `past` has each one's record, or None, for each of the `outcomes`."""
        known = np.array(
            [[one is not None and np.isfinite(one).all() for one in own] for own in past.values()]
        )
        shared = np.flatnonzero(known.all(axis=0))
        weights = np.ones(len(past))
        if len(shared) >= _FEWEST_SCORED:
            quantiles = np.array([[own[at] for own in past.values()] for at in shared])
            weights = stacking_weights(quantiles, outcomes.to_numpy(float)[shared])
        if len(shared) < max(len(outcomes), _FEWEST_SCORED):
            lacking = [label for label, own in zip(past, known, strict=True) if not own.all()]
            warnings.warn(
                _too_few(lacking, equal=len(shared) < _FEWEST_SCORED), dx.toolkit.DataWarning, stacklevel=3
            )
        return dx.Pool(dict(forecasters), weights=dict(zip(past, weights, strict=True)))

    def _built(self, member: Any) -> Any:
        if not isinstance(member, str):
            return dx.as_model(member)
        unseeded = dx.model(member)
        return dx.model(member, seed=self.seed) if hasattr(unseeded, "seed") else unseeded


def _too_few(lacking: list[str], *, equal: bool) -> str:
    cause = f"{', '.join(lacking)} gave no forecast at some past origins" if lacking else "There are few rows"
    if equal:
        return (
            f"{cause}, so the pool can score fewer than {_FEWEST_SCORED} origins, and gives its members "
            "equal weights. Start later, or give a longer history."
        )
    return f"{cause}, so the pool's weights rest on the origins at which all members gave one."
