"""LightGBM's trees, from the text of its model file."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from densexplain_adapters.trees.ensemble import (
    Array,
    CategorySplits,
    Ensemble,
    Nodes,
    Unreadable,
    as_doubles,
    leaf_outputs,
    set_bits,
)

_ZERO = float(np.float32(1e-35))  # LightGBM reads anything this small as zero
_CATEGORICAL, _DEFAULT_LEFT = 1, 2  # bits of a node's decision type; the next two say what is missing
_NOTHING_MISSING, _ZERO_MISSING = 0, 1


def read_lightgbm(model: Any) -> Ensemble:
    booster = getattr(model, "booster_", model)
    head, *blocks = booster.model_to_string().partition("\nend of trees")[0].split("\nTree=")
    trees = [dict(line.split("=", 1) for line in block.splitlines() if "=" in line) for block in blocks]
    if booster.num_model_per_iteration() > 1 or any(tree.get("is_linear") == "1" for tree in trees):
        raise Unreadable("the model has several outputs, or linear leaves")

    def numbers(name: str, kind: type) -> Any:
        return np.array(" ".join(tree.get(name, "") for tree in trees).split(), dtype=kind)

    n_leaves = numbers("num_leaves", int)
    tree = np.repeat(np.arange(len(trees)), n_leaves - 1)
    feature, threshold = numbers("split_feature", int), numbers("threshold", float)
    decision = numbers("decision_type", int)
    categorical, missing = decision & _CATEGORICAL > 0, decision >> 2
    missing_left = ~categorical & np.where(
        missing == _NOTHING_MISSING, threshold >= 0, decision & _DEFAULT_LEFT > 0
    )
    zero_missing = np.unique(feature[~categorical & (missing == _ZERO_MISSING)])
    # Each tree's splits are followed by its leaves, which the file numbers -1, -2 and so on.
    is_split = np.repeat(
        np.tile([True, False], len(trees)), np.column_stack([n_leaves - 1, n_leaves]).ravel()
    )
    splits, places = CategorySplits(), np.flatnonzero(is_split)
    for node in np.flatnonzero(categorical):
        own, number = trees[tree[node]], int(threshold[node])
        start, end = map(int, own["cat_boundaries"].split()[number : number + 2])
        splits.add(places[node], set_bits([int(word) for word in own["cat_threshold"].split()[start:end]]))
    children = (numbers(f"{side}_child", int) for side in ("left", "right"))
    left, right = (np.where(child < 0, n_leaves[tree] - 1 + ~child, child) for child in children)
    fields = (_spread(values, is_split) for values in (left, right, feature, threshold, missing_left))
    nodes = splits.added_to(Nodes.of_trees(2 * n_leaves - 1, *fields))
    values = _spread(numbers("leaf_value", float), ~is_split) / (
        len(trees) if "average_output" in head else 1
    )
    encode = partial(_encode, booster.pandas_categorical, zero_missing)
    return Ensemble(
        nodes, leaf_outputs(nodes, values, 0, 1), np.zeros(1), encode, np.arange(booster.num_feature())
    )


def _spread(values: np.ndarray, where: NDArray[np.bool_]) -> np.ndarray:
    spread = np.full(len(where), -1).astype(values.dtype)
    spread[where] = values
    return spread


def _encode(categories: Any, zero_missing: Any, data: Any) -> Array:
    if isinstance(data, pd.DataFrame):
        coded = [name for name, dtype in data.dtypes.items() if isinstance(dtype, pd.CategoricalDtype)]
        data = data.copy(deep=False)
        for position, name in enumerate(coded):
            column = data[name] if categories is None else data[name].cat.set_categories(categories[position])
            data[name] = column.cat.codes.where(column.notna())
        values = as_doubles(data, np.float64)
    else:
        values = as_doubles(data, np.float64 if data.dtype == np.float64 else np.float32)
    values[np.abs(values) <= _ZERO] = 0
    values[:, zero_missing] = np.where(values[:, zero_missing] == 0, np.nan, values[:, zero_missing])
    return values
