"""scikit-learn's trees: alone, in its two boosters, and in NGBoost."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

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

_ROWS = 1024  # at a time, since the steps of all rounds are held together

as_singles = partial(as_doubles, precision=np.float32)


def tree_nodes(trees: Sequence[Any]) -> Nodes:
    """From the `tree_` of each of several decision trees."""
    tables = [tree.__getstate__()["nodes"] for tree in trees]
    table = _end_to_end(tables)
    fields = ("left_child", "right_child", "feature", "threshold", "missing_go_to_left")
    return Nodes.of_trees([len(nodes) for nodes in tables], *(table[name] for name in fields))


def read_gradient_boosting(model: Any) -> Ensemble:
    if model.init not in (None, "zero"):
        raise Unreadable("boosting starts from another model")
    trees = [estimator.tree_ for estimator in model.estimators_[:, 0]]
    nodes = tree_nodes(trees)
    values = model.learning_rate * np.concatenate([tree.value.ravel() for tree in trees])
    offset = np.zeros(1) if model.init == "zero" else model.init_.constant_.ravel().astype(np.float64)
    return Ensemble(
        nodes, leaf_outputs(nodes, values, 0, 1), offset, as_singles, np.arange(model.n_features_in_)
    )


def read_histogram_boosting(model: Any) -> Ensemble:
    predictors = [predictor for (predictor,) in model._predictors]
    sizes = [len(predictor.nodes) for predictor in predictors]
    table = _end_to_end([predictor.nodes for predictor in predictors])
    feature, threshold = table["feature_idx"], table["num_threshold"]
    splits, tree = CategorySplits(), np.repeat(np.arange(len(sizes)), sizes)
    for node in np.flatnonzero(table["is_categorical"] & (table["is_leaf"] == 0)).tolist():
        splits.add(node, set_bits(predictors[tree[node]].raw_left_cat_bitsets[table["bitset_idx"][node]]))
    left, right = (np.where(table["is_leaf"], -1, table[side].astype(np.intp)) for side in ("left", "right"))
    nodes = splits.added_to(
        Nodes.of_trees(sizes, left, right, feature, threshold, table["missing_go_to_left"])
    )
    # Its own encoder moves the categorical columns to the front, and makes unknown categories missing.
    categorical = (
        np.zeros(model.n_features_in_, bool) if model.is_categorical_ is None else model.is_categorical_
    )
    return Ensemble(
        nodes,
        leaf_outputs(nodes, table["value"], 0, 1),
        np.ravel(model._baseline_prediction).astype(np.float64),
        partial(_encode_for_histograms, model),
        np.argsort(~categorical, kind="stable"),
    )


def read_ngboost(model: Any) -> Ensemble:
    if not grows_plain_trees(model):
        raise Unreadable("the base learner is no decision tree")
    trees = [learner.tree_ for learners in model.base_models for learner in learners]
    width, nodes = len(model.base_models[0]), tree_nodes(trees)
    round_, column = np.divmod(np.arange(len(trees)), width)
    # Each round numbers the features within its own sample of the columns.
    nodes = nodes._replace(feature=np.array(model.col_idxs, np.intp)[round_[nodes.tree], nodes.feature])
    values = np.concatenate([tree.value.ravel() for tree in trees])
    values = -(model.learning_rate * values * np.array(model.scalings)[round_[nodes.tree]])
    offset = np.ones(width) * model.init_params
    return Ensemble(
        nodes, leaf_outputs(nodes, values, column, width), offset, as_singles, np.arange(model.n_features)
    )


def grows_plain_trees(model: Any) -> bool:
    """Whether all of an NGBoost model's base learners are scikit-learn's regression trees."""
    from sklearn.tree import DecisionTreeRegressor, ExtraTreeRegressor

    kinds = {type(learner) for learners in model.base_models for learner in learners}
    return kinds <= {DecisionTreeRegressor, ExtraTreeRegressor}


class NGBoostParameters:
    """NGBoost's `pred_param` to the last digit, without converting and checking the rows for every tree."""

    def __init__(self, model: Any) -> None:
        self.model, self.start, self.rate = model, np.ravel(model.init_params), model.learning_rate
        self.scalings = np.array(model.scalings)[:, None, None]
        every_column = list(range(model.n_features))
        self.rounds = [
            ([learner.tree_ for learner in learners], None if columns.tolist() == every_column else columns)
            for learners, columns in zip(model.base_models, model.col_idxs, strict=True)
        ]

    def __call__(self, data: Any) -> Array:
        values = as_singles(data).astype(np.float32, order="C")
        if values.shape[1] != self.model.n_features or not np.isfinite(values).all():
            self.model.pred_dist(data)  # raises if it cannot take them
        return np.vstack([self._sums(rows) for rows in np.split(values, range(_ROWS, len(values), _ROWS))])

    def _sums(self, rows: np.ndarray) -> Array:
        leaves = [
            tree.predict(rows if columns is None else rows[:, columns])
            for trees, columns in self.rounds
            for tree in trees
        ]
        steps = self.rate * np.concatenate(leaves).reshape(len(self.rounds), len(self.start), len(rows))
        steps *= self.scalings
        steps[0] = self.start[:, None] - steps[0]
        return np.subtract.reduce(steps).T


def _encode_for_histograms(model: Any, data: Any) -> Array:
    return np.asarray(model._preprocess_X(data, reset=False), dtype=np.float64)


def _end_to_end(tables: Sequence[np.ndarray]) -> np.ndarray:
    # np.concatenate would compare the fields of every table, which takes longer than the whole walk.
    return np.frombuffer(b"".join(table.tobytes() for table in tables), dtype=tables[0].dtype)
