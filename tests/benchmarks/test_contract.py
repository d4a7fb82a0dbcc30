"""What every model promises."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import densexplain as dx


def test_passes_the_shipped_checks(model):
    dx.testing.check_model(model)


def test_density_is_complete_as_it_comes(forecaster, data):
    density = forecaster.predict_density(data[0])
    assert dx.as_density(density) is density


def test_describes_itself(model, forecaster):
    assert forecaster.horizon == 2
    assert forecaster.converged is True
    assert forecaster.summary().startswith(f"{model.name}: 81 rows, 3 predictors, horizon 2.")
    assert hasattr(forecaster, "at") == (model.name in ("sv-ar", "tvp-ar", "tvpsv-ar"))


def test_copies_forecast_identically(forecaster, data, quantiles, tmp_path):
    X = data[0][:5]
    dx.save(forecaster, tmp_path / "fit.nc")
    dx.save(dx.load(tmp_path / "fit.nc"), tmp_path / "again.nc")
    for copy in (dx.load(tmp_path / "again.nc"), pickle.loads(pickle.dumps(forecaster))):
        assert copy.summary() == forecaster.summary()
        pairs = [(copy, forecaster), (copy.posterior_draws()[7], forecaster.posterior_draws()[7])]
        if hasattr(forecaster, "at"):
            pairs.append((copy.at("1975Q2"), forecaster.at("1975Q2")))
        for new, old in pairs:
            assert_array_equal(quantiles(new, X), quantiles(old, X))


def test_units_do_not_matter(model, forecaster, data, quantiles):
    X, y = data
    other = X * [1e-9, 1e9, 3.7] + [0, 1e11, -50]
    rescaled = model.fit(other, 1e-7 * y + 1e-4, horizon=2)
    assert_allclose((quantiles(rescaled, other) - 1e-4) / 1e-7, quantiles(forecaster, X), atol=1e-6)


def test_constants_and_copies_change_nothing(model, forecaster, data, quantiles):
    X, y = data
    wider = X.assign(constant=0.1, copy=5 - 3 * X["a"])
    fitted = model.fit(wider, y, horizon=2)
    assert_allclose(quantiles(fitted, wider), quantiles(forecaster, X), atol=1e-6)
    assert_array_equal(quantiles(fitted, wider.assign(constant=1e6)), quantiles(fitted, wider))
    assert "without effect: constant" in fitted.summary()

    now = wider[-1:].assign(constant=7.0)
    result = dx.explain_risk(fitted, now, background=wider[:4], measures=dx.risk.Probability(upper=1))
    contribution = result["contribution"].squeeze().to_series()
    assert contribution["constant"] == 0
    assert contribution["a"] != 0
    assert contribution["copy"] == pytest.approx(contribution["a"])


def test_collinear_predictors_fit(model, forecaster, data, quantiles):
    X, y = data
    wider = X.assign(total=X["a"] + X["b"])
    with np.errstate(all="raise", under="ignore"):
        fitted = model.fit(wider, y, horizon=2)
    assert np.abs(quantiles(fitted, wider) - quantiles(forecaster, X)).mean() < 0.2


def test_no_predictors(model, simulate, quantiles, tmp_path):
    X, y = simulate(400, slopes=[0])
    dx.save(model.fit(X[[]], y), tmp_path / "fit.nc")
    low, middle, high = quantiles(dx.load(tmp_path / "fit.nc"), X[[]][:2]).T
    assert_allclose(middle, 1, atol=0.3)
    assert (low < 0).all()
    assert (high > 2).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("noise", [1e-3, 0])
def test_priors_do_not_drown_a_tight_fit(model, simulate, quantiles, noise):
    X, y = simulate(100, noise=lambda rng: noise * rng.normal(size=100))
    truth = (1 + 2 * X[["a"]] - X[["b"]].to_numpy()).to_numpy()
    assert np.abs(quantiles(model.fit(X, y), X) - truth).max() < 5 * noise + 1e-4


@pytest.mark.parametrize("name", ["ar", "tvp-ar", "sv-ar", "tvpsv-ar", "t-ar", "qr", "skew-t"])
def test_more_predictors_than_rows(name, quantiles):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(60, 35)))
    y = 5 * X[0] + 0.5 * rng.normal(size=60)
    errors = quantiles(dx.model(name).fit(X[:30], y[:30]), X[30:])[:, 1] - y[30:]
    assert errors.std() < y.std() / 3


def test_draws_average_to_the_forecast(model, forecaster, data):
    far = data[0][:2] * 5  # where the coefficients' uncertainty counts
    points = forecaster.predict_density(far).quantile([0.1, 0.5, 0.9])
    if model.name in ("qr", "skew-t"):  # these forecast from the point estimates
        medians = [draw.predict_density(far).quantile([0.5]) for draw in forecaster.posterior_draws()]
        assert (np.abs(np.mean(medians, axis=0) - points[:, [1]]) < np.std(medians, axis=0)).all()
    else:
        masses = [draw.predict_density(far).cdf(points) for draw in forecaster.posterior_draws()]
        error = np.std(masses, axis=0) / np.sqrt(len(masses))
        assert (np.abs(np.mean(masses, axis=0) - [0.1, 0.5, 0.9]) < 4 * error).all()


def test_offering_the_models_is_light():
    code = (
        "import sys, densexplain as dx; dx.model('tvp-ar');"
        "assert not {'numba', 'scipy.stats', 'scipy.signal'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
