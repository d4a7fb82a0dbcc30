import pickle

import lightgbm as lgb
import numpy as np
import pandas as pd
import pytest
import xgboost as xgb
from catboost import CatBoostRegressor
from ngboost import NGBRegressor, distns
from packaging.version import Version
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.decomposition import PCA
from sklearn.ensemble import GradientBoostingRegressor, HistGradientBoostingRegressor
from sklearn.linear_model import QuantileRegressor, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, PolynomialFeatures, StandardScaler

import densexplain as dx
from densexplain_adapters.trees import boosters

pytestmark = pytest.mark.filterwarnings("ignore:Some quantiles cross")
LEVELS = [0.1, 0.5, 0.9]


def light(level, **settings):
    small = {"n_estimators": 8, "min_child_samples": 4, "min_data_per_group": 4, "cat_smooth": 1}
    return lgb.LGBMRegressor(objective="quantile", alpha=level, verbose=-1, n_jobs=1, **small | settings)


def extreme(**settings):
    small = {"n_estimators": 8, "max_depth": 4, "enable_categorical": True, "n_jobs": 1}
    return xgb.XGBRegressor(objective="reg:quantileerror", quantile_alpha=LEVELS, **small | settings)


def cat(loss="MultiQuantile:alpha=0.1,0.5,0.9", **settings):
    small = {"iterations": 12, "depth": 4, "learning_rate": 0.3, "thread_count": 1}
    return CatBoostRegressor(loss_function=loss, verbose=0, allow_writing_files=False, **small | settings)


def natural(**settings):
    return NGBRegressor(n_estimators=10, learning_rate=0.2, verbose=False, random_state=0, **settings)


def per_level(make):
    return {level: make(level) for level in LEVELS}


def gradient(level, **settings):
    return GradientBoostingRegressor(loss="quantile", alpha=level, n_estimators=8, random_state=0, **settings)


def histogram(level):
    return HistGradientBoostingRegressor(loss="quantile", quantile=level, max_iter=8, min_samples_leaf=4)


def fitted(model, X, y):
    if isinstance(model, dict):
        return {level: member.fit(X, y) for level, member in model.items()}
    return model.fit(X, y)


def one_hot():
    encoder = OneHotEncoder(handle_unknown="ignore")
    return make_column_transformer((encoder, ["kind"]), remainder=StandardScaler(), sparse_threshold=1)


NUMBERS = ["a", "b", "c", "d"]
# The model, the columns in which it takes missing values, and whether it is given categories.
MODELS = {
    "ngboost": (natural(), True, False),
    "ngboost, sampled columns": (natural(col_sample=0.5, minibatch_frac=0.7, Dist=distns.T), False, False),
    "gradient boosting": (per_level(gradient), False, False),
    "gradient boosting from zero": (per_level(lambda level: gradient(level, init="zero")), False, False),
    "histogram boosting": (per_level(histogram), True, True),
    "lightgbm": (per_level(light), True, True),
    "lightgbm, zero is missing": (per_level(lambda level: light(level, zero_as_missing=True)), True, False),
    "lightgbm, nothing is missing": (per_level(lambda level: light(level, use_missing=False)), True, False),
    "lightgbm, dart": (per_level(lambda level: light(level, boosting_type="dart")), True, False),
    "lightgbm, forest": (
        per_level(lambda level: light(level, boosting_type="rf", subsample=0.6, subsample_freq=1)),
        True,
        False,
    ),
    "lightgbm, no splits": (per_level(lambda level: light(level, min_child_samples=999)), True, False),
    "xgboost": (extreme(), True, True),
    "xgboost, one category a split": (extreme(max_cat_to_onehot=99), True, True),
    "xgboost, zero is missing": (extreme(missing=0.0), False, False),
    "xgboost, pruned forests": (extreme(num_parallel_tree=2, gamma=0.5, tree_method="approx"), True, False),
    "xgboost, vectors in leaves": (extreme(multi_strategy="multi_output_tree"), True, False),
    "xgboost, dart": (extreme(booster="dart", rate_drop=0.3), True, False),
    "xgboost, sparse pipeline": (make_pipeline(one_hot(), extreme()), NUMBERS, True),
    "catboost": (cat(), True, False),
    "catboost, uncertainty": (cat("RMSEWithUncertainty", nan_mode="Max"), True, False),
    "catboost, one-hot": (cat(cat_features=["kind"], one_hot_max_size=9), NUMBERS, True),
    "catboost, statistics": (cat(cat_features=["kind"], max_ctr_complexity=1), NUMBERS, True),
    "catboost, not symmetric": (cat("RMSEWithUncertainty", grow_policy="Lossguide"), True, False),
    "pipeline": (per_level(lambda level: make_pipeline(one_hot(), light(level))), NUMBERS, True),
}


