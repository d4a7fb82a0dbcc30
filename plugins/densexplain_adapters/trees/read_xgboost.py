"""XGBoost's trees, from its model in JSON."""

import json
from functools import partial
from itertools import chain, pairwise
from typing import Any

import msgspec
import numpy as np
import pandas as pd
from scipy import sparse

from densexplain_adapters.trees.ensemble import (
    Array,
    CategorySplits,
    Ensemble,
    Nodes,
    Unreadable,
    as_doubles,
    leaf_outputs,
)


def read_xgboost(model: Any) -> Ensemble:
    booster = model.get_booster() if hasattr(model, "get_booster") else model
    learner = _parse(booster.save_raw("json"))["learner"]
    if learner["gradient_booster"]["name"] == "gblinear":
        raise Unreadable("the booster is linear")
    forest = learner["gradient_booster"].get("gbtree", learner["gradient_booster"])["model"]
    trees = forest["trees"]
    if booster is not model and "best_iteration" in learner["attributes"]:  # only the estimator stops there
        trees = trees[: forest["iteration_indptr"][int(learner["attributes"]["best_iteration"]) + 1]]

    def numbers(name: str, kind: type) -> Any:
        return np.fromiter(chain.from_iterable(tree[name] for tree in trees), dtype=kind)

    sizes = np.array([len(tree["left_children"]) for tree in trees])
    left, right, feature = (
        numbers(name, int) for name in ("left_children", "right_children", "split_indices")
    )
    condition, missing_left = numbers("split_conditions", np.float32), numbers("default_left", bool)
    threshold = np.nextafter(condition, np.float32(-np.inf)).astype(np.float64)  # its test is strict
    splits = CategorySplits()
    for tree, root in zip(trees, np.cumsum(sizes) - sizes, strict=True):
        places = (tree[f"categories_{name}"] for name in ("nodes", "segments", "sizes"))
        for position, start, size in zip(*places, strict=True):
            node = root + position
            splits.add(node, tree["categories"][start : start + size])
            # The listed categories go right, so the sides change places.
            left[node], right[node], missing_left[node] = right[node], left[node], not missing_left[node]

    nodes = splits.added_to(Nodes.of_trees(sizes, left, right, feature, threshold, missing_left))
    dropped = learner["gradient_booster"].get("weight_drop") or forest.get("weight_drop")
    weights = np.array(dropped or np.ones(len(trees)), np.float32)
    settings = learner["learner_model_param"]
    width = int(settings["num_target"])
    if int(trees[0]["tree_param"]["size_leaf_vector"]) > 1:
        # Every tree serves all levels, and a leaf's right child is its row in the tree's own weights.
        leaves, first = nodes.leaves, np.cumsum([0] + [len(tree["leaf_weights"]) // width for tree in trees])
        vectors = np.zeros((len(left), width))
        vectors[leaves] = numbers("leaf_weights", np.float32).reshape(-1, width)[
            first[nodes.tree[leaves]] + right[leaves]
        ]
        outputs = sparse.csr_array(vectors)
    else:
        values = (condition * weights[nodes.tree]).astype(np.float64)
        outputs = leaf_outputs(nodes, values, forest["tree_info"][: len(trees)], width)
    offset = np.array(settings["base_score"].strip("[]").split(","), np.float32) * np.ones(width)
    categories = [_names(encoding) for encoding in forest.get("cats", {}).get("enc", [])]
    encode = partial(_encode, categories, getattr(model, "missing", np.nan))
    # Some releases put crossing quantiles in order. The density does so in any case.
    ascending = learner["objective"]["name"] == "reg:quantileerror"
    return Ensemble(nodes, outputs, offset, encode, np.arange(booster.num_features()), np.float32, ascending)


def _parse(text: bytearray) -> Any:
    try:
        return msgspec.json.decode(text)
    except msgspec.DecodeError:  # it may hold NaN, which only the slower parser takes
        return json.loads(text)


def _names(encoding: dict[str, Any]) -> list[Any]:
    """The categories of one column in the fit, to which XGBoost recodes those of new data."""
    if "offsets" not in encoding:
        return list(encoding["values"])
    text = bytes(value % 256 for value in encoding["values"])
    return [text[start:end].decode() for start, end in pairwise(encoding["offsets"])]


def _encode(categories: list[list[Any]], missing: float, data: Any) -> Array:
    if isinstance(data, pd.DataFrame):
        data = data.copy(deep=False)
        for position, (name, column) in enumerate(data.items()):
            if isinstance(column.dtype, pd.CategoricalDtype):
                known = column.cat.set_categories(categories[position]) if any(categories) else column
                data[name] = known.cat.codes.where(known.notna())
    values = as_doubles(data, np.float32)
    values[values == np.float32(missing)] = np.nan
    if sparse.issparse(data):  # what is not stored is missing
        stored, present = data.tocoo(), np.zeros(values.shape, bool)
        present[stored.row, stored.col] = True
        values[~present] = np.nan
    return values
