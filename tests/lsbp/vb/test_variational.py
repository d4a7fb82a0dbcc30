import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import densexplain as dx
from densexplain_lsbp import priors
from densexplain_lsbp.vb import ascent_step, slopes
from densexplain_lsbp.vb.regression import solve_apart, solve_narrow, solve_wide

UNSCALED_NORMAL = {
    "gate_prior": "normal",
    "kernel_prior": "normal",
    "gate_scale": 1,
    "kernel_scale": 1,
    "precision_prior": (1, 1),
    "scale_x": False,
    "scale_y": False,
}


def test_default_recovers_two_regimes(two_regimes):
    gaps = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        X, y, _ = two_regimes(200, rng)
        new_X, new_y, truth = two_regimes(1000, rng)
        scores = dx.model("lsbp").fit(X, y).predict_density(new_X).logpdf(new_y[:, None])
        gaps.append(truth.mean() - scores.mean())
    assert 0 < np.median(gaps) < 0.15


@pytest.mark.filterwarnings("ignore::densexplain.toolkit.ConvergenceWarning")
@given(
    method=st.sampled_from(["vb", "vb-meanfield"]),
    gate_prior=st.sampled_from(["horseshoe", "normal"]),
    kernel_prior=st.sampled_from(["horseshoe", "normal"]),
    components=st.integers(1, 6),
    scale=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_elbo_never_falls(two_regimes, method, gate_prior, kernel_prior, components, scale, seed):
    X, y, _ = two_regimes(50, np.random.default_rng(seed), predictors=4)
    settings = {"gate_prior": gate_prior, "kernel_prior": kernel_prior, "scale_x": scale, "scale_y": scale}
    model = dx.model(
        "lsbp", method=method, components=components, tolerance=1e-9, max_iterations=60, **settings
    )
    rises = model.fit(X, y).elbo.diff().to_numpy()
    assert np.nanmin(rises) > -1e-9


@pytest.mark.parametrize("method", ["vb-meanfield", "vb"])
def test_elbo_equals_that_of_rigons_r_package(raw_data, method):
    # With two components there is one stick, so the two variational families coincide.
    births = pd.read_csv(raw_data / "dde.csv")
    births = (births - births.mean()) / births.std()
    model = dx.model("lsbp", method=method, components=2, starts=1, tolerance=1e-7, **UNSCALED_NORMAL)
    elbo = model.fit(births[["DDE"]], births["GAD"]).diagnostics["elbo"]
    assert elbo.max() == pytest.approx(-3133.1660, abs=1e-3)


def test_elbo_of_one_regression_is_just_below_the_exact_evidence(small):
    X, y = small
    settings = UNSCALED_NORMAL | {"kernel_scale": 2, "precision_prior": (3, 5)}
    elbo = dx.model("lsbp", components=1, tolerance=1e-9, **settings).fit(X, y).diagnostics["elbo"].max()
    gram = 4 * (1 + X.to_numpy() @ X.to_numpy().T)

    def joint(precision):
        likelihood = stats.multivariate_normal(cov=gram + np.eye(len(y)) / precision).logpdf(y)
        return np.exp(likelihood + stats.gamma(3, scale=1 / 5).logpdf(precision) - elbo)

    assert 0 < np.log(integrate.quad(joint, 0.05, 2)[0]) < 0.05


def sampled_inverse_gamma(shape, rate, rng):
    """Draws, and their log density."""
    values = rate / rng.standard_gamma(shape, (100_000, *np.shape(rate)))
    return values, stats.invgamma.logpdf(values, shape, scale=rate).reshape(len(values), -1).sum(axis=1)


def half_shape(values, rate):
    return stats.invgamma.logpdf(values, 0.5, scale=rate).sum(axis=1)


def assert_mean(terms, expected):
    assert abs(terms.mean() - expected) < 4 * terms.std() / np.sqrt(len(terms)) < 0.1


def test_horseshoe_terms_of_the_elbo_match_simulation():
    rng = np.random.default_rng(0)
    state, shrinkage = np.array([0.5, 2.0, 7.0, 3.0]), 0.4
    local, q_local = sampled_inverse_gamma(1, 1 / state[:3], rng)
    overall, q_overall = sampled_inverse_gamma(2, 2 / state[3:], rng)
    nu, q_nu = sampled_inverse_gamma(1, 1 + state[:3], rng)
    xi, q_xi = sampled_inverse_gamma(1, shrinkage**-2 + state[3:], rng)
    terms = half_shape(local, 1 / nu) + half_shape(nu, 1) + half_shape(overall, 1 / xi)
    terms += half_shape(xi, shrinkage**-2) - np.log(local * overall).sum(axis=1) / 2
    exact = slopes.bound(priors.HORSESHOE, shrinkage, state, 3)
    assert_mean(terms - q_local - q_overall - q_nu - q_xi, exact)


def test_paper_hierarchy_terms_of_the_elbo_match_simulation():
    rng = np.random.default_rng(0)
    state, b = np.array([[0.5, 2.0], [0.3, 0.2], [1.5, 0.7], [0.8, 0.8]]), 0.6
    (upsilon, eta, tau), logs = zip(
        *(sampled_inverse_gamma(1, 1 / row, rng) for row in state[:3]), strict=True
    )
    xi, q_xi = sampled_inverse_gamma(1.5, 1.5 / state[3, :1], rng)
    terms = half_shape(upsilon, 1 / eta) + half_shape(eta, 1 / (b**2 * tau)) + half_shape(tau, 1 / xi)
    terms += half_shape(xi, 1) - np.log(upsilon).sum(axis=1) / 2
    assert_mean(terms - sum(logs) - q_xi, slopes.bound(priors.PAPER, b, state.ravel(), 2))


@pytest.mark.parametrize(("count", "shrinkage"), [(1, 1), (11, 0.2), (4, 3)])
def test_slab_constant_matches_simulation(count, shrinkage):
    rng = np.random.default_rng(0)
    shape = (100_000, count)
    b = rng.normal(size=shape) * rng.standard_cauchy(shape) * rng.standard_cauchy((shape[0], 1)) * shrinkage
    assert_mean(np.exp(-(b**2).sum(axis=1) / 2), np.exp(priors.slab_log_mass(count, shrinkage)))


@pytest.mark.parametrize(("kind", "size"), [(priors.HORSESHOE, 4), (priors.PAPER, 10)])
def test_prior_updates_end_at_a_maximum_of_the_elbo(kind, size):
    squares, state, precisions = np.array([0.01, 0.4, 3.0]), np.ones(size), np.empty(3)
    for _ in range(2000):
        slopes.update(kind, 0.4, state, squares)

    def height(state):
        slopes.precisions(kind, 2.0, state, precisions)
        return slopes.bound(kind, 0.4, state, 3) - precisions @ squares / 2

    for nudge in np.random.default_rng(0).normal(0, 1e-3, (50, size)):
        assert height(state * np.exp(nudge)) < height(state)


def test_categorical_update_is_bayes_rule_when_the_gates_are_known():
    rng = np.random.default_rng(0)
    fit, logits, shares = rng.normal(size=(4, 6)), 3 * rng.normal(size=(3, 6)), np.empty((4, 6))
    slack = special.log_expit(np.abs(logits)) - np.abs(logits) / 2
    bound = ascent_step.allocate(fit, logits, slack, np.full(6, 0.5), shares)
    a, b, c = special.expit(logits)
    joint = np.exp(fit) * [a, (1 - a) * b, (1 - a) * (1 - b) * c, (1 - a) * (1 - b) * (1 - c)]
    np.testing.assert_allclose(shares, joint / joint.sum(axis=0))
    np.testing.assert_allclose(bound, np.log(joint.sum(axis=0)).sum() / 2)


@pytest.mark.parametrize(("width", "rows", "used"), [(4, 30, 30), (40, 15, 15), (30, 60, 8), (30, 60, 0)])
@pytest.mark.parametrize("solve", [solve_narrow, solve_wide])
def test_a_regression_is_solved_alike_in_either_dimension(solve, width, rows, used):
    rng = np.random.default_rng(0)
    X, shift, prior = rng.normal(size=(width, rows)), rng.normal(size=width), rng.uniform(0.1, 9, width)
    weights = rng.uniform(0.2, 2, rows) * (rng.permutation(rows) < used)
    mean, variance, fit_variance = np.empty(width), np.empty(width), np.empty(rows)
    log_determinant = solve(X, weights, shift, prior, mean, variance, fit_variance)
    covariance = np.linalg.inv((X * weights) @ X.T + np.diag(prior))
    np.testing.assert_allclose(mean, covariance @ shift)
    np.testing.assert_allclose(variance, covariance.diagonal())
    np.testing.assert_allclose(fit_variance, (X.T @ covariance @ X).diagonal())
    assert log_determinant == pytest.approx(np.linalg.slogdet(covariance)[1])


def test_independent_coefficients_reach_the_same_mean():
    rng = np.random.default_rng(0)
    X, shift, prior = rng.normal(size=(20, 15)), rng.normal(size=20), rng.uniform(1, 9, 20)
    weights, mean, variance, fit_variance = rng.uniform(0.2, 2, 15), np.zeros(20), np.empty(20), np.empty(15)
    for _ in range(200):
        log_determinant = solve_apart(X, weights, shift, prior, mean, variance, fit_variance)
    precision = (X * weights) @ X.T + np.diag(prior)
    np.testing.assert_allclose(precision @ mean, shift)
    np.testing.assert_allclose(variance, 1 / precision.diagonal())
    np.testing.assert_allclose(fit_variance, variance @ X**2)
    assert log_determinant == pytest.approx(np.log(variance).sum())


@pytest.mark.parametrize("method", ["vb", "vb-meanfield"])
def test_a_wide_fit_climbs_and_finds_its_one_predictor(method):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(260, 70)) + rng.normal(size=(260, 1)))
    fit = dx.model("lsbp", method=method, components=2, starts=1).fit(
        X[:60], 2 * X[0][:60] + rng.normal(size=60)
    )
    assert np.nanmin(fit.elbo.diff()) > -1e-6
    assert np.abs(fit.predict_density(X[60:]).mean() - 2 * X[0][60:]).mean() < 0.6  # 2.3 without it


