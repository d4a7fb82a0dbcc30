import subprocess
import sys

import numpy as np
import pytest
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.ensemble import GradientBoostingRegressor, HistGradientBoostingRegressor
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.linear_model import ARDRegression, BayesianRidge, LinearRegression, QuantileRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import densexplain as dx

EDGES = np.array([15.0, 18.0, 21.0])
LEVELS = [0.9, 0.1, 0.5]


def forecast(model, X):
    return dx.as_forecaster(model).predict_density(X)


def own_cdf(model, X):
    mean, std = model.predict(X, return_std=True)
    return stats.norm.cdf(EDGES[:, None], mean, std).T


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("estimator", [BayesianRidge, ARDRegression])
def test_return_std_gives_a_normal_law_whatever_the_form_of_x(estimator, X, y):
    named, unnamed = estimator().fit(X, y), estimator().fit(X.to_numpy(), y)
    shuffled = X[["c", "a", "b"]].assign(unused=1.0)
    for model, rows in [(named, X), (named, shuffled), (named, X.to_numpy()), (unnamed, X)]:
        np.testing.assert_allclose(forecast(model, rows).cdf(EDGES), own_cdf(named, X))
    with pytest.raises(ValueError, match=r"missing columns .*\['c'\]"):
        forecast(named, X[["a", "b"]])
    with pytest.raises(ValueError, match="in the order of the fit"):
        forecast(unnamed, shuffled)


@pytest.mark.parametrize("normalize_y", [False, True])
def test_a_gaussian_process_gets_its_noise_back(normalize_y, X, y):
    settings = {"optimizer": None, "normalize_y": normalize_y}
    by_alpha = GaussianProcessRegressor(kernels.RBF(2), alpha=0.3, **settings).fit(X, y)
    by_kernel = GaussianProcessRegressor(kernels.RBF(2) + kernels.WhiteKernel(0.3), **settings).fit(X, y)
    many = X.iloc[np.arange(18_000) % len(X)]  # more than one chunk
    expected = np.tile(own_cdf(by_kernel, X), (150, 1))
    np.testing.assert_allclose(forecast(by_alpha, many).cdf(EDGES), expected, atol=1e-8)
    np.testing.assert_allclose(forecast(by_kernel, X).cdf(EDGES), expected[: len(X)], atol=1e-8)


@pytest.mark.parametrize("dtype", [object, "category"])
def test_a_pipeline_with_categories_is_explained_by_its_original_columns(dtype, table, y):
    X = table[["a", "b", "sector"]].astype({"sector": dtype})
    encoder = make_column_transformer((OneHotEncoder(), ["sector"]), remainder=StandardScaler())
    pipeline = make_pipeline(encoder, BayesianRidge()).fit(X, y)
    np.testing.assert_allclose(forecast(pipeline, X).cdf(EDGES), own_cdf(pipeline, X))
    row = X[X["sector"] == "mines"].iloc[:1]
    result = dx.explain_risk(pipeline, row, background=X, measures=dx.risk.Mean())
    expected = pipeline.predict(X.assign(sector="mines")).mean() - pipeline.predict(X).mean()
    assert result["contribution"].sel(driver="sector").item() == pytest.approx(expected)
    dx.testing.check_forecaster(pipeline, X)


def test_a_parameter_search_forecasts_with_its_best_estimator(X, y):
    pipeline = make_pipeline(StandardScaler(), "passthrough", BayesianRidge())
    search = GridSearchCV(pipeline, {"bayesianridge__fit_intercept": [False, True]}, cv=2).fit(X, y)
    np.testing.assert_allclose(forecast(search, X).cdf(EDGES), own_cdf(search.best_estimator_, X))


@pytest.mark.filterwarnings("ignore:Some quantiles cross")
@pytest.mark.parametrize(
    "build",
    [
        lambda level: make_pipeline(StandardScaler(), QuantileRegressor(quantile=level, alpha=0)),
        lambda level: GradientBoostingRegressor(loss="quantile", alpha=level, n_estimators=8),
        lambda level: HistGradientBoostingRegressor(loss="quantile", quantile=level, max_iter=5),
    ],
)
def test_a_dict_of_quantile_models_keeps_their_quantiles(build, X, y):
    models = {level: build(level).fit(X, y) for level in LEVELS}
    own = np.sort([model.predict(X) for model in models.values()], axis=0).T
    np.testing.assert_allclose(forecast(models, X[["b", "c", "a"]]).quantile(sorted(LEVELS)), own)
    with pytest.raises(TypeError, match=r"level 0.1 estimates the 0.9 quantile"):
        dx.as_forecaster({0.1: models[0.9], 0.9: models[0.1]})


@pytest.mark.parametrize("convert", [dx.as_forecaster, dx.as_model])
def test_a_point_forecast_gets_an_error_that_shows_how_to_supply_a_distribution(convert, X, y):
    model = make_pipeline(StandardScaler(), LinearRegression()).fit(X, y)
    with pytest.raises(TypeError, match="LinearRegression gives only point forecasts") as refusal:
        convert(model)
    names = {"model": model, "residuals": y - model.predict(X), "residual_sd": 1.0}
    names |= {"np": np, "scipy": sys.modules["scipy"], "densexplain": dx}
    recipes = [line[line.index("lambda") :] for line in str(refusal.value).splitlines() if "lambda" in line]
    assert len(recipes) == 2
    for recipe in recipes:
        np.testing.assert_allclose(dx.risk.Mean()(forecast(eval(recipe, names), X)), model.predict(X))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda X, y: BayesianRidge(), "not fitted"),
        (lambda X, y: make_pipeline(StandardScaler(), GaussianProcessRegressor()), "not fitted"),
        (lambda X, y: StandardScaler().fit(X), "makes no forecasts"),
        (lambda X, y: GaussianProcessRegressor(alpha=X["c"].to_numpy()).fit(X, y), "one alpha per"),
        (lambda X, y: GaussianProcessRegressor().fit(X, np.c_[y, y]), "several outcomes"),
        (lambda X, y: {level: QuantileRegressor(quantile=level) for level in LEVELS}, "not fitted"),
        (lambda X, y: {5: BayesianRidge(), 95: BayesianRidge()}, "0.05 for 5%"),
        (lambda X, y: dict.fromkeys(LEVELS, GradientBoostingRegressor()), "estimates the mean"),
    ],
)
def test_what_cannot_give_a_distribution_is_refused(build, message, X, y):
    with pytest.raises((TypeError, ValueError), match=message):
        forecast(build(X, y), X)


def test_the_plugin_imports_no_library_until_it_is_handed_a_model():
    script = """
import sys, densexplain_adapters
assert densexplain_adapters.densexplain_adapt(object(), "forecaster") is None
print(*{"sklearn", "statsmodels", "ngboost", "skpro", "quantile_forest", "scipy.stats"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
