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
    feature, threshold = table["feature_idx"].astype(np.intp), table["num_threshold"].copy()
    splits, tree = CategorySplits(model.n_features_in_), np.repeat(np.arange(len(sizes)), sizes)
    for node in np.flatnonzero(table["is_categorical"] & (table["is_leaf"] == 0)):
        going_left = set_bits(predictors[tree[node]].raw_left_cat_bitsets[table["bitset_idx"][node]])
        feature[node], threshold[node] = splits.feature(feature[node], going_left), splits.THRESHOLD
    left, right = (np.where(table["is_leaf"], -1, table[side].astype(np.intp)) for side in ("left", "right"))
    nodes = Nodes.of_trees(sizes, left, right, feature, threshold, table["missing_go_to_left"])
    # Its own encoder moves the categorical columns to the front, and makes unknown categories missing.
    categorical = (
        np.zeros(model.n_features_in_, bool) if model.is_categorical_ is None else model.is_categorical_
    )
    return Ensemble(
        nodes,
        leaf_outputs(nodes, table["value"], 0, 1),
        np.ravel(model._baseline_prediction).astype(np.float64),
        partial(_encode_for_histograms, model, splits),
        np.argsort(~categorical, kind="stable")[splits.sources],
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


def ngboost_parameters(model: Any, data: Any) -> Array:
    """NGBoost's `pred_param` to the last digit, without converting and checking the rows for every tree."""
    values = as_singles(data).astype(np.float32, order="C")
    if values.shape[1] != model.n_features or not np.isfinite(values).all():
        model.pred_dist(data)  # raises if it cannot take them
    parameters = np.ones((len(model.base_models[0]), len(values))) * np.reshape(model.init_params, (-1, 1))
    every_column = np.arange(values.shape[1]).tobytes()
    for learners, scaling, columns in zip(model.base_models, model.scalings, model.col_idxs, strict=True):
        seen = values if np.asarray(columns).tobytes() == every_column else values[:, columns]
        for parameter, learner in zip(parameters, learners, strict=True):
            parameter -= model.learning_rate * learner.tree_.predict(seen)[:, 0] * scaling
    return parameters.T


def _encode_for_histograms(model: Any, splits: CategorySplits, data: Any) -> Array:
    return splits.appended_to(np.asarray(model._preprocess_X(data, reset=False), dtype=np.float64))


def _end_to_end(tables: Sequence[np.ndarray]) -> np.ndarray:
    # np.concatenate would compare the fields of every table, which takes longer than the whole walk.
    return np.frombuffer(b"".join(table.tobytes() for table in tables), dtype=tables[0].dtype)
