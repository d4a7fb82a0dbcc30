import numpy as np
import pandas as pd
import pytest
from ngboost import NGBRegressor, distns
from quantile_forest import RandomForestQuantileRegressor
from scipy import stats
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from skpro import distributions
from skpro.regression.binned import HistBinnedProbaRegressor
from skpro.regression.bootstrap import BootstrapRegressor
from skpro.regression.compose import TransformedTargetRegressor
from skpro.regression.linear import BayesianRidge, PoissonRegressor
from skpro.regression.residual import ResidualDouble

import densexplain as dx

EDGES = np.array([2.0, 17.0, 20.0])


def residual_double(family, **settings):
    # The keyword for the family differs between skpro's releases; its position does not.
    return ResidualDouble(LinearRegression(), None, "absolute", family, **settings)


def forecast(model, X):
    return dx.as_forecaster(model).predict_density(X)


@pytest.mark.parametrize("family", ["Normal", "LogNormal", "T", "Laplace", "Poisson"])
def test_ngboost_gives_its_own_cdf(family, table, X):
    outcome = table["count" if family == "Poisson" else "y"]
    model = NGBRegressor(getattr(distns, family), n_estimators=5, learning_rate=0.1, verbose=False)
    rows = X.iloc[:3]  # as many as edges
    own = model.fit(X, outcome).pred_dist(rows)
    np.testing.assert_allclose(forecast(model, rows).cdf(EDGES), np.array([own.cdf(y) for y in EDGES]).T)
    with pytest.raises(ValueError, match="in the order of the fit"):
        forecast(model, X.assign(extra=0))


def test_ngboost_at_the_end_of_a_pipeline(X, y):
    pipeline = make_pipeline(StandardScaler(), NGBRegressor(n_estimators=5, verbose=False)).fit(X, y)
    np.testing.assert_allclose(dx.risk.Mean()(forecast(pipeline, X[["c", "b", "a"]])), pipeline.predict(X))


@pytest.mark.parametrize(
    "model",
    [
        *(residual_double(name) for name in ["Normal", "Laplace", "Cauchy"]),
        residual_double("t", distr_params={"df": 5}),
        BootstrapRegressor(LinearRegression(), n_bootstrap_samples=5, random_state=0),
    ],
)
def test_skpro_gives_its_own_cdf_also_for_repeated_labels(model, X, y):
    X, y = X.reset_index(drop=True), y.reset_index(drop=True)
    own = model.fit(X, y).predict_proba(X.iloc[:3])
    expected = np.hstack([own.cdf(np.full((3, 1), edge)) for edge in EDGES]).astype(float)
    rows = X.iloc[[2, 0, 0, 1], ::-1]
    np.testing.assert_allclose(forecast(model, rows).cdf(EDGES), expected[[2, 0, 0, 1]], atol=1e-9)


COLUMN = np.array([[1.0], [2.0], [3.0]])
QUANTILES = pd.DataFrame(
    {"y": [1.0, 0, 5, 2, 1, 6, 4, 3, 19]}, pd.MultiIndex.from_product([[0.1, 0.5, 0.6], [2, 0, 1]])
)


@pytest.mark.parametrize(
    "law",
    [
        distributions.LogNormal(COLUMN, 0.5),
        distributions.Gamma(COLUMN, 0.5),
        distributions.Poisson(COLUMN),
        distributions.Logistic(COLUMN, 4),
        distributions.Weibull(COLUMN, 1.5),
        distributions.QPD_Empirical(QUANTILES),
    ],
    ids=lambda law: type(law).__name__,
)
def test_skpros_other_distributions(law):
    density = dx.as_density(law)
    expected = np.hstack([law.cdf(np.full((3, 1), edge)) for edge in EDGES]).astype(float)
    np.testing.assert_allclose(density.cdf(EDGES), expected)
    np.testing.assert_allclose(density.quantile([0.4]), law.ppf(np.full((3, 1), 0.4)).astype(float))
    assert np.isfinite(density.cdf([[-1.0]])).all()


@pytest.mark.parametrize(
    "model", [NGBRegressor(), RandomForestQuantileRegressor(), ResidualDouble(LinearRegression())]
)
def test_an_unfitted_estimator_is_no_forecaster(model):
    with pytest.raises(TypeError, match="not fitted"):
        dx.as_forecaster(model)


def test_a_cdf_that_skpro_only_simulates_is_refused():
    law = distributions.TransformedDistribution(distributions.Normal(COLUMN, 1.0), np.exp)
    with pytest.raises(TypeError, match="only estimates the cdf"):
        dx.as_density(law)


def test_skpros_histogram_serves_a_lone_row(X, y):
    X, y = X.reset_index(drop=True), y.reset_index(drop=True)
    model = HistBinnedProbaRegressor(RandomForestClassifier(3, random_state=0), bins=5).fit(X, y)
    own = [model.predict_proba(X[:2]).cdf(np.full((2, 1), edge)).iloc[0, 0] for edge in EDGES]
    np.testing.assert_allclose(forecast(model, X[:1]).cdf(EDGES)[0], own)


def test_skpros_log_target_is_lognormal_also_from_a_function(X, y):
    X, y = X.reset_index(drop=True), y.reset_index(drop=True)
    logarithm = FunctionTransformer(np.log, np.exp)
    model = TransformedTargetRegressor(regressor=BayesianRidge(), transformer=logarithm).fit(X, y)
    inner, edges = model.regressor_.predict_proba(X[:3]).get_params_df(), np.r_[-1, 0, EDGES]
    own = stats.lognorm.cdf(edges, inner["sigma"].to_numpy(), scale=np.exp(inner["mu"].to_numpy()))
    for form in (model, model.predict_proba):
        np.testing.assert_allclose(forecast(form, X[:3]).cdf(edges), own)


def test_skpro_is_refitted_with_a_table_for_y(table, X):
    X, counts = X.reset_index(drop=True), table["count"].reset_index(drop=True)
    own = PoissonRegressor().fit(X, counts.to_frame()).predict_quantiles(X[:2], alpha=[0.1, 0.9])
    refitted = dx.as_model(PoissonRegressor()).fit(X, counts)
    np.testing.assert_allclose(forecast(refitted, X[:2]).quantile([0.1, 0.9]), own)


def test_skpro_fitted_to_an_array_takes_columns_by_position(X, y):
    model = residual_double("Normal").fit(X.to_numpy(), y.to_numpy())
    np.testing.assert_allclose(dx.risk.Mean()(forecast(model, X)), np.ravel(model.predict(X.to_numpy())))
    with pytest.raises(ValueError, match="in the order of the fit"):
        forecast(model, X.assign(extra=0.0).to_numpy())
