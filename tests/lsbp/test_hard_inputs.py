import numpy as np
import pandas as pd
import pytest

import densexplain as dx

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore::densexplain.toolkit.ConvergenceWarning"),
]


def linear(rows, predictors, seed=0):
    """y = 3 x0 + noise with unit variance."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(rows, predictors)))
    return X, 3 * X[0] + rng.normal(size=rows)


def assert_sensible(forecaster, predictors, *, error, coverage):
    X, y = linear(200, predictors, seed=1)
    density = forecaster.predict_density(X)
    low, middle, high = density.quantile([0.05, 0.5, 0.95]).T
    assert np.isfinite(density.std()).all()
    assert np.abs(middle - 3 * X[0]).mean() < error  # ignoring x0 would make it 2.4
    assert ((low < y) & (y < high)).mean() > coverage


def test_thirty_rows(quick_model):
    assert_sensible(quick_model(components=5).fit(*linear(30, 11)), 11, error=1.2, coverage=0.8)


def test_more_predictors_than_rows(quick_model):
    assert_sensible(quick_model().fit(*linear(30, 45)), 45, error=1.2, coverage=0.8)


def test_a_fifty_sigma_outlier(quick_model):
    X, y = linear(150, 3)
    y[70] += 50 * y.std()
    assert_sensible(quick_model().fit(X, y), 3, error=1.2, coverage=0.8)


def test_separated_gates(quick_model):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.normal(size=150), "b": rng.normal(size=150)})
    forecaster = quick_model(sweeps=2000).fit(X, 10 * np.sign(X["a"]) + rng.normal(size=150))
    density = forecaster.predict_density(pd.DataFrame({"a": [-1, 1], "b": 0}))
    np.testing.assert_allclose(density.quantile([0.5])[:, 0], [-10, 10], atol=0.5)
    np.testing.assert_allclose(density.cdf([[0]])[:, 0], [1, 0], atol=0.05)


def test_constant_and_duplicated_predictors(quick_model):
    X, y = linear(80, 2)
    widen = lambda X, constant: X.assign(twin=X[0], constant=constant)  # noqa: E731
    forecaster = quick_model(draws=20).fit(widen(X, 0.1), y)
    result = dx.explain_risk(
        forecaster, widen(X, 9.0)[:1], background=widen(X, 0.1)[:9], measures=dx.risk.Mean()
    )
    assert result["contribution"].sel(driver="constant").item() == pytest.approx(0, abs=1e-12)
    assert np.abs(forecaster.predict_density(widen(X, 0.1)).mean() - 3 * X[0]).mean() < 0.5


def test_no_predictors_at_all(quick_model, small):
    X, y = small
    density = quick_model().fit(X[[]], y).predict_density(X[[]][:2])
    np.testing.assert_allclose(density.cdf([[0]]), (y <= 0).mean(), atol=0.05)


def test_an_exact_line(quick_model):
    X = pd.DataFrame({"a": np.arange(40.0)})
    density = quick_model().fit(X, 2 * X["a"]).predict_density(X[10:11])
    assert density.quantile([0.5]).item() == pytest.approx(20, abs=2)


def test_bad_training_data(small):
    X, y = small
    model = dx.model("lsbp")
    with pytest.raises(ValueError, match="NaN in row 5, column 'x1'"):
        model.fit(X.assign(x1=X["x1"].where(X.index != 5)), y)
    with pytest.raises(ValueError, match="at least 10 training rows"):
        model.fit(X[:9], y[:9])
    with pytest.raises(ValueError, match="y is 2 in every row"):
        model.fit(X, np.full(len(X), 2))
    with pytest.raises(ValueError, match="horizon"):
        model.fit(X, y, horizon=1.5)
    with pytest.raises(ValueError, match=r"gate_predictors names \['z'\]"):
        dx.model("lsbp", gate_predictors=["z"]).fit(X, y)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "em"}, "method must be one of 'vb'"),
        ({"gate_prior": "paper"}, "method must be 'vb-meanfield' or 'gibbs' for the paper's prior"),
        ({"gate_prior": "normal", "gate_slab": 2}, "gate_slab must be left out"),
        ({"components": 0}, "components must be 1 or more, or 'auto'"),
        ({"components": 10**8}, "components must be at most 200"),
        ({"draws": 10**13}, "draws must be at most 100,000"),
        ({"method": "gibbs", "sweeps": 10**9}, "thin must be at least 400, to keep at most 10,000,000 draws"),
        ({"components": 2.5}, "components must be"),
        ({"draws": True}, "draws must be a whole number"),
        ({"gate_prior": "lasso"}, "gate_prior must be one of"),
        ({"kernel_scale": float("nan")}, "kernel_scale must be a positive number"),
        ({"gate_shrinkage": 0}, "gate_shrinkage must be"),
        ({"precision_prior": 3}, r"precision_prior must be a positive \(shape, rate\)"),
        ({"scale_y": "no"}, "scale_y must be one of"),
        ({"burn_in": -1}, "burn_in must be"),
        ({"sweeps": 10, "thin": 5}, "sweeps must be at least 8 times thin"),
        ({"seed": -1}, "seed must be"),
        ({"checkpoint": "run"}, "method must be 'mcmc'"),
        ({"checkpoint": "run", "method": "mcmc", "seed": None}, "seed must be a whole number for a run"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        dx.model("lsbp", **settings)
