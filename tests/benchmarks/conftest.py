import numpy as np
import pandas as pd
import pytest

import densexplain as dx

QUICK_MCMC = {"method": "mcmc", "burn_in": 50, "thin": 4}
SETTINGS = {
    **{name: (name, {}) for name in ("ar", "tvp-ar", "sv-ar", "tvpsv-ar", "t-ar", "qr", "skew-t")},
    "skew-t-flat": ("skew-t", {"prior": "flat", "widen": False}),
    "ar-mcmc": ("ar", QUICK_MCMC),
    "sv-ar-mcmc": ("sv-ar", QUICK_MCMC),
}


@pytest.fixture(params=SETTINGS, scope="session")
def model(request):
    name, settings = SETTINGS[request.param]
    return dx.model(name, **settings)


@pytest.fixture(scope="session")
def simulate():
    def regression(rows, slopes=(2, -1, 0), noise=None, seed=0):
        """y = 1 + X·slopes + noise(rng), by quarter. `slopes` may have one row per quarter."""
        rng = np.random.default_rng(seed)
        slopes = np.asarray(slopes)
        index = pd.period_range("1970Q1", periods=rows, freq="Q")
        X = pd.DataFrame(
            rng.normal(size=(rows, slopes.shape[-1])), index, list("abcdefgh")[: slopes.shape[-1]]
        )
        return X, 1 + (X * slopes).sum(axis=1) + (rng.normal(size=rows) if noise is None else noise(rng))

    return regression


@pytest.fixture(scope="session")
def data(simulate):
    return simulate(81)


@pytest.fixture(scope="session")
def forecaster(model, data):
    return model.fit(*data, horizon=2)


@pytest.fixture(scope="session")
def quantiles():
    return lambda forecaster, X: forecaster.predict_density(X).quantile([0.05, 0.5, 0.95])