def test_the_horseshoes_step_is_the_toolkits():
    state, squares = np.array([0.5, 2.0, 7.0, 3.0]), np.array([0.01, 0.4, 3.0])
    expected = dx.toolkit.update_horseshoe(state, squares, 0.4)
    slopes.update(priors.HORSESHOE, 0.4, state, squares)
    np.testing.assert_allclose(state, expected)


@pytest.mark.parametrize("horizon", [1, 4])
def test_a_tighter_tolerance_leaves_the_forecast_where_it_is(horizon):
    design = dx.lagged_design(dx.datasets.us_inflation(), target="inflation", horizon=horizon, lags=4)
    usual, tight = (
        dx.model("lsbp", **settings).fit(design.X_train, design.y_train, horizon=horizon)
        for settings in ({}, {"tolerance": 1e-8})
    )
    rows = design.X.iloc[-20:]
    np.testing.assert_allclose(
        usual.predict_density(rows).mean(), tight.predict_density(rows).mean(), atol=0.02
    )


@pytest.mark.parametrize("regimes", [1, 2])
def test_auto_finds_the_number_of_regimes_and_keeps_its_table(two_regimes, regimes):
    rng = np.random.default_rng(0)
    X, y, _ = two_regimes(200, rng, predictors=3)
    y = y if regimes == 2 else X["x0"] + rng.normal(size=200)
    forecaster = dx.model("lsbp", components="auto", max_components=4).fit(X, y)
    table = forecaster.selection
    assert forecaster.components == regimes == table["elbo"].idxmax() == table["chosen"].idxmax()
    assert list(table.index) == [1, 2, 3, 4]
    assert table.loc[3, "elbo"] == dx.model("lsbp", components=3).fit(X, y).diagnostics["elbo"].max()


def test_a_fit_that_stops_early_says_so(small):
    with pytest.warns(dx.toolkit.ConvergenceWarning, match="Raise max_iterations"):
        forecaster = dx.model("lsbp", max_iterations=3).fit(*small)
    assert not forecaster.converged
    assert "DID NOT CONVERGE" in forecaster.summary()


def test_balance_of_risk_holds_still_across_seeds():
    design = dx.lagged_design(
        dx.datasets.us_inflation().loc[:"2022Q1"], target="inflation", horizon=1, lags=4
    )
    balance = dx.risk.BalanceOfRisk(lower=2, upper=2, alpha=2, beta=2)
    fits = [dx.model("lsbp", seed=seed).fit(design.X_train, design.y_train) for seed in range(10)]
    values = np.array([balance(fit.predict_density(design.X.iloc[-1:])) for fit in fits])
    assert all(fit.converged for fit in fits)
    assert 0 < values.std(ddof=1) / values.mean() < 0.05
