import pickle

import numpy as np
import pandas as pd
import pytest
from quantile_forest import ExtraTreesQuantileRegressor, RandomForestQuantileRegressor
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.ensemble import ExtraTreesRegressor, RandomForestRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import densexplain as dx
from densexplain.shapley.exact import shapley_values
from densexplain_adapters.trees import forests

EDGES = np.array([[-1.0, 0.0, 0.5, 2.0]])


def payoffs(density):
    return np.column_stack([density.cdf(EDGES), density.partial_moment(0.3, 1.5, tail="upper")])


def encoded(forest):
    return make_pipeline(
        make_column_transformer((OneHotEncoder(), ["kind"]), remainder=StandardScaler()), forest
    )


# The model, whether it takes missing values, and whether its leaves have equal weight.
FORESTS = {
    "one outcome a leaf": (RandomForestQuantileRegressor(6, min_samples_leaf=3), False, True),
    "monotonic": (RandomForestQuantileRegressor(6, monotonic_cst=[1, 0, 0, -1]), False, True),
    "whole leaves": (ExtraTreesQuantileRegressor(6, min_samples_leaf=4, max_samples_leaf=None), False, False),
    "three outcomes a leaf": (RandomForestQuantileRegressor(6, max_samples_leaf=3), False, False),
    "scikit-learn": (RandomForestRegressor(6, min_samples_leaf=3), True, True),
    "extra trees": (ExtraTreesRegressor(6, max_leaf_nodes=30), True, True),
    "no splits": (RandomForestRegressor(2, min_samples_leaf=999), True, True),
    "pipeline": (encoded(RandomForestRegressor(6)), False, True),
    "transformed outcome": (
        TransformedTargetRegressor(RandomForestQuantileRegressor(6), func=np.arcsinh, inverse_func=np.sinh),
        False,
        True,
    ),
}


@pytest.mark.parametrize("name", FORESTS)
def test_shapley_values_and_coalitions_are_those_of_every_mix(name, trees, monkeypatch):
    model, missing, equal = FORESTS[name]
    X, y = trees.sample(missing=missing, categories=name == "pipeline")
    forecaster = dx.as_model(model).fit(X, y)
    ensembles = [] if name == "pipeline" else [forecaster.parts[0].reader.ensemble]
    monkeypatch.setattr(forests, "_TABLE_ENTRIES", 24)  # four coalitions at a time
    for seed in range(6):
        row, background, players = game = trees.game(
            seed, X, trees.thresholds(ensembles, list(X)), missing=missing
        )
        each = payoffs(forecaster.predict_density(trees.every_mix(*game)[2]))
        table = each.reshape(2 ** len(players), len(background), -1).mean(axis=1)
        np.testing.assert_allclose(forecaster.coalition_values(*game, payoffs), table, atol=1e-12)
        found = forecaster.shapley_values(row, background, players, payoffs)
        assert (found is not None) == equal
        if equal:
            np.testing.assert_allclose(
                np.vstack(found), np.vstack([table[0], shapley_values(table)]), atol=1e-12
            )


@pytest.mark.parametrize("name", [name for name in FORESTS if "Quantile" in type(FORESTS[name][0]).__name__])
def test_a_quantile_forests_law_is_that_of_its_own_predict(name, trees):
    X, y = trees.sample()
    forest = FORESTS[name][0].set_params(random_state=0).fit(X, y, sample_weight=np.arange(len(y)) % 5)
    law, levels = dx.as_forecaster(forest).predict_density(X), [1e-9, 0.013, 0.3141, 0.95]
    np.testing.assert_allclose(dx.risk.Mean()(law), forest.predict(X, quantiles="mean"), atol=1e-12)
    # The library interpolates between two neighbouring outcomes, and the law's quantile is one of them.
    around = [forest.predict(X, quantiles=levels, interpolation=side) for side in ("lower", "higher")]
    assert np.all((law.quantile(levels) == around[0]) | (law.quantile(levels) == around[1]))