def raw_both_ways(forecaster, row, background, players, masks, rows):
    """The raw values from the tables of coalitions, and row by row."""
    mixed = forecaster.mixed_densities(row, background, players)
    tables = [part.table(0, 2 ** len(players)) for part in mixed.parts]
    by_row = [part.row_by_row(masks, rows) for part in mixed.parts]
    return np.concatenate(tables, axis=2).reshape(len(rows), -1), np.hstack(by_row)


@pytest.mark.parametrize("name", MODELS)
def test_every_mix_is_what_the_library_predicts(name, trees):
    model, missing, categories = MODELS[name]
    X, y = trees.sample(missing=bool(missing), categories=categories)
    forecaster = dx.as_forecaster(fitted(model, X, y))
    thresholds = (
        dict.fromkeys(X, ()) if "pipeline" in name else trees.thresholds(forecaster._ensembles, list(X))
    )
    library = (
        (lambda mixed: model.pred_param(mixed[list(X)].to_numpy())) if "ngboost" in name else forecaster.raw
    )

    for seed in range(2 if "pipeline" in name else 6):
        game = trees.game(seed, X, thresholds, missing=missing)
        if "ngboost" in name:  # it keeps no names
            game = game[0][list(X)], game[1][list(X)], game[2]
        masks, rows, mixed = trees.every_mix(*game)
        from_tables, by_row = raw_both_ways(forecaster, *game, masks, rows)
        expected, tolerance = library(mixed), 1e-13
        if "xgboost" in name:  # which sorts its quantiles in some releases
            expected, tolerance = np.sort(expected), 5e-6
        np.testing.assert_allclose(from_tables, expected, rtol=0, atol=tolerance)
        np.testing.assert_allclose(by_row, expected, rtol=0, atol=tolerance)


def test_ngboost_is_read_to_the_last_digit(trees):
    X, y = trees.sample(missing=True)
    model = natural(col_sample=0.75).fit(X, y)
    np.testing.assert_array_equal(dx.as_forecaster(model).raw(X), model.pred_param(X.to_numpy()))
    with pytest.raises(ValueError, match="infinity"):
        dx.as_forecaster(model).predict_density(X.assign(b=np.inf))


def test_trees_after_the_best_iteration_count_as_they_do_in_the_library(trees):
    X, y = trees.sample()
    held_out = {"eval_set": [(X[120:], y[120:])], "verbose": False}
    model = extreme(n_estimators=60, early_stopping_rounds=3).fit(X[:120], y[:120], **held_out)
    native = {
        level: lgb.train(
            {"objective": "quantile", "alpha": level, "verbose": -1, "learning_rate": 0.6},
            lgb.Dataset(X[:120], y[:120]),
            valid_sets=[lgb.Dataset(X[120:], y[120:])],
            callbacks=[lgb.early_stopping(2, verbose=False)],
            keep_training_booster=True,
        )
        for level in LEVELS
    }
    assert model.best_iteration + 1 < model.get_booster().num_boosted_rounds()
    assert native[0.5].best_iteration < native[0.5].num_trees()
    game = X[:1], X[1:6], [[name] for name in X]
    masks, rows, mixed = trees.every_mix(*game)
    for given in (model, model.get_booster(), native):
        forecaster = dx.as_forecaster(given)
        expected = forecaster.raw(mixed) if given is native else np.sort(forecaster.raw(mixed))
        for found in raw_both_ways(forecaster, *game, masks, rows):
            np.testing.assert_allclose(found, expected, rtol=0, atol=5e-6)


def test_runs_of_coalitions_and_a_long_background_give_the_same_as_the_library(trees, monkeypatch):
    X, y = trees.sample(n=301)
    X = X.join(X.add_suffix("2")[::-1].set_axis(X.index)).iloc[:, :6]
    forecaster = dx.as_forecaster(fitted(per_level(light), X, y + X["a2"] * X["b2"]))
    game = X[:1], X[1:], [[name] for name in X]
    masks, rows, mixed = trees.every_mix(*game)
    monkeypatch.setattr(boosters, "_TABLE_ROWS", 16 * 300)
    densities = pickle.loads(pickle.dumps(forecaster.mixed_densities(*game)))
    for batch in np.array_split(np.arange(len(rows)), 5):
        expected = forecaster.predict_density(mixed.iloc[batch]).quantiles
        np.testing.assert_allclose(
            densities(masks[batch], rows[batch]).quantiles, expected, rtol=0, atol=1e-13
        )
    assert densities._latest[0] == 48


