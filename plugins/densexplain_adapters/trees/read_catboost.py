"""CatBoost's trees, from its model in JSON."""

import json
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from densexplain_adapters.trees.ensemble import Array, Ensemble, Nodes, Unreadable, as_doubles

# One tree: its nodes' children, numbered from its root; their splits; and the values of its leaves, in order.
_Tree = tuple[np.ndarray, np.ndarray, np.ndarray]


def read_catboost(model: Any) -> Ensemble:
    if model.get_text_feature_indices() or model.get_embedding_feature_indices():
        raise Unreadable("the model has text or embeddings")
    with tempfile.TemporaryDirectory() as folder:
        model.save_model(str(path := Path(folder, "model.json")), format="json")
        content = json.loads(path.read_bytes())
    splits = _Splits(content["features_info"])
    if "oblivious_trees" in content:
        trees = [_symmetric(tree, number, splits) for number, tree in enumerate(content["oblivious_trees"])]
    else:
        trees = [_nested(tree, splits) for tree in content["trees"]]
    scale, bias = content["scale_and_bias"]
    # CatBoost adds its bias last, so that is one more tree.
    leaves = np.concatenate([scale * values for _, _, values in trees] + [np.ravel(bias)]).reshape(
        -1, np.size(bias)
    )
    trees.append((np.full((1, 2), -1), np.zeros((1, 3)), bias))
    children, rules = (np.concatenate([tree[field] for tree in trees]) for field in (0, 1))
    nodes = Nodes.of_trees([len(tree[0]) for tree in trees], *children.T, *rules.T)
    outputs = np.zeros((len(children), leaves.shape[1]))
    outputs[nodes.leaves] = leaves
    encode = partial(_encode, model, splits.numeric, list(splits.asked.values()))
    return Ensemble(
        nodes, sparse.csr_array(outputs), np.zeros(leaves.shape[1]), encode, np.array(splits.sources)
    )


class _Splits:
    """The features are the numeric columns, and then the answer to each split on a categorical one."""

    def __init__(self, info: dict[str, Any]) -> None:
        self.info = info
        self.numeric = [feature["flat_feature_index"] for feature in info.get("float_features", [])]
        self.sources = list(self.numeric)
        self.asked: dict[int, tuple[int, int]] = {}  # a tree and a level at which each split is made
        self._features: dict[int, int] = {}

    def rule(self, split: dict[str, Any], place: tuple[int, int] | None = None) -> tuple[int, float, bool]:
        """The feature, the threshold, and whether a missing value goes left."""
        if split["split_type"] == "FloatFeature":
            position = split["float_feature_index"]
            treatment = self.info["float_features"][position]["nan_value_treatment"]
            return position, float(np.float32(split["border"])), treatment != "AsTrue"
        if place is None:
            raise Unreadable("a tree that is not symmetric splits on a category")
        if (index := split["split_index"]) not in self.asked:
            self.asked[index], self._features[index] = place, len(self.sources)
            self.sources.append(
                self.info["categorical_features"][self._category(split)]["flat_feature_index"]
            )
        return self._features[index], 0.5, True

    def _category(self, split: dict[str, Any]) -> int:
        if split["split_type"] == "OneHotFeature":
            return int(split["cat_feature_index"])
        # Splits are numbered through the numeric borders, the one-hot values, and the statistics' borders.
        position = split["split_index"] - sum(
            len(feature["borders"]) for feature in self.info.get("float_features", [])
        )
        position -= sum(len(feature.get("values", [])) for feature in self.info["categorical_features"])
        for statistic in self.info["ctrs"]:
            position -= len(statistic["borders"])
            if position < 0 and len(statistic["elements"]) == 1:
                return int(statistic["elements"][0]["cat_feature_index"])
            if position < 0:
                break
        raise Unreadable("a split combines several columns")


def _symmetric(tree: dict[str, Any], number: int, splits: _Splits) -> _Tree:
    """Split i gives bit i of the leaf's number, so the last is at the root."""
    rules = [splits.rule(split, (number, level)) for level, split in enumerate(tree["splits"] or [])]
    n_leaves = 2 ** len(rules)
    children = np.full((2 * n_leaves - 1, 2), -1)
    children[: n_leaves - 1] = np.arange(1, 2 * n_leaves - 1).reshape(-1, 2)
    by_node = np.repeat([*rules[::-1], (0, 0.0, False)], 2 ** np.arange(len(rules) + 1), axis=0)
    return children, by_node, np.array(tree["leaf_values"], np.float64)


def _nested(root: dict[str, Any], splits: _Splits) -> _Tree:
    queue, children, rules, values = [root], [], [], []
    for node in queue:
        if "split" in node:
            children.append((len(queue), len(queue) + 1))
            rules.append(splits.rule(node["split"]))
            queue += [node["left"], node["right"]]
        else:
            children.append((-1, -1))
            rules.append((0, 0.0, False))
            values.append(node["value"])
    return np.array(children), np.array(rules, np.float64), np.ravel(values).astype(np.float64)


def _encode(model: Any, numeric: list[int], asked: list[tuple[int, int]], data: Any) -> Array:
    table = pd.DataFrame(data.toarray() if sparse.issparse(data) else data)
    values = as_doubles(table.iloc[:, numeric], np.float32)
    if not asked:
        return values
    # CatBoost's hashing of categories is not redone here. Bit `level` of a row's leaf is that split's answer.
    trees, levels = np.transpose(asked)
    return np.hstack([values, (model.calc_leaf_indexes(data)[:, trees] >> levels) & 1])
