"""All rows of a call at once, against every mix and against shap."""

import numpy as np
import pandas as pd
import pytest
import shap
import xarray as xr
import xgboost as xgb
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import RandomForestRegressor

import densexplain as dx
from densexplain.explain.solvers import at_once
from densexplain.shapley.exact import shapley_values
from densexplain_adapters.trees.parameter_game import ParameterGame
from tests.trees.test_boosters import MODELS, cat, fitted, gradient, histogram, light, natural

pytestmark = pytest.mark.filterwarnings("ignore:Some quantiles cross")
UPPER = dx.risk.Quantile(0.9)


@pytest.fixture(scope="module")
def wide():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(500, 30))).add_prefix("x")
    return X, X["x0"] + X["x1"] * X["x2"] + np.exp(X["x3"] / 3) * rng.normal(size=len(X))


@pytest.mark.parametrize("name", MODELS)
def test_the_parameters_values_and_walks_are_those_of_every_mix(name, trees):
    model, missing, categories = MODELS[name]
    X, y = trees.sample(missing=bool(missing), categories=categories)
    forecaster = dx.as_forecaster(fitted(model, X, y))
    players = [["a", "d"], ["b"], [column for column in ("c", "kind") if column in X]]
    rows, background = X[:6], X[6:20]
    game = forecaster.parameter_game(rows, background, players)
    mixed = pd.concat([trees.every_mix(rows[at : at + 1], background, players)[2] for at in range(6)])
    raw = forecaster.raw(mixed).reshape(6, 8, len(background), -1)
    # Some releases of XGBoost sort their quantiles, which leaves their sum as it is.
    same = (lambda values: values.sum(axis=-1)) if "xgboost" in name else np.asarray
    tolerance = 2e-5 if "xgboost" in name else 1e-12

    expected = np.array([shapley_values(own.mean(axis=1)) for own in raw])
    np.testing.assert_allclose(same(game.shapley_values()), same(expected), rtol=0, atol=tolerance)
    walks = game.walks(np.arange(6), np.arange(6) * 2, np.tile([2, 3, 1], (6, 1)))
    expected = raw[np.arange(6), :, np.arange(6) * 2][:, [0b000, 0b100, 0b101, 0b111]]
    np.testing.assert_allclose(same(walks), same(expected), rtol=0, atol=tolerance)
    low, high = game.limits()
    assert (same(low) - tolerance <= same(raw)).all()
    assert (same(raw) <= same(high) + tolerance).all()


LONE = {
    "lightgbm": light(0.9),
    "xgboost": xgb.XGBRegressor(
        objective="reg:quantileerror", quantile_alpha=0.9, n_estimators=8, enable_categorical=True
    ),
    "catboost": cat("Quantile:alpha=0.9", cat_features=["kind"], max_ctr_complexity=1),
    "histogram boosting": histogram(0.9),
    "gradient boosting": gradient(0.9),
}


@pytest.mark.parametrize("name", LONE)
def test_a_lone_quantile_model_explains_its_own_level_and_nothing_else(name, trees):
    X, y = trees.sample(missing=name != "gradient boosting", categories=name != "gradient boosting")
    model = LONE[name].fit(X, y)
    asked = {"background": X[20:50], "groups": {"a and d": ["a", "d"]}, "measures": UPPER}
    result = dx.explain_risk(model, X[:12], **asked)
    expected = dx.explain_risk(lambda rows: dx.Samples(model.predict(rows)[:, None]), X[:12], **asked)
    assert result.attrs["model_rows"] == 12 + 30
    xr.testing.assert_allclose(result, expected, rtol=0, atol=1e-5 if name == "xgboost" else 1e-12)
    total = result["baseline"] + result["contribution"].sum("driver")
    np.testing.assert_allclose(total.squeeze(), model.predict(X[:12]), rtol=0, atol=1e-12)
    for other in (dx.risk.Quantile(0.5), dx.risk.Mean(), dx.risk.Probability(lower=0)):
        with pytest.raises(TypeError, match=r"one quantile, at level 0\.9.*Quantile\(0\.9\)"):
            dx.explain_risk(model, X[:2], background=X[20:50], measures=other)
    with pytest.raises(TypeError, match="one quantile"):
        dx.explain_density(model, X[:2], background=X[20:50])


def test_thirty_drivers_are_exact_and_agree_with_shap_in_runs_of_any_length(wide, monkeypatch):
    X, y = wide
    model, background = light(0.9, n_estimators=20).fit(X, y), X[:40]
    result = dx.explain_risk(model, X[200:], background=background, measures=UPPER, method="exact")
    peer = shap.TreeExplainer(model, background, feature_perturbation="interventional")
    np.testing.assert_allclose(result["contribution"].squeeze(), peer.shap_values(X[200:]), atol=1e-6)
    monkeypatch.setattr(at_once, "_ROWS_TOGETHER", 7)
    in_runs = dx.explain_risk(model, X[200:], background=background, measures=UPPER)
    xr.testing.assert_allclose(in_runs, result, rtol=0, atol=1e-13)


