"""The adapted forecaster with the optional methods that its trees can serve."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import pandas as pd

import densexplain as dx
from densexplain_adapters.forecaster import Adapted, Part, Reader, comes_from
from densexplain_adapters.trees.boosters import MixedDensities, MixedSums, checked_pairing, reader_for
from densexplain_adapters.trees.ensemble import Array, Ensemble, Unreadable
from densexplain_adapters.trees.forests import Forest
from densexplain_adapters.trees.pairing import Pairing, Players, keeps_columns_apart, pair
from densexplain_adapters.trees.parameter_game import ParameterGame
from densexplain_adapters.trees.read_sklearn import NGBoostParameters, grows_plain_trees

Value = Callable[[Any], Array]

# A reader leans on a library's inner layout, which another release of it may change.
_NOT_AS_EXPECTED = (Unreadable, AttributeError, LookupError, TypeError, ValueError)


def with_trees(adapted: Adapted) -> Adapted:
    parts = tuple(map(_quickened, adapted.parts))
    given: dict[str, Any] = {field.name: getattr(adapted, field.name) for field in fields(adapted)}
    given["parts"] = parts
    if all(keeps_columns_apart(step) for part in parts for step in part.steps):
        if isinstance(parts[0].reader, Forest):
            return ForestForecaster(**given)
        if all(reader_for(part.estimator) for part in parts):
            return BoostedForecaster(**given)
    return Adapted(**given)


@dataclass(frozen=True, eq=False)
class ForestForecaster(Adapted):
    """Its law is a mixture of the training outcomes, so a linear payoff is a sum over the leaves."""

    def shapley_values(
        self, row: pd.DataFrame, background: pd.DataFrame, players: Players, value: Value
    ) -> tuple[Array, Array] | None:
        found = self.shapley_values_of_rows(row, background, players, value)
        return None if found is None else (found[0], found[1][0])

    def shapley_values_of_rows(
        self, X: pd.DataFrame, background: pd.DataFrame, players: Players, value: Value
    ) -> tuple[Array, Array] | None:
        if not self._forest.has_equal_leaves:
            return None
        pairing = self._pair(X, background, players)
        return self._forest.shapley_values(pairing, len(players), self._payoffs(value))

    def coalition_values(
        self, row: pd.DataFrame, background: pd.DataFrame, players: Players, value: Value
    ) -> Array:
        pairing = self._pair(row, background, players)
        return self._forest.coalition_values(pairing, len(players), self._payoffs(value))

    def with_weighted_leaves(self) -> "ForestForecaster":
        """The forest with the same say for every tree, as by quantile-forest's `weighted_leaves=True`.

        Its bins and linear measures are exact for any number of drivers, whatever the sizes of its leaves.

        Example:
            >>> from quantile_forest import RandomForestQuantileRegressor
            >>> X = pd.DataFrame({"a": np.arange(40.0)})
            >>> forest = RandomForestQuantileRegressor(5, min_samples_leaf=4, max_samples_leaf=None)
            >>> forecaster = dx.as_forecaster(forest.fit(X, X["a"])).with_weighted_leaves()
            >>> own = forest.predict(X, quantiles="mean", weighted_leaves=True)
            >>> np.allclose(dx.risk.Mean()(forecaster.predict_density(X)), own)
            True
        """
        forest = self._forest.with_equal_leaves()
        return replace(self, parts=(replace(self.parts[0], reader=forest),), law=forest.law)

    @property
    def _forest(self) -> Forest:
        return self.parts[0].reader

    def _pair(self, row: pd.DataFrame, background: pd.DataFrame, players: Players) -> Pairing:
        table, part = _stacked(self, row, background), self.parts[0]
        return pair(
            self._forest.ensemble, part, table, part.inputs(table), _named(self, row, players), len(row)
        )

    def _payoffs(self, value: Value) -> Array:
        """Those of each training outcome, were it certain."""
        certain = dx.Samples(self._forest.outcomes[:, None])
        return value(certain if self.restore is None else self.restore(certain))


@dataclass(frozen=True, eq=False)
class BoostedForecaster(Adapted):
    """Each of its raw parameters or quantiles is a sum of trees."""

    fewest_mixed_rows = 2**13  # the library predicts so many in the time that it takes to read its trees

    def mixed_densities(
        self, row: pd.DataFrame, background: pd.DataFrame, players: Players
    ) -> MixedDensities | None:
        parts = self._paired(row, background, players)
        return None if parts is None else MixedDensities([MixedSums(*part) for part in parts], self.density)

    def parameter_game(
        self, X: pd.DataFrame, background: pd.DataFrame, players: Players
    ) -> ParameterGame | None:
        parts = self._paired(X, background, players)
        return None if parts is None else ParameterGame(parts, len(players), self.density)

    def _paired(
        self, X: pd.DataFrame, background: pd.DataFrame, players: Players
    ) -> list[tuple[Ensemble, Pairing]] | None:
        if self._ensembles is None:
            return None
        table, players = _stacked(self, X, background), _named(self, X, players)
        try:
            return [
                (ensemble, checked_pairing(ensemble, part, table, players, len(X)))
                for ensemble, part in zip(self._ensembles, self.parts, strict=True)
            ]
        except _NOT_AS_EXPECTED:  # if a row is at fault, the general path names it
            return None

    @cached_property
    def _ensembles(self) -> list[Ensemble] | None:
        try:
            return [read(part.estimator) for part in self.parts if (read := reader_for(part.estimator))]
        except _NOT_AS_EXPECTED:
            return None


def _stacked(adapted: Adapted, row: pd.DataFrame, background: pd.DataFrame) -> pd.DataFrame:
    return adapted.table(pd.concat([background, row], ignore_index=True))


def _named(adapted: Adapted, row: pd.DataFrame, players: Players) -> Players:
    """The players' columns under the names of the fit, which an array's columns take by position."""
    if adapted.columns is None or set(adapted.columns) <= set(row.columns):
        return players
    name = dict(zip(row.columns, adapted.columns, strict=False))
    return [[name[column] for column in columns if column in name] for columns in players]


def _quickened(part: Part) -> Part:
    if comes_from(part.estimator, "ngboost") and grows_plain_trees(part.estimator):
        return replace(part, reader=Reader(NGBoostParameters(part.estimator), part.reader.law))
    return part
