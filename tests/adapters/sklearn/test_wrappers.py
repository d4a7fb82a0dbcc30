from types import SimpleNamespace

import numpy as np
import pytest
from lightgbm import LGBMRegressor
from ngboost import NGBRegressor
from scipy import special, stats
from sklearn.compose import TransformedTargetRegressor
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import (
    BaggingRegressor,
    GradientBoostingRegressor,
    RandomForestRegressor,
    StackingRegressor,
)
from sklearn.frozen import FrozenEstimator
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.linear_model import (
    BayesianRidge,
    GammaRegressor,
    LinearRegression,
    QuantileRegressor,
    RidgeClassifier,
)
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import PowerTransformer, QuantileTransformer, StandardScaler
from xgboost import XGBRegressor

import densexplain as dx

pytestmark = pytest.mark.filterwarnings("ignore:Some quantiles cross")

LEVELS = [0.1, 0.5, 0.9]
WRAPPERS = {
    "pipeline": lambda model, X, y: Pipeline([("nothing", "passthrough"), ("model", model)]).fit(X, y),
    "search": lambda model, X, y: GridSearchCV(model, {}, cv=2, scoring="r2").fit(X, y),
    "frozen": lambda model, X, y: FrozenEstimator(model.fit(X, y)),
    "target": lambda model, X, y: TransformedTargetRegressor(model).fit(X, y),
    "nested": lambda model, X, y: make_pipeline(
        FrozenEstimator(TransformedTargetRegressor(make_pipeline(model)).fit(X, y))
    ),
}


def forecast(model, X):
    return dx.as_forecaster(model).predict_density(X)


def light(level):
    return LGBMRegressor(objective="quantile", alpha=level, n_estimators=4, verbose=-1, n_jobs=1)


@pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
def test_every_rule_holds_inside_every_wrapper(wrap, X, y):
    X = X.rename(columns={"a": "oil price"})
    process = GaussianProcessRegressor(alpha=0.3, normalize_y=True, optimizer=None)
    wrapped = forecast(wrap(process, X, y), X.iloc[:, ::-1])
    np.testing.assert_allclose(wrapped.quantile(LEVELS), forecast(process.fit(X, y), X).quantile(LEVELS))

    with pytest.raises(ValueError, match="in the order of the fit"):
        forecast(wrap(NGBRegressor(n_estimators=2, verbose=False), X, y), X.assign(extra=0.0))

    models = {level: wrap(light(level), X, y) for level in LEVELS}
    own = np.sort([model.predict(X) for model in models.values()], axis=0).T
    np.testing.assert_allclose(forecast(models, X.iloc[:, ::-1]).quantile(LEVELS), own)
    with pytest.raises(TypeError, match=r"estimates the 0\.9 quantile"):
        dx.as_forecaster({0.1: models[0.9], 0.9: models[0.1]})
    with pytest.raises(TypeError, match="estimates the mean"):
        dx.as_forecaster(dict.fromkeys(LEVELS, wrap(LinearRegression(), X, y)))


TARGETS = {
    "log": {"func": np.log, "inverse_func": np.exp},
    "falling": {"func": np.reciprocal, "inverse_func": np.reciprocal},
    "negated": {"func": np.negative, "inverse_func": np.negative},
    "logit": {"func": lambda y: special.logit(y / 40), "inverse_func": lambda z: 40 * special.expit(z)},
    "scaled": {"transformer": StandardScaler()},
    "box-cox": {"transformer": PowerTransformer("box-cox")},
    "ranks": {"transformer": QuantileTransformer(n_quantiles=20)},
}


@pytest.mark.parametrize("name", TARGETS)
def test_a_transformed_target_gives_the_law_of_the_outcome(name, X, y):
    model, rows = TransformedTargetRegressor(BayesianRidge(), **TARGETS[name]).fit(X, y), X.iloc[:4]
    mean, std = map(np.asarray, model.regressor_.predict(rows, return_std=True))
    inner = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000, mean[:, None], std[:, None])
    draws = model.transformer_.inverse_transform(inner.reshape(-1, 1)).reshape(inner.shape)
    density, edges = forecast(model, rows), np.array([-1.0, 0, 15, 18, 21, 50])
    np.testing.assert_allclose(density.cdf(edges), (draws[:, :, None] <= edges).mean(axis=1), atol=1e-4)
    np.testing.assert_allclose(density.quantile([0.5])[:, 0], model.predict(rows))
    np.testing.assert_allclose(dx.risk.Mean()(density), draws.mean(axis=1), rtol=1e-4)
    if name in ("log", "negated"):
        dx.testing.check_forecaster(model, rows)


