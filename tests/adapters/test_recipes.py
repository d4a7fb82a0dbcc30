"""The lines in a refusal are run, and held to the library's own forecast."""

import textwrap
import types

import numpy as np
import pytest
import scipy.stats
import statsmodels.api as sm
import xarray as xr
from arch import arch_model

import densexplain as dx

NAMES, EDGES = ["a", "b"], np.array([15.0, 18.0, 21.0])


def advised(refused, **variables):
    with pytest.raises(TypeError) as refusal:
        dx.as_forecaster(refused)
    variables |= {"np": np, "scipy": scipy, "types": types, "densexplain": dx, "names": NAMES}
    exec(textwrap.dedent(str(refusal.value).partition(":\n")[2]), variables)
    return dx.as_forecaster(variables["forecaster"])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("kind", "order", "trend"), [(sm.tsa.SARIMAX, (1, 1, 0), "c"), (sm.tsa.ARIMA, (1, 0, 1), "ct")]
)
def test_sarimax(kind, order, trend, X, y):
    results = kind(y, X[NAMES], order=order, trend=trend).fit()
    own = [results.get_forecast(1, exog=[row]).conf_int(alpha=0.1).iloc[0] for row in X[NAMES].to_numpy()[:3]]
    np.testing.assert_allclose(
        advised(results, results=results).predict_density(X[:3]).quantile([0.05, 0.95]), own
    )


@pytest.mark.parametrize("law", ["normal", "t", "skewt"])
def test_arch(law, X, y):
    model = arch_model(y / 100, X[NAMES], mean="ARX", lags=1, dist=law, rescale=True)
    results = model.fit(disp="off")
    assert results.scale != 1
    shape, own = results.params[model.distribution.parameter_names()].to_numpy(), []
    for _, row in X[:3].iterrows():
        step = results.forecast(horizon=1, x={name: [[row[name]]] for name in NAMES})
        errors = model.distribution.ppf(np.array([0.05, 0.95]), shape if len(shape) else None)
        own.append((step.mean.iloc[-1, 0] + step.variance.iloc[-1, 0] ** 0.5 * errors) / results.scale)
    forecast = advised(results, results=results).predict_density(X[:3])
    np.testing.assert_allclose(forecast.quantile([0.05, 0.95]), own)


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
