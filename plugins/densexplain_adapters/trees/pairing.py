"""The explained rows and the background as the trees see them, and the player behind each feature."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from densexplain_adapters.forecaster import Part
from densexplain_adapters.trees.ensemble import Array, Ensemble, Positions, Unreadable

Players = Sequence[Sequence[Hashable]]

_COLUMN_BY_COLUMN = {
    *("Binarizer", "KBinsDiscretizer", "MaxAbsScaler", "MinMaxScaler", "MissingIndicator", "OneHotEncoder"),
    *("OrdinalEncoder", "PowerTransformer", "QuantileTransformer", "RobustScaler", "SimpleImputer"),
    *("SplineTransformer", "StandardScaler", "TargetEncoder"),
    *("RFE", "RFECV", "SelectFromModel", "SelectKBest", "SelectPercentile", "VarianceThreshold"),
}


class Pairing(NamedTuple):
    """`x` and `z` are (features, rows), explained and of the background. Owner p of p players is none."""

    x: Array
    z: Array
    owners: Positions


def pair(
    ensemble: Ensemble, part: Part, table: pd.DataFrame, data: Any, players: Players, n_explained: int
) -> Pairing:
    """`table` is the background with the explained rows below it, and `data` is `part.inputs(table)`."""
    values = ensemble.encode(data)
    if values.shape[1] != len(ensemble.sources):
        raise Unreadable("the input has other features than the trees")
    if part.steps:
        owners = _owners_by_trial(lambda trial: ensemble.encode(part.inputs(trial)), table, values, players)
    else:
        owner = {column: player for player, columns in enumerate(players) for column in columns}
        used = part.select(table.iloc[:1]).columns
        owners = np.array([owner.get(column, len(players)) for column in used], np.intp)[ensemble.sources]
    return Pairing(values[-n_explained:].T.copy(), values[:-n_explained].T.copy(), owners)


def _owners_by_trial(
    encode: Callable[[pd.DataFrame], Array], table: pd.DataFrame, values: Array, players: Players
) -> Positions:
    """A feature belongs to the player that changes it. One that none changes is the same in every mix."""
    owners = np.full(values.shape[1], len(players), np.intp)
    repeated = table.iloc[np.full(len(table), -1)].reset_index(drop=True)
    for player, columns in enumerate(players):
        trial = table.copy()
        for column in columns:
            trial[column] = repeated[column]
        changed = encode(trial)
        owners[((changed != values) & ~(np.isnan(changed) & np.isnan(values))).any(axis=0)] = player
    return owners


def keeps_columns_apart(step: Any) -> bool:
    """Whether each column that a transformer puts out is known to depend on one column only."""
    if step is None or isinstance(step, str):  # "passthrough" or "drop"
        return True
    match type(step).__name__ if type(step).__module__.startswith("sklearn.") else None:
        case "Pipeline":
            return all(keeps_columns_apart(inner) for _, inner in step.steps)
        case "FeatureUnion":
            return all(keeps_columns_apart(inner) for _, inner in step.transformer_list)
        case "ColumnTransformer":
            return all(keeps_columns_apart(inner) for _, inner, _ in step.transformers_)
        case "FunctionTransformer":
            return step.func is None or (isinstance(step.func, np.ufunc) and step.func.signature is None)
        case name:
            return name in _COLUMN_BY_COLUMN
