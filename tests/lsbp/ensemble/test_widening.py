import numpy as np
import pandas as pd
import pytest
from scipy import integrate, signal, special, stats

import densexplain as dx
from densexplain_lsbp import residuals
from densexplain_lsbp.design import build_design
from densexplain_lsbp.ensemble import widen
from densexplain_lsbp.vb.forms import Form, lay_out


def log_density(indices, precisions, y):
    first, second = special.expit(indices[:2])
    weights = np.array([first, (1 - first) * second, (1 - first) * (1 - second)])
    return np.log(weights @ stats.norm.pdf(y, indices[2:], precisions**-0.5))


INDICES, PRECISIONS = np.array([-0.5, 0.8, 0.0, 0.7, -0.4]), np.array([1.5, 1.0, 0.6])


def numerical_scores(y):
    point = np.r_[INDICES, np.log(PRECISIONS)]
    up, down = (
        [log_density(p[:5], np.exp(p[5:]), y) for p in point + step * np.eye(8)] for step in (1e-6, -1e-6)
    )
    return np.subtract(up, down) / 2e-6


def test_scores_are_the_derivatives_of_the_log_density():
    found = widen.scores(INDICES[:, None], PRECISIONS, np.array([1.3]))
    np.testing.assert_allclose(np.concatenate(found)[:, 0], numerical_scores(1.3), atol=1e-8)


def test_the_information_is_the_variance_of_the_scores(small):
    design = build_design(dx.toolkit.training_data(*small), None, None, scale_x=True, scale_y=True)
    problem = lay_out(Form(3, dx.model("lsbp").priors(design)), design)
    of_fits, of_precisions = widen.fisher_information(problem, np.tile(INDICES[:, None], 80), PRECISIONS)
    grid = np.linspace(-8, 8, 41)
    terms = [numerical_scores(y) ** 2 * np.exp(log_density(INDICES, PRECISIONS, y)) for y in grid]
    exact = integrate.trapezoid(terms, grid, axis=0)
    np.testing.assert_allclose(np.r_[of_fits[:, 0], of_precisions / 80], exact, rtol=0.1)


@pytest.mark.parametrize("t", [0.0, 1.0, 2.0, 3.0, 6.0])
def test_the_stand_in_gives_a_slope_the_horseshoes_posterior(t):
    rng = np.random.default_rng(0)
    estimates, error, slab = np.array([0.1 * t, 0.5, 0.02]), 0.1, 2.0
    scales = rng.standard_cauchy((200_000, 3)) * rng.standard_cauchy((200_000, 1))
    prior = 1 / (scales**-2 + slab**-2)
    chances = stats.norm.pdf(estimates, scale=np.sqrt(prior + error**2)).prod(axis=1)
    kept = prior[:, 0] / (prior[:, 0] + error**2)
    mean = np.average(kept * estimates[0], weights=chances)
    variance = np.average(kept * error**2 + (kept * estimates[0] - mean) ** 2, weights=chances)

    precision, pull = widen.horseshoe_stand_in(np.full(3, error**-2), estimates / error**2, slab, 1.0)
    total = precision[0] + error**-2
    assert (pull[0] + estimates[0] / error**2) / total == pytest.approx(mean, abs=0.002)
    assert 1 / total == pytest.approx(min(variance, 1 / (error**-2 + slab**-2)), rel=0.03)


@pytest.mark.parametrize(("window", "persistence"), [(1, 0.9), (4, 0.0), (4, 0.9)])
def test_the_overlap_is_that_of_a_moving_average(window, persistence):
    rng = np.random.default_rng(0)
    errors = np.convolve(rng.normal(size=20_000), np.ones(window), "same")
    predictor = signal.lfilter([1], [1, -persistence], rng.normal(size=20_000))
    exact = 1 + 2 * sum((1 - lag / window) * persistence**lag for lag in range(1, window))
    times = dx.toolkit.RowTimes(pd.RangeIndex(len(errors)))
    assert residuals.overlap(errors, predictor[:, None], times, 4) == pytest.approx(exact, abs=0.1)
    assert residuals.overlap(errors, predictor[:, None], times, 1) == 1


def test_rows_repeated_four_times_tell_no_more_at_horizon_four():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(150, 2)))
    y, repeated = X[0].to_numpy() + rng.normal(size=150), np.arange(150).repeat(4)

    def spread(rows, horizon):
        fit = dx.model("lsbp", components=1).fit(X.to_numpy()[rows], y[rows], horizon=horizon)
        return fit.posterior()["kernel"].sel(coefficient="0").std().item()

    once = spread(slice(None), 1)
    assert spread(repeated, 1) == pytest.approx(once / 2, rel=0.1)
    # The autocorrelations of both series are 3/4, 1/2 and 1/4, so 2.75 rows count as one.
    assert spread(repeated, 4) == pytest.approx(once / 2 * np.sqrt(2.75), rel=0.1)


@pytest.mark.parametrize("shape", [(12, 3), (6, 9)])
def test_a_ridge_regressions_held_out_errors_equal_those_of_refits(shape):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=shape), rng.normal(size=shape[0])
    refitted = []
    for row in range(len(y)):
        A, b = np.delete(X, row, axis=0), np.delete(y, row)
        refitted.append(y[row] - X[row] @ np.linalg.solve(A.T @ A + np.eye(shape[1]), A.T @ b))
    np.testing.assert_allclose(residuals.ridge_errors(X, y)[1], refitted)


def test_two_outliers_hardly_move_the_priors(small):
    X, y = small
    spoilt = np.r_[60, -60, y[2:]]
    rates = [
        dx.model("lsbp")
        .priors(build_design(dx.toolkit.training_data(X, each), None, None, scale_x=True, scale_y=False))
        .precision[1]
        for each in (y, spoilt)
    ]
    assert rates[1] < 1.6 * rates[0] < rates[0] * spoilt.var() / y.var() / 10
