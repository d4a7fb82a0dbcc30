"""Tweedie losses and zero-inflated laws keep their atom at zero."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from catboost import CatBoostRegressor
from lightgbm import LGBMRegressor
from scipy import stats
from sklearn.linear_model import TweedieRegressor
from skpro.distributions import Poisson, ZeroInflated
from xgboost import XGBRegressor

import densexplain as dx

POWER, DISPERSION = 1.4, 2.0


@pytest.fixture(scope="module")
def claims():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.uniform(-1, 1, 3000)})
    mean = np.exp(X["a"].to_numpy())
    counts = rng.poisson(mean ** (2 - POWER) / (DISPERSION * (2 - POWER)))
    amounts = rng.gamma(counts * (2 - POWER) / (POWER - 1), DISPERSION * (POWER - 1) * mean ** (POWER - 1))
    return X, pd.Series(amounts)


@pytest.mark.parametrize(
    "model",
    [
        TweedieRegressor(power=POWER, alpha=0),
        LGBMRegressor(objective="tweedie", tweedie_variance_power=POWER, n_estimators=30, num_leaves=3),
        XGBRegressor(objective="reg:tweedie", tweedie_variance_power=POWER, n_estimators=15, max_depth=1),
        CatBoostRegressor(
            loss_function=f"Tweedie:variance_power={POWER}", iterations=20, depth=2, learning_rate=0.3
        ),
    ],
)
def test_a_fit_made_here_finds_the_dispersion_and_the_share_of_zeros(model, claims):
    X, y = claims
    forecaster = dx.as_model(model).fit(X, y)
    law = forecaster.predict_density(X)
    np.testing.assert_allclose(law.mean, forecaster.estimator.predict(X), rtol=1e-6)
    assert (law.power, law.dispersion[0]) == (POWER, pytest.approx(DISPERSION, rel=0.06))
    assert law.cdf(0).mean() == pytest.approx((y == 0).mean(), abs=0.02)


def test_statsmodels_keeps_its_own_dispersion(claims):
    X, y = claims
    results = sm.GLM(y, sm.add_constant(X), family=sm.families.Tweedie(var_power=POWER)).fit()
    law, mean = dx.as_forecaster(results).predict_density(X[:5]), results.fittedvalues[:5]
    np.testing.assert_allclose(law.partial_moment(0, 2, tail="upper"), mean**2 + results.scale * mean**POWER)
    np.testing.assert_allclose(
        law.cdf(0)[:, 0], np.exp(-(mean ** (2 - POWER)) / (results.scale * (2 - POWER)))
    )


@pytest.mark.parametrize("family", ["gamma", "poisson"])
def test_a_zero_inflated_torch_law(family, torch):
    class ZeroInflatedDistribution(torch.distributions.Distribution):
        """As Pyro and LightGBMLSS define it."""

        def __init__(self, base_dist, gate):
            self.base_dist, self.gate = base_dist, gate
            super().__init__(gate.shape, validate_args=False)

    gate, shape = np.array([[0.25], [0.5]]), torch.tensor([2.0, 3.0])
    base = torch.distributions.Gamma(shape, 1.0) if family == "gamma" else torch.distributions.Poisson(shape)
    law = dx.as_density(ZeroInflatedDistribution(base, torch.tensor(gate[:, 0])))
    own = getattr(stats, family)(np.array([[2], [3]]))
    np.testing.assert_allclose(law.cdf([0, 2]), gate + (1 - gate) * own.cdf([0, 2]))
    np.testing.assert_allclose(law.pdf(0), law.cdf(0))
    np.testing.assert_allclose(dx.risk.Mean()(law), [1.5, 1.5])
    assert not law.quantile([0.2]).any()


def test_a_zero_inflated_skpro_law():
    law = dx.as_density(ZeroInflated(0.75, Poisson([[2.0], [3.0]])))
    np.testing.assert_allclose(
        law.cdf([-1, 0, 2]), [0, 0.25, 0.25] + 0.75 * stats.poisson([[2], [3]]).cdf([-1, 0, 2])
    )
