import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch import univariate as arch

import densexplain as dx

pytestmark = pytest.mark.filterwarnings(
    "ignore:This .* remembers", "ignore::arch.utility.exceptions.ConvergenceWarning"
)


@pytest.fixture(scope="module")
def market():
    rng = np.random.default_rng(0)
    model = arch.ZeroMean(volatility=arch.GARCH(1, 1, 1), distribution=arch.StudentsT(seed=rng))
    news = rng.normal(size=803)
    returns = 0.3 * news[:800] + model.simulate([0.1, 0.05, 0.2, 0.7, 7], 800)["data"]
    return pd.DataFrame({"returns": returns, "news": pd.Series(news)})


def own_paths(results, shocks, start, ahead=None):
    draws, steps = shocks.shape
    options = {"method": "simulation", "simulations": draws, "rng": lambda size: shocks, "x": ahead}
    return results.forecast(horizon=steps, start=start, **options).simulations.values[0] / results.scale


@pytest.mark.parametrize(
    ("options", "forgets"),
    [
        ({"o": 1, "dist": "t"}, True),
        ({"mean": "AR", "lags": [1, 3], "p": 2, "o": 1, "power": 1.0, "dist": "skewt"}, True),
        ({"mean": "HAR", "lags": [1, 5], "vol": "HARCH", "p": [1, 5], "dist": "ged"}, True),
        ({"mean": "Zero", "vol": "EGARCH", "o": 1}, True),
        ({"vol": "EGARCH", "p": 2, "q": 2}, True),
        ({"vol": "APARCH", "o": 1}, True),
        ({"vol": "FIGARCH"}, False),
        ({"vol": "Constant"}, True),
        ({"volatility": arch.EWMAVariance()}, True),
        ({"volatility": arch.RiskMetrics2006()}, False),
        ({"volatility": arch.MIDASHyperbolic(asym=True)}, True),
    ],
)
def test_the_same_shocks_give_its_own_paths(options, forgets, market, rows):
    kind = arch.ConstantMean if "volatility" in options else arch_model
    results = kind(market["returns"].dropna() / 100, rescale=True, **options).fit(disp="off")
    paths = dx.as_paths(results, horizon=3, draws=8)
    X = rows(paths, market / 100)
    np.testing.assert_allclose(
        paths.predict_paths(X[-1:])[0, ..., 0], own_paths(results, paths.shocks, 799), atol=1e-8
    )
    if forgets:
        earlier = paths.predict_paths(X.loc[[700]])[0, ..., 0]
        np.testing.assert_allclose(earlier, own_paths(results, paths.shocks, 700), atol=1e-6)


@pytest.mark.parametrize("law", ["normal", "t", "skewt"])
def test_the_next_value_at_risk_is_exact_and_has_regressors(law, market, rows):
    known = market.dropna()
    results = arch_model(known["returns"], known[["news"]], mean="ARX", lags=1, dist=law).fit(disp="off")
    paths, ahead = dx.as_paths(results, horizon=3, draws=128), {"news": market["news"].to_numpy()[None, -3:]}
    X, own = rows(paths, market), results.forecast(horizon=3, x=ahead)
    shape = results.params[results.model.distribution.parameter_names()].to_numpy()
    shock = results.model.distribution.ppf(0.01, shape if len(shape) else None)
    tomorrow = dx.outcome.At("returns", 1).of(paths).predict_density(X[-1:])
    assert tomorrow.quantile([0.01]).item() == pytest.approx(
        own.mean.iloc[0, 0] + own.variance.iloc[0, 0] ** 0.5 * shock
    )
    np.testing.assert_allclose(
        paths.predict_paths(X[-1:])[0, ..., 0], own_paths(results, paths.shocks, 799, ahead)
    )
    dx.testing.check_paths(paths, X[-12:])


def test_a_value_at_risk_is_explained_by_past_returns(market, rows):
    results = arch_model(market["returns"].dropna(), mean="Zero", vol="ARCH", p=2).fix([0.5, 0.3, 0.1])
    paths = dx.as_paths(results, horizon=1)
    calm, shaken = (pd.DataFrame({"returns_lag0": [size], "returns_lag1": [0.0]}) for size in (0.0, -4.0))
    tomorrow = dx.outcome.At("returns", 1).of(paths)
    result = dx.explain_risk(tomorrow, shaken, background=calm, measures=dx.risk.Quantile(0.01))
    expected = -2.3263479 * (np.sqrt(0.5 + 0.3 * 16) - np.sqrt(0.5))
    np.testing.assert_allclose(result["contribution"].squeeze(), [expected, 0], atol=1e-6)


def test_a_long_memory_is_warned_of_and_the_rest_is_refused_by_name(market):
    returns = market["returns"].dropna()
    with pytest.warns(dx.toolkit.AccuracyWarning, match="25% of the weight"):
        dx.as_paths(arch_model(returns).fix([0, 0.1, 0.2, 0.5]), horizon=1, window=2)
    with pytest.raises(TypeError, match="ARCHInMean"):
        dx.as_model(arch.ARCHInMean(returns, volatility=arch.GARCH()))
    with pytest.raises(TypeError, match="FixedVariance"):
        dx.as_model(arch.ZeroMean(returns, volatility=arch.FixedVariance(returns**2)))
    with pytest.raises(TypeError, match="window=0"):
        dx.as_paths(arch_model(returns).fix([0, 0.1, 0.2, 0.5]), horizon=1, window=0)
