"""Known parameters come back."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import densexplain as dx


def slopes_over_time(forecaster, index):
    return np.array([forecaster.at(origin).coefficients()["mean"].iloc[1:] for origin in index])


def width(forecaster, X):
    """The standard deviation of a normal with the same central 68%."""
    low, high = forecaster.predict_density(X[:1] * 0).quantile([0.1587, 0.8413])[0]
    return (high - low) / 2


def test_ar_is_least_squares_where_the_data_are_clear(simulate):
    X, y = simulate(1000, slopes=[2, -1])
    far = X[:5] * 10
    interval = sm.OLS(y, sm.add_constant(X)).fit().get_prediction(sm.add_constant(far)).conf_int(obs=True)
    assert_allclose(
        dx.model("ar").fit(X, y).predict_density(far).quantile([0.025, 0.975]), interval, atol=0.03
    )


def test_the_horseshoe_shrinks_noise_and_spares_signal(simulate):
    ours, plain = [], []
    for seed in range(10):
        X, y = simulate(100, slopes=[3, 0, 0, 0, 0, 0, 0, 0], seed=seed)
        ours.append(dx.model("ar").fit(X, y).coefficients()["mean"].iloc[1:])
        plain.append(sm.OLS(y, sm.add_constant(X)).fit().params.iloc[1:])
    ours, plain = np.array(ours), np.array(plain)
    assert_allclose(ours[:, 0], plain[:, 0], rtol=0.03)
    assert (ours[:, 1:] ** 2).mean() < 0.5 * (plain[:, 1:] ** 2).mean()


@pytest.mark.parametrize("name", ["tvp-ar", "tvpsv-ar"])
def test_a_drifting_coefficient(name, simulate):
    truth = np.column_stack([np.linspace(-1, 2, 300), np.full(300, 1.0)])
    X, y = simulate(300, slopes=truth, noise=lambda rng: 0.3 * rng.normal(size=300))
    fitted = dx.model(name).fit(X, y)
    errors = slopes_over_time(fitted, X.index[::10]) - truth[::10]
    assert (np.sqrt((errors**2).mean(axis=0)) < 0.12).all()
    assert fitted.coefficients().loc["a", "mean"] == pytest.approx(2, abs=0.3)
    assert width(fitted.at(X.index[150]), X) == pytest.approx(0.3, rel=0.4)


def test_steady_coefficients_do_not_drift(simulate):
    X, y = simulate(300)
    assert np.ptp(slopes_over_time(dx.model("tvp-ar").fit(X, y), X.index[::30]), axis=0).max() < 0.2


def test_drift_widens_the_forecast_in_proportion_to_the_horizon(simulate):
    X, y = simulate(150, slopes=np.linspace(-2, 2, 150)[:, None])
    one, two, five = (
        dx.risk.StdDev()(dx.model("tvp-ar").fit(X, y, horizon=h).predict_density(X[:3])) ** 2
        for h in (1, 2, 5)
    )
    assert (two > one).all()
    assert_allclose(five - one, 4 * (two - one))


@pytest.mark.parametrize(
    ("name", "settings"), [("sv-ar", {}), ("sv-ar", {"method": "mcmc"}), ("tvpsv-ar", {})]
)
def test_a_volatility_break(name, settings, simulate):
    X, y = simulate(400, noise=lambda rng: np.repeat([0.5, 3], 200) * rng.normal(size=400))
    fitted = dx.model(name, **settings).fit(X, y)
    widths = np.array([width(fitted.at(origin), X) for origin in X.index[::10]])
    assert widths[2:18].mean() == pytest.approx(0.5, rel=0.2)
    assert widths[22:].mean() == pytest.approx(3, rel=0.2)
    assert width(fitted, X) > 1.5


def test_volatility_is_discounted_once_at_any_horizon(data):
    X, y = data
    near, far = (dx.model("sv-ar").fit(X, y, horizon=h).predict_density(X[:2]) for h in (1, 12))
    assert_allclose(far.quantile([0.01]), near.quantile([0.01]))
    assert np.isfinite(far.partial_moment(0, 3, tail="upper")).all()
    assert np.isinf(far.partial_moment(0, 4, tail="upper")).all()


@pytest.mark.parametrize("df", [1, 3, 6])
def test_heavy_tails(df, simulate):
    X, y = simulate(4000, noise=lambda rng: 0.5 * rng.standard_t(df, size=4000))
    fitted = dx.model("t-ar").fit(X, y)
    assert_allclose(fitted.coefficients()["mean"], [1, 2, -1, 0], atol=0.04)
    likeliest_df, _, scale = stats.t.fit(y - 1 - 2 * X["a"] + X["b"], floc=0)
    assert fitted.law.df == pytest.approx(df, rel=0.2)
    assert fitted.law.df == pytest.approx(likeliest_df, rel=0.03)
    assert width(fitted, X) == pytest.approx(scale * stats.t.ppf(0.8413, likeliest_df), rel=0.01)


@pytest.mark.parametrize(
    ("name", "settings", "outlier"),
    # Under the horseshoe, qr's posterior spread grows with the mean check loss, so it has a limit.
    [("t-ar", {}, 1e8), ("skew-t", {}, 1e8), ("qr", {"prior": "flat"}, 1e8), ("qr", {}, 1e3)],
)
def test_one_outlier_leaves_the_centre_alone(name, settings, outlier, simulate):
    X, y = simulate(200)
    y.iloc[7] = outlier
    quartiles = dx.model(name, **settings).fit(X, y).predict_density(X[:1] * 0).quantile([0.25, 0.75])
    assert_allclose(quartiles[0], 1 + stats.norm.ppf([0.25, 0.75]), atol=0.3)


def test_light_tails_and_fixed_tails(simulate):
    X, y = simulate(2000)
    assert dx.model("t-ar").fit(X, y).law.df > 20
    assert dx.model("t-ar", df=2.5).fit(X, y).law.df == 2.5


@pytest.mark.parametrize("name", ["ar", "sv-ar"])
def test_mcmc_agrees_with_vb(name, simulate, quantiles):
    X, y = simulate(200, noise=lambda rng: np.linspace(0.5, 1.5, 200) * rng.normal(size=200))
    vb, mcmc = dx.model(name).fit(X, y), dx.model(name, method="mcmc", draws=1000, thin=2).fit(X, y)
    assert_allclose(quantiles(mcmc, X), quantiles(vb, X), atol=0.1 * width(vb, X))
    spreads = [
        np.std([draw.law.coefficients[0] for draw in fit.posterior_draws()], axis=0) for fit in (vb, mcmc)
    ]
    assert (np.abs(np.log(spreads[0] / spreads[1])) < np.log(1.5)).all()


def test_sampled_tail_risk_holds_still_across_seeds(data):
    X, y = data
    fits = [dx.model("sv-ar", method="mcmc", thin=3, seed=seed).fit(X, y) for seed in range(3)]
    spreads = [dx.risk.StdDev()(fit.predict_density(X[:1]))[0] for fit in fits]
    assert 0 < np.ptp(spreads) < 0.05 * np.mean(spreads)
