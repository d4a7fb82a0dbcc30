"""The lines in a refusal are run, and held to the library's own forecast."""

import textwrap

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr
from lifelines import CoxPHFitter, WeibullAFTFitter
from lightgbm import LGBMRegressor
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import BayesianRidge, LinearRegression
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.othermod.betareg import BetaModel

import densexplain as dx

NAMES, EDGES = ["a", "b"], np.array([15.0, 18.0, 21.0])


def advised(refused, **variables):
    with pytest.raises(TypeError) as refusal:
        dx.as_forecaster(refused)
    assert "scipy.stats.norm" not in str(refusal.value)
    variables |= {"np": np, "densexplain": dx, "names": NAMES, "model": refused, "results": refused}
    exec(textwrap.dedent(str(refusal.value).partition(":\n")[2]), variables)
    return dx.as_forecaster(variables["forecaster"])


def test_survival_curves(X, y):
    rows = X.assign(time=y, ended=np.arange(len(y)) % 4 > 0)
    cox = CoxPHFitter().fit(rows, "time", "ended")
    own = cox.predict_survival_function(X).iloc[:-1:10]
    np.testing.assert_allclose(advised(cox).predict_density(X).sf(own.index), own.T, atol=1e-12)
    dx.testing.check_forecaster(advised(cox), X)

    weibull = WeibullAFTFitter().fit(rows, "time", "ended")
    quantiles = advised(weibull).predict_density(X[:1]).quantile([0.05, 0.5, 0.9])[0]
    np.testing.assert_allclose(
        weibull.predict_survival_function(X[:1], times=quantiles).iloc[:, 0], [0.95, 0.5, 0.1]
    )


def test_a_seeded_sampler(X, y):
    class Sampler(LinearRegression):
        def sample(self, X, seed):
            return self.predict(X)[:, None] + np.random.default_rng(seed).exponential(size=(len(X), 50))

    model = Sampler().fit(X, y)
    forecaster = advised(model, draw=lambda row: model.sample(row, seed=0))
    np.testing.assert_allclose(forecaster.predict_density(X).values[7], np.sort(model.sample(X[7:8], 0)[0]))
    dx.testing.check_forecaster(forecaster, X[:8])


def test_lightgbmlss_by_its_parameters(X, torch):
    """Against a stand-in with the library's interface, since the library needs torch and Pyro."""

    def predict(self, data, pred_type, n_samples):
        return pd.DataFrame({"concentration": data["c"].to_numpy(), "rate": 2.0})

    family = type("DistributionClass", (), {"tau": None, "distribution": torch.distributions.Gamma})()
    model = type("LightGBMLSS", (), {"__module__": "lightgbmlss.model", "dist": family, "predict": predict})()
    own = scipy.stats.gamma(X[["c"]], scale=0.5).cdf(2)
    np.testing.assert_allclose(advised(model, torch=torch).predict_density(X).cdf([[2]]), own)


def test_a_mean_and_a_spread_of_another_law_are_not_taken_for_a_normal_one(X, y):
    model = BayesianRidge().fit(X, y)
    model.distribution = "lognormal"
    with pytest.raises(TypeError, match="distribution of its own") as refusal:
        dx.as_forecaster(model)
    assert "norm" not in str(refusal.value)


def test_statsmodels_shares_and_ordered_classes(X, y):
    shares = BetaModel(y / 40, X).fit(disp=False)
    np.testing.assert_allclose(dx.risk.Mean()(advised(shares).predict_density(X)), shares.predict(X))
    ordered = OrderedModel(np.digitize(y, EDGES[1:]), X).fit(disp=False, method="bfgs")
    law = advised(ordered, values=[-1, 0, 2]).predict_density(X)
    np.testing.assert_allclose(law.pdf([[-1, 0, 2]]), ordered.predict(X), atol=1e-12)


def test_named_classes(X, y):
    labels = ["low", "middle", "high"]
    model = RandomForestClassifier(3, random_state=0).fit(X, pd.cut(y, [0, 18, 21, 40], labels=labels))
    law = advised(model, labels=labels, edges=[0, 18, 21, 40]).predict_density(X)
    np.testing.assert_allclose(law.sf([[21]])[:, 0], model.predict_proba(X)[:, 0])  # "high" sorts first


def test_a_fitted_tweedie_model(X, table):
    model = LGBMRegressor(objective="tweedie", tweedie_variance_power=1.3, n_estimators=3, verbose=-1)
    model.fit(X[:80], table["count"][:80])
    law = advised(model, X_test=X[80:], y_test=table["count"][80:]).predict_density(X)
    assert law.power == 1.3
    np.testing.assert_allclose(dx.risk.Mean()(law), model.predict(X))


def test_bayesian_draws(X):
    rng = np.random.default_rng(0)
    draws = {
        name: rng.normal(centre, 0.1, (2, 9))
        for name, centre in {"Intercept": 20, "a": 2, "b": -1, "sigma": 1}.items()
    }
    posterior = xr.Dataset({name: (("chain", "draw"), values) for name, values in draws.items()})
    idata = xr.DataTree.from_dict({"posterior": posterior})
    row = X.iloc[0]
    means = draws["Intercept"] + draws["a"] * row["a"] + draws["b"] * row["b"]
    own = [scipy.stats.norm.cdf(edge, means, draws["sigma"]).mean() for edge in EDGES]
    np.testing.assert_allclose(advised(idata, idata=idata).predict_density(X).cdf(EDGES)[0], own)
