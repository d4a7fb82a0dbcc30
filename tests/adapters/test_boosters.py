import pickle

import catboost
import lightgbm
import numpy as np
import pytest
import xgboost
from scipy import stats
from sklearn.ensemble import GradientBoostingRegressor, VotingRegressor
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline

import densexplain as dx

pytestmark = pytest.mark.filterwarnings("ignore:Some quantiles cross")

LEVELS = [0.1, 0.5, 0.9]
SPACED = {"a": "oil price", "b": "output gap", "c": 7}


def light(level, **settings):
    settings = {"objective": "quantile", "alpha": level, "verbose": -1} | settings
    return lightgbm.LGBMRegressor(n_estimators=6, min_child_samples=5, n_jobs=1, **settings)


def extreme(levels, objective="reg:quantileerror"):
    return xgboost.XGBRegressor(
        objective=objective,
        quantile_alpha=levels,
        n_estimators=6,
        max_depth=2,
        n_jobs=1,
        enable_categorical=True,
    )


def cat(loss, **settings):
    settings |= {"verbose": 0, "allow_writing_files": False}
    return catboost.CatBoostRegressor(loss_function=loss, iterations=6, depth=2, thread_count=1, **settings)


QUANTILE_FORMS = {
    "lightgbm": lambda: {level: light(level) for level in LEVELS},
    "xgboost": lambda: {level: extreme(level) for level in LEVELS},
    "xgboost at once": lambda: extreme(LEVELS),
    "catboost": lambda: {level: cat(f"Quantile:alpha={level}") for level in LEVELS},
    "catboost at once": lambda: cat("MultiQuantile:alpha=0.1,0.5,0.9"),
}


def each(models, change):
    return (
        {level: change(one) for level, one in models.items()} if isinstance(models, dict) else change(models)
    )


def own_quantiles(models, X):
    values = each(models, lambda model: model.predict(X))
    return np.sort(np.column_stack(list(values.values())) if isinstance(values, dict) else values, axis=1)


def quantiles(models, X):
    return dx.as_forecaster(models).predict_density(X).quantile(LEVELS)


def saved_and_loaded(model, folder):
    """As the library's native object, which has lost the settings of the wrapper."""
    path = str(folder / "model.json")
    if isinstance(model, lightgbm.LGBMRegressor):
        return lightgbm.Booster(model_str=model.booster_.model_to_string())
    model.save_model(path)
    is_xgboost = isinstance(model, xgboost.XGBRegressor)
    return xgboost.Booster(model_file=path) if is_xgboost else catboost.CatBoost().load_model(path)


@pytest.mark.parametrize("form", QUANTILE_FORMS)
def test_quantiles_are_the_librarys_own_and_columns_go_by_name(form, X, y, tmp_path):
    X = X.rename(columns=SPACED)
    fitted = each(QUANTILE_FORMS[form](), lambda model: model.fit(X, y))
    own = own_quantiles(fitted, X)
    for models in (fitted, each(fitted, lambda model: saved_and_loaded(model, tmp_path))):
        for rows in (X, X.iloc[:, ::-1].assign(unused=1.0), X.to_numpy()):
            np.testing.assert_allclose(quantiles(models, rows), own)
        with pytest.raises(ValueError, match=r"missing columns.*oil.price"):
            quantiles(models, X.rename(columns={"oil price": "gas"}))
    dx.testing.check_forecaster(fitted, X)


@pytest.mark.parametrize("form", QUANTILE_FORMS)
def test_without_names_the_width_is_checked(form, X, y, tmp_path):
    fitted = each(QUANTILE_FORMS[form](), lambda model: model.fit(X.to_numpy(), y))
    for models in (fitted, each(fitted, lambda model: saved_and_loaded(model, tmp_path))):
        np.testing.assert_allclose(quantiles(models, X), own_quantiles(fitted, X.to_numpy()))
        for wide in (X.assign(extra=0.0), X.assign(extra=0.0).to_numpy()):
            with pytest.raises(ValueError, match="in the order of the fit"):
                quantiles(models, wide)


@pytest.mark.parametrize("form", QUANTILE_FORMS)
def test_as_a_model_it_gives_the_librarys_own_fit(form, X, y):
    templates = QUANTILE_FORMS[form]()
    forecaster = pickle.loads(pickle.dumps(dx.as_model(templates).fit(X, y)))
    with pytest.raises(TypeError, match="not fitted"):
        dx.as_forecaster(templates)
    own = own_quantiles(each(templates, lambda model: model.fit(X, y)), X)
    np.testing.assert_allclose(quantiles(forecaster, X), own)