def test_each_row_meets_its_own_background(wide):
    X, y = wide
    model = light(0.9).fit(X, y)
    result = dx.explain_risk(model, X[30:33], background=dx.Expanding(X), measures=UPPER)
    change = dx.explain_change(model, X[30:33], previous=X[29:32].set_axis(X.index[30:33]), measures=UPPER)
    for found, background in ((result, X[:32]), (change, X[31:32])):
        alone = dx.explain_risk(model, X[32:33], background=background, measures=UPPER)
        assert found.attrs["method"] == "exact"
        np.testing.assert_allclose(found["contribution"][-1], alone["contribution"][0], atol=1e-13)


def test_a_forests_rows_together_are_its_rows_one_by_one(wide):
    X, y = wide
    forest = dx.as_model(RandomForestRegressor(5, min_samples_leaf=2, random_state=0)).fit(X, y)
    asked = {"background": X[:300], "bins": [-1, 0, 2]}
    together = dx.explain_density(forest, X[300:], **asked)
    for at in (0, 77, 199):
        alone = dx.explain_density(forest, X[300 + at : 301 + at], **asked)
        xr.testing.assert_allclose(together.isel(row=[at]), alone, rtol=0, atol=1e-13)
    # A measure that is not linear is solved row by row, beside one that is.
    asked = {"background": X[:5], "groups": {"rest": list(X)[2:]}, "measures": [UPPER, dx.risk.Mean()]}
    xr.testing.assert_allclose(
        *(dx.explain_risk(one, X[5:9], **asked) for one in (forest, forest.predict_density))
    )


def test_the_mean_of_ngboost_is_exact_for_any_number_of_drivers(wide):
    X, y = wide
    model = natural().fit(X, y)
    result = dx.explain_risk(model, X[:3], background=X[3:9], measures=dx.risk.Mean())
    sampled = dx.explain_risk(model, X[:3], background=X[3:9], measures=dx.risk.Mean(), method="sampling")
    assert result.attrs["method"] == "exact"
    assert (abs(result["contribution"] - sampled["contribution"]) <= 5 * sampled["stderr"] + 1e-9).all()


def crossing(X, y):
    return {level: light(level, n_estimators=25, learning_rate=0.3).fit(X, y) for level in (0.2, 0.7, 0.9)}


def transformed(X, y):
    return TransformedTargetRegressor(light(0.9), func=np.log, inverse_func=np.exp).fit(X, np.exp(y / 4))


@pytest.mark.parametrize("make", [crossing, transformed])
def test_what_is_not_linear_is_sampled_without_bias_and_with_honest_errors(make, wide):
    X, y = wide[0].iloc[:, :9], wide[1]
    forecaster = dx.as_forecaster(make(X, y))
    asked = {"X": X[:30], "background": X[100:120], "measures": UPPER}
    exact = dx.explain_risk(forecaster, **asked, method="exact")
    found = dx.explain_risk(forecaster, **asked, budget=1200)
    plain = dx.explain_risk(forecaster, **asked, budget=1200, method="sampling")
    assert found.attrs["method"] == "sampling"
    for name in ("forecast", "baseline"):
        np.testing.assert_allclose(found[name], exact[name], atol=1e-12)
    errors, plain_errors = (one["contribution"] - exact["contribution"] for one in (found, plain))
    np.testing.assert_allclose(errors.sum("driver"), 0, atol=1e-12)
    assert 0 < (errors**2).mean() < (plain_errors**2).mean()
    assert (abs(errors) < 2 * found["stderr"]).mean() > 0.9
    assert 0.1 < (errors**2).sum() / (found["stderr"] ** 2).sum() < 1.5


def test_sampling_the_remainder_is_seeded_and_heeds_a_precision(wide):
    X, y = wide
    asked = {"forecaster": crossing(X, y), "X": X[:4], "background": X[100:120], "measures": UPPER}
    xr.testing.assert_identical(dx.explain_risk(**asked), dx.explain_risk(**asked))
    assert 0 < dx.explain_risk(**asked, precision=3e-3)["stderr"].max() <= 3e-3
    with pytest.warns(dx.toolkit.AccuracyWarning, match="used its budget of 2,000"):
        assert dx.explain_risk(**asked, precision=1e-9, budget=2000).attrs["model_rows"] <= 4 * 2000 + 24


def test_a_wrong_shortcut_is_caught(wide, monkeypatch):
    X, y = wide
    right = ParameterGame.shapley_values
    monkeypatch.setattr(ParameterGame, "shapley_values", lambda game: 1.01 * right(game))
    for model in (light(0.9).fit(X, y), crossing(X, y)):
        with pytest.raises(ValueError, match="parameter_game gives"):
            dx.explain_risk(model, X[:3], background=X[3:9], measures=UPPER)