def test_what_falls_below_zero_on_the_scale_of_a_square_root_is_an_atom(table, X):
    model = TransformedTargetRegressor(BayesianRidge(), func=np.sqrt, inverse_func=np.square)
    mean, std = model.fit(X, table["count"]).regressor_.predict(X, return_std=True)
    density = forecast(model, X)
    np.testing.assert_allclose(density.cdf([[-0.01, 0]]), np.c_[0 * mean, stats.norm.cdf(0, mean, std)])
    assert np.all(np.diff(density.quantile([1e-12, 1e-6, 0.01]), axis=1) >= 0)


def test_a_falling_target_mirrors_the_levels(X, y):
    def negated(model):
        return TransformedTargetRegressor(model, **TARGETS["negated"]).fit(X, y)

    models = {0.1: negated(light(0.9)), 0.8: negated(light(0.2))}
    np.testing.assert_allclose(forecast(models, X).quantile([0.1])[:, 0], models[0.1].predict(X))
    at_once = negated(XGBRegressor(objective="reg:quantileerror", quantile_alpha=[0.2, 0.9], n_estimators=2))
    own = np.sort(-at_once.regressor_.predict(X), axis=1)
    np.testing.assert_allclose(forecast(at_once, X).quantile([0.1, 0.8]), own)


def test_a_target_that_cannot_be_undone_is_refused(X, y):
    model = TransformedTargetRegressor(
        BayesianRidge(), func=np.log, inverse_func=np.sinh, check_inverse=False
    )
    with pytest.raises(TypeError, match="cannot be undone"):
        dx.as_forecaster(model.fit(X, y))


@pytest.mark.parametrize("wrap", [TransformedTargetRegressor, lambda model: GridSearchCV(model, {})])
def test_an_unfitted_wrapper_is_refused_whatever_it_holds(wrap, X, y):
    with pytest.raises(TypeError, match="not fitted"):
        dx.as_forecaster(wrap(BayesianRidge().fit(X, y)))


def test_a_frozen_model_says_that_it_is_not_refitted(X, y):
    with pytest.warns(dx.toolkit.DataWarning, match="never refitted"):
        dx.as_model(make_pipeline(FrozenEstimator(BayesianRidge().fit(X, y))))


@pytest.mark.parametrize(
    "model",
    [
        RandomForestRegressor(),
        KNeighborsRegressor(),
        BayesianRidge(),
        NGBRegressor(),
        DummyRegressor(quantile=0.1),
        GradientBoostingRegressor(alpha=0.1),
        BaggingRegressor(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_dict_refuses_every_mean_model(model):
    with pytest.raises(TypeError, match=r"level 0\.1 estimates the mean"):
        dx.as_model({0.1: model, 0.9: model})


@pytest.mark.parametrize(
    "ensemble",
    [
        lambda last: BaggingRegressor(last, 2),
        lambda last: StackingRegressor([("mean", LinearRegression())], last, cv=2),
    ],
)
def test_an_ensemble_has_the_level_of_its_last_members(ensemble, X, y):
    models = {level: ensemble(QuantileRegressor(quantile=level)).fit(X, y) for level in (0.1, 0.9)}
    np.testing.assert_allclose(forecast(models, X).quantile([0.9])[:, 0], models[0.9].predict(X))


def test_levels_that_give_a_point_mass_are_an_error(X):
    middle = SimpleNamespace(predict=lambda X: X["a"])
    with pytest.raises(ValueError, match="point mass"):
        forecast({0.1: middle, 0.9: middle}, X)
    with pytest.warns(dx.toolkit.DataWarning, match="some rows"):
        forecast({0.1: middle, 0.9: SimpleNamespace(predict=lambda X: X["a"].abs())}, X)


@pytest.mark.parametrize(
    "model", [GammaRegressor(), RidgeClassifier(), TransformedTargetRegressor(**TARGETS["log"])]
)
def test_a_model_of_another_family_is_not_advised_to_add_errors(model):
    with pytest.raises(TypeError, match="only point forecasts") as refusal:
        dx.as_model(model)
    assert "residual" not in str(refusal.value)