def test_weighted_leaves_are_the_librarys_and_need_no_coalitions(trees):
    X, y = trees.sample()
    forest = RandomForestQuantileRegressor(6, min_samples_leaf=4, max_samples_leaf=None, random_state=0).fit(
        X, y
    )
    game = X[:1], X[1:9], [["a"], ["b", "c"], ["d"]]
    own = forest.predict(trees.every_mix(*game)[2], quantiles="mean", weighted_leaves=True)
    forecaster = dx.as_forecaster(forest).with_weighted_leaves()
    _, found = forecaster.shapley_values(*game, lambda density: dx.risk.Mean()(density)[:, None])
    np.testing.assert_allclose(found, shapley_values(own.reshape(8, -1).mean(axis=1)[:, None]), atol=1e-12)


def test_the_far_tail_of_whole_leaves_is_the_forests_own(trees):
    X = trees.sample(n=300)[0]
    y = X["a"] + np.random.default_rng(1).standard_t(2.5, len(X))
    forest = RandomForestQuantileRegressor(50, max_samples_leaf=None, min_samples_leaf=20, random_state=0)
    own = forest.fit(X, y).predict(X[:40], quantiles=((np.arange(500) + 0.5) / 50_000).tolist()).mean(axis=1)
    ours = dx.risk.ExpectedShortfall(0.01, tail="lower")(dx.as_forecaster(forest).predict_density(X[:40]))
    np.testing.assert_allclose(ours, own, rtol=0.05)


def test_a_scikit_learn_forest_weighs_the_training_rows_by_shared_leaves(trees):
    X, y = trees.sample(missing=True)
    forecaster = dx.as_model(RandomForestRegressor(7, min_samples_leaf=4)).fit(X[:120], y[:120].round())
    shared = forecaster.estimator.apply(X[120:])[:, None] == forecaster.estimator.apply(X[:120])
    weights = (shared / shared.sum(axis=1, keepdims=True)).mean(axis=2)
    expected = weights @ (y[:120].round().to_numpy()[:, None] <= EDGES)
    np.testing.assert_allclose(forecaster.predict_density(X[120:]).cdf(EDGES), expected, atol=1e-14)
    dx.testing.check_forecaster(pickle.loads(pickle.dumps(forecaster)), X[120:])


def test_eighty_drivers_and_a_long_background_are_exact():
    """Only three columns vary in the fit, so the game of those three is the whole game."""
    rng = np.random.default_rng(0)
    X, used = pd.DataFrame(rng.normal(size=(301, 80))).add_prefix("x"), ["x3", "x64", "x79"]
    still = X.assign(**dict.fromkeys(X.columns.difference(used), 0.0))
    forest = RandomForestQuantileRegressor(10, random_state=0).fit(still, X[used].prod(axis=1))
    result = dx.explain_density(forest, X[:1], background=X[1:], bins=EDGES[0])
    general = dx.as_forecaster(forest).predict_density
    expected = dx.explain_density(general, still[:1], background=still[1:], bins=EDGES[0])
    assert result.attrs["method"] == "exact"
    assert abs(expected["contribution"]).max() > 0.01
    np.testing.assert_allclose(result["contribution"], expected["contribution"], atol=1e-13)


def test_a_path_through_more_drivers_than_the_walk_can_hold_is_declined():
    X = pd.DataFrame(np.eye(70)).add_prefix("x")
    forecaster = dx.as_model(RandomForestRegressor(1, bootstrap=False)).fit(X, pd.Series(np.arange(70.0)))
    players = [[name] for name in X]
    assert forecaster.shapley_values(0 * X[:1], X, players, payoffs) is None
    assert forecaster.shapley_values(0 * X[:1], X, [list(X)[:35], list(X)[35:]], payoffs) is not None


def test_what_the_forest_refuses_is_refused(trees):
    X, y = trees.sample()
    forest = RandomForestQuantileRegressor(3).fit(X, y)
    with pytest.raises(ValueError, match="infinit"):
        dx.explain_density(forest, X[:1], background=X[1:9].assign(d=[np.inf] + [0] * 7), bins=[0])
    with pytest.raises(TypeError, match="several outcomes"):
        dx.as_forecaster(forest.fit(X, np.column_stack([y, y])))