@pytest.mark.filterwarnings("ignore:For some rows every level")
@pytest.mark.parametrize(
    "model",
    [
        pytest.param(
            extreme(n_estimators=80, learning_rate=0.5),
            marks=pytest.mark.skipif(
                Version(xgb.__version__) >= Version("3.3"), reason="later releases' quantiles do not tie"
            ),
        ),
        per_level(lambda level: light(level, n_estimators=80, learning_rate=0.5)),
    ],
    ids=["xgboost", "lightgbm"],
)
def test_an_atom_on_the_edge_of_a_bin_stays_on_its_side(model, trees):
    X = trees.sample()[0][["a", "b", "c"]]
    count = 1.0 * (X["a"] > 0) + 2 * (X["b"] > 0) * (X["c"] > 0)
    forecaster = dx.as_forecaster(fitted(model, X, count))
    game, edges = (X[:1], X[1:], [["a"], ["b"], ["c"]]), np.arange(4.0)[None]
    masks, rows, mixed = trees.every_mix(*game)
    expected = forecaster.predict_density(mixed)
    assert np.mean(np.diff(expected.quantiles).min(axis=1) < 1e-15) > 0.1
    found = forecaster.mixed_densities(*game)(masks, rows)
    np.testing.assert_allclose(found.cdf(edges), expected.cdf(edges), atol=1e-4)


UNREADABLE = {
    "a linear base learner": natural(Base=Ridge()),
    "a model to start from": per_level(lambda level: gradient(level, init=QuantileRegressor(quantile=level))),
    "linear leaves": per_level(lambda level: light(level, linear_tree=True)),
    "a squared sum": per_level(lambda level: light(level, reg_sqrt=True)),
    "a level without trees": {0.1: gradient(0.1), 0.9: QuantileRegressor(quantile=0.9)},
    "principal components": make_pipeline(PCA(2), natural()),
    "products of columns": make_pipeline(
        make_column_transformer((PolynomialFeatures(), ["a", "b"])), extreme()
    ),
    "categories in combination": cat(cat_features=["kind", "sign"], one_hot_max_size=1, max_ctr_complexity=4),
}


@pytest.mark.parametrize("name", UNREADABLE)
def test_what_cannot_be_read_is_declined_and_still_explained(name, trees):
    X, y = trees.sample(categories="categories" in name)
    if "kind" in X:
        X["sign"] = pd.Categorical(X["c"] > 0).rename_categories(["down", "up"])
    forecaster = dx.as_forecaster(fitted(UNREADABLE[name], X, y))
    offered = getattr(forecaster, "mixed_densities", lambda *game: None)
    assert offered(X[:1], X[1:5], [[name] for name in X]) is None
    result = dx.explain_density(forecaster, X[:1], background=X[1:5], bins=[0])
    below = forecaster.predict_density(X[:5]).cdf([[0.0]])[:, 0]
    assert result["contribution"][0, :, 0].sum().item() == pytest.approx(below[0] - below[1:].mean())


def test_a_model_that_was_fitted_again_is_not_explained_by_its_old_trees(trees):
    X, y = trees.sample()
    forecaster, game = dx.as_forecaster(model := extreme().fit(X, y)), (X[:1], X[1:5], [["a", "b", "c", "d"]])
    assert forecaster.mixed_densities(*game) is not None
    model.fit(X, -y)
    assert forecaster.mixed_densities(*game) is None


@pytest.mark.usefixtures("sampling_small_games")
@pytest.mark.parametrize("method", ["exact", "sampling"])
def test_an_explanation_is_that_of_the_general_path(method, trees, monkeypatch):
    X, y = trees.sample(missing=True)
    positive = TransformedTargetRegressor(natural(), func=np.log, inverse_func=np.exp)
    forecaster = dx.as_model(positive).fit(X, np.exp(y / 4))
    asked = {
        "measures": [dx.risk.Quantile(0.9), dx.risk.Probability(lower=1)],
        "method": method,
        "budget": 2000,
    }
    asked |= {"background": pd.DataFrame(X[2:40].to_numpy())}
    general = dx.explain_risk(forecaster.predict_density, X[:2].to_numpy(), **asked)
    monkeypatch.setattr(type(forecaster), "fewest_mixed_rows", 0)
    calls, original = [], boosters.MixedDensities.__call__
    monkeypatch.setattr(
        boosters.MixedDensities, "__call__", lambda *given: calls.append(1) or original(*given)
    )
    quick = dx.explain_risk(forecaster, X[:2].to_numpy(), **asked)
    np.testing.assert_allclose(quick["contribution"], general["contribution"], atol=1e-10)
    assert calls
