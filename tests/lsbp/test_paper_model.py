"""The paper's specification, against its variational algorithm written out line by line."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special

import densexplain as dx
from densexplain_lsbp.design import build_design
from densexplain_lsbp.vb.ascent import ascend
from densexplain_lsbp.vb.forms import Form, lay_out
from densexplain_lsbp.vb.starts import first_shares

pytestmark = pytest.mark.filterwarnings("ignore::densexplain.toolkit.ConvergenceWarning")

A_TAU, B_TAU, B_PSI = 3.0, 2.0, 1e-4


def printed_updates(X, y, gates, gate_covariances, kernels, kernel_covariances, shapes, rates):
    """Algorithm 2 with its misprints corrected: the means of the gates, kernels and precisions that it gives.

    The factors that are not passed in, ρ and the horseshoe's, are first iterated to their own fixed points.
    """
    squares = (y - kernels @ X.T) ** 2 + np.einsum("ti,cij,tj->ct", X, kernel_covariances, X)
    tau = shapes / rates
    fit = (special.digamma(shapes) - np.log(rates))[:, None] / 2 - tau[:, None] * squares / 2
    rho = np.vstack([special.softmax(fit, axis=0)[:-1], np.ones(len(y))])

    def zeta(rho):
        return rho * np.vstack([np.ones(len(y)), np.cumprod(1 - rho[:-1], axis=0)])

    for _ in range(200):
        for c in range(len(gates)):
            stop, go_on = rho.copy(), rho.copy()
            stop[c], go_on[c] = 1, 0
            rho[c] = special.expit(X @ gates[c] + ((zeta(stop) - zeta(go_on)) * fit).sum(axis=0))

    new_gates = []
    for c, (mean, covariance) in enumerate(zip(gates, gate_covariances, strict=True)):
        upsilon, eta, tau_bar, xi = *np.ones((3, len(mean))), 1.0  # the expectations of their inverses
        for _ in range(3000):
            upsilon = 1 / ((mean**2 + covariance.diagonal()) / 2 + eta)
            eta = 1 / (upsilon + tau_bar / B_PSI**2)
            tau_bar = 1 / (eta / B_PSI**2 + xi)
            xi = (len(mean) + 1) / 2 / (1 + tau_bar.sum())
        delta = np.sqrt((X @ mean) ** 2 + np.einsum("ti,ij,tj->t", X, covariance, X))
        omega = np.tanh(delta / 2) / (2 * delta)
        new_gates.append(np.linalg.solve((X.T * omega) @ X + np.diag(upsilon), X.T @ (rho[c] - 0.5)))
    weights = zeta(rho) * tau[:, None]
    new_kernels = [np.linalg.solve((X.T * w) @ X + np.eye(X.shape[1]), X.T @ (w * y)) for w in weights]
    new_tau = (A_TAU + zeta(rho).sum(axis=1) / 2) / (B_TAU + (zeta(rho) * squares).sum(axis=1) / 2)
    return np.array(new_gates), np.array(new_kernels), new_tau


def test_the_variational_fit_is_a_fixed_point_of_the_printed_algorithm(two_regimes):
    X, y, _ = two_regimes(200, np.random.default_rng(0), predictors=3)
    model = dx.model("lsbp-paper", components=2, starts=1, precision_prior=(A_TAU, B_TAU), tolerance=1e-11)
    design = build_design(dx.toolkit.training_data(X, y), None, None, scale_x=True, scale_y=False)
    problem = lay_out(Form(2, model.priors(design)), design, meanfield=True)
    laws = ascend(problem, first_shares(design, 2, 1, None)[0], tolerance=1e-11, max_iterations=1000).laws
    Z = np.column_stack([np.ones(len(X)), (X - X.mean()) / X.std()])
    means, covariances = [], []
    for r, span in enumerate(problem.spans()):
        means.append(laws.means[r, span])
        covariances.append(np.linalg.inv((Z.T * laws.weights[r]) @ Z + np.diag(laws.priors[r, span])))
    means, covariances = np.array(means), np.array(covariances)

    gates, kernels, tau = printed_updates(
        Z, y, means[:1], covariances[:1], means[1:], covariances[1:], laws.shapes, laws.rates
    )
    assert abs(gates[0, 1]) > 1
    np.testing.assert_allclose(np.vstack([gates, kernels]), means, atol=1e-4)
    np.testing.assert_allclose(tau, laws.shapes / laws.rates, rtol=1e-4)
    # The forecast's draws come from that solution, unwidened.
    slopes = model.fit(X, y).posterior()["kernel"][0, :, :, 1:].to_numpy() * X.std().to_numpy()
    np.testing.assert_allclose(slopes.mean(axis=0), kernels[:, 1:], atol=1e-4)
    expected = np.sqrt(covariances[1:].diagonal(axis1=1, axis2=2))[:, 1:]
    np.testing.assert_allclose(slopes.std(axis=0), expected, rtol=0.05)


@pytest.mark.parametrize("settings", [{}, {"method": "gibbs", "burn_in": 0, "sweeps": 100, "thin": 2}])
def test_neither_the_horizon_nor_the_dates_change_the_fit(small, settings):
    X, y = small
    dated = X.set_axis(pd.period_range("1990Q1", periods=len(X), freq="Q"))
    model = dx.model("lsbp-paper", **settings)
    plain, other = model.fit(X, np.cumsum(y) / 5), model.fit(dated, np.cumsum(y) / 5, horizon=8)
    xr.testing.assert_identical(plain.posterior()["kernel"], other.posterior()["kernel"])
    assert (plain.components, plain.stack) == (5, None)
    xr.testing.assert_identical(
        dx.model("lsbp", **plain.settings).fit(X, np.cumsum(y) / 5).posterior(), plain.posterior()
    )


def test_the_kernels_prior_is_standard_normal_in_the_outcomes_own_units():
    y = np.random.default_rng(0).normal(40, 10, size=50)
    model = dx.model(
        "lsbp-paper",
        method="gibbs",
        components=1,
        precision_prior=(1e8, 1e10),
        sweeps=1000,
        thin=1,
        burn_in=100,
    )
    with pytest.warns(dx.toolkit.DataWarning, match="pull the forecast towards zero. Pass scale_y=True"):
        intercepts = model.fit(np.zeros((50, 1)), y).posterior()["kernel"].to_numpy()[..., 0]
    precision = 50 / 100 + 1
    assert intercepts.mean() == pytest.approx(y.sum() / 100 / precision, abs=0.05)
    assert intercepts.var() == pytest.approx(1 / precision, rel=0.1)


def test_it_has_the_papers_two_algorithms_and_no_stack():
    with pytest.raises(ValueError, match="the paper's two algorithms, not 'mcmc'"):
        dx.model("lsbp-paper", method="mcmc")
    with pytest.raises(ValueError, match="combine must be 'best' or 'average'"):
        dx.model("lsbp-paper", combine="stack")