def test_catboosts_uncertainty_is_a_normal_law_with_its_variance(X, y, tmp_path):
    model = cat("RMSEWithUncertainty").fit(X, y)
    mean, variance = model.predict(X).T
    own = stats.norm.ppf(LEVELS, mean[:, None], np.sqrt(variance)[:, None])
    for form in (model, saved_and_loaded(model, tmp_path), dx.as_model(model).fit(X, y)):
        np.testing.assert_allclose(quantiles(form, X[["c", "a", "b"]]), own)
    dx.testing.check_forecaster(model, X)


@pytest.mark.parametrize("form", ["lightgbm", "xgboost at once", "catboost"])
def test_categories_and_missing_values_reach_the_library(form, table, y):
    X = table[["sector", "a"]].astype({"sector": "category"})
    X.iloc[::7, 1] = np.nan
    models = QUANTILE_FORMS[form]()
    if form == "catboost":
        models = {level: cat(f"Quantile:alpha={level}", cat_features=["sector"]) for level in LEVELS}
    forecaster = dx.as_model(models).fit(X, y)
    own = own_quantiles(each(models, lambda model: model.fit(X, y)), X)
    np.testing.assert_allclose(quantiles(forecaster, X[["a", "sector"]]), own)
    dx.testing.check_forecaster(models, X)


def test_a_refit_prints_nothing_and_leaves_no_folder(X, y, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    dx.as_model(catboost.CatBoost({"loss_function": "RMSEWithUncertainty", "iterations": 2})).fit(X, y)
    dx.as_model({level: light(level, verbose=None) for level in LEVELS}).fit(X, y)
    assert (capfd.readouterr().out, list(tmp_path.iterdir())) == ("", [])


@pytest.mark.parametrize("is_fitted", [False, True])
@pytest.mark.parametrize(
    ("build", "aim"),
    [
        (lambda: light(0.1, objective=None), "the mean"),
        (lambda: light(0.1, objective="huber"), "the mean"),
        (lambda: light(0.1, objective="l1"), "the 0.5 quantile"),
        (
            lambda: lightgbm.LGBMRegressor(objective="quantile", n_estimators=2, verbose=-1),
            "the 0.9 quantile",
        ),
        (lambda: extreme(None, "reg:squarederror"), "the mean"),
        (lambda: extreme(0.2), "the 0.2 quantile"),
        (lambda: extreme([0.1, 0.9]), "by itself"),
        (lambda: cat("RMSE"), "the mean"),
        (lambda: cat("Expectile:alpha=0.1"), "the mean"),
        (lambda: cat("Quantile"), "the 0.5 quantile"),
    ],
)
def test_a_dict_refuses_a_mean_or_another_level(build, aim, is_fitted, X, y, tmp_path):
    model = saved_and_loaded(build().fit(X, y), tmp_path) if is_fitted else build()
    with pytest.raises(TypeError, match=f"level 0.1 .*{aim}"):
        (dx.as_forecaster if is_fitted else dx.as_model)({0.1: model, 0.9: model})


def test_columns_that_lightgbm_spells_alike_are_refused(X, y):
    X = X.rename(columns=SPACED)
    models = {level: light(level).fit(X, y) for level in LEVELS}
    with pytest.raises(ValueError, match="cannot tell the columns"):
        quantiles(models, X.assign(oil_price=0.0))


def test_a_vote_with_lightgbm_in_it_keeps_the_names_as_they_were(X, y):
    X = X.rename(columns={"a": "oil price"})
    votes = {
        level: VotingRegressor(
            [
                ("own", GradientBoostingRegressor(loss="quantile", alpha=level, n_estimators=3)),
                ("other", light(level)),
            ]
        ).fit(X, y)
        for level in LEVELS
    }
    own = np.sort([vote.predict(X) for vote in votes.values()], axis=0).T
    np.testing.assert_allclose(quantiles(votes, X.iloc[:, ::-1]), own)


def test_catboost_with_categories_is_refitted_in_a_pipeline(table, y):
    X, imputer = (
        table[["a", "sector"]],
        SimpleImputer(strategy="most_frequent").set_output(transform="pandas"),
    )
    pipeline = make_pipeline(imputer, cat("MultiQuantile:alpha=0.1,0.5,0.9", cat_features=["sector"]))
    own = np.sort(pipeline.fit(X, y).predict(X))
    refit = dx.as_model(pipeline.fit(X[:30], y[:30])).fit(X, y)
    np.testing.assert_allclose(quantiles(refit, X), own)


def test_refusals_name_what_to_pass(table, X, y):
    with pytest.raises(TypeError, match=r"one quantile, at level 0\.1"):
        dx.measure_density(light(0.1).fit(X, y), X)
    with pytest.raises(TypeError, match="pass its settings to LGBMRegressor"):
        dx.as_model(extreme(LEVELS).fit(X, y).get_booster())
    with pytest.raises(TypeError, match=r"scipy\.stats\.poisson") as refusal:
        dx.as_forecaster(light(0.5, objective="poisson").fit(X, table["count"]))
    assert "stats.norm" not in str(refusal.value)
