"""Intervals and bands against known laws."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, signal, stats

import densexplain as dx
from densexplain_benchmarks.quantile import pooled as pooled_quantiles
from densexplain_benchmarks.shared.overlap import overlap_stretch


def overlapping(rows, rng):
    """A persistent predictor and one without memory, and errors that share three of their four shocks."""
    X = pd.DataFrame({"slow": signal.lfilter([0.3], [1, -0.95], rng.normal(size=rows))})
    return X.assign(fast=rng.normal(size=rows)), np.convolve(rng.normal(size=rows + 3), np.ones(4), "valid")


def test_the_stretch_gives_the_covariance_of_least_squares():
    X, errors = overlapping(2000, np.random.default_rng(0))
    X = np.column_stack([np.ones(2000), X])
    inverse, stretch = np.linalg.inv(X.T @ X), overlap_stretch(X, errors, pd.RangeIndex(len(X)), 4)
    exact = inverse @ X.T @ linalg.toeplitz(np.maximum(1 - np.arange(2000) / 4, 0)) @ X @ inverse
    assert_allclose(np.diag(stretch @ inverse @ stretch.T), np.diag(exact), rtol=0.1)


@pytest.mark.parametrize(
    ("name", "settings"), [("ar", {}), ("t-ar", {}), ("qr", {"prior": "flat"}), ("skew-t", {})]
)
def test_bands_widen_for_a_persistent_predictor_only(name, settings):
    X, errors = overlapping(1000, np.random.default_rng(0))
    spreads = []
    for horizon in (1, 4):
        fitted = dx.model(name, **settings).fit(X, X.sum(axis=1) + errors, horizon=horizon)
        slopes = [draw.coefficients()[1:].mean(axis=1) for draw in fitted.posterior_draws()]
        spreads.append(np.std(slopes, axis=0))
    # The variance grows by 1 + 2 Σ (1 - k/4) 0.95^k = 3.76.
    assert_allclose(spreads[1] / spreads[0], [np.sqrt(3.76), 1], rtol=0.15)


def test_skew_t_does_not_overfit_a_dozen_predictors():
    rng, inside, blamed = np.random.default_rng(0), [], []
    for _ in range(20):
        X = pd.DataFrame(rng.normal(size=(200, 12)))
        law = stats.norm(0.6 * X[0], np.exp(0.3 * X[1]))
        fitted = dx.model("skew-t").fit(X[:120], law.rvs(random_state=rng)[:120])
        ends = fitted.predict_density(X).quantile([0.05, 0.95])
        inside.append(np.diff(dx.as_density(law).cdf(ends))[120:].mean())
        blamed.append(fitted.coefficients()[0.05][1:].abs().idxmax() > 1)
    assert np.mean(inside) == pytest.approx(0.9, abs=0.025)
    assert np.mean(blamed) <= 0.1


def test_pooled_slopes_part_where_the_data_say_so():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.uniform(0, 2, 5000), "b": rng.normal(size=5000)})
    noise = rng.normal(size=5000)
    found = dx.model("skew-t").fit(X, X["b"] + noise + X["a"] * np.minimum(noise, 0)).coefficients()
    assert_allclose(found.loc["a"], np.minimum(stats.norm.ppf(found.columns), 0), atol=0.15)
    assert_allclose(found.loc["b"], 1, atol=0.06)


@pytest.mark.parametrize("estimate", [0.1, 0.5, 3.0])
def test_a_matched_factor_gives_the_posterior_mean_under_the_horseshoe(estimate):
    def moment(power, scale):
        def integrand(w):  # the product of two half-Cauchy variables has this density in logarithms
            variance = (scale * np.exp(w)) ** 2
            kept = estimate * variance / (variance + 0.04)
            return (
                kept**power
                * stats.norm.pdf(estimate, 0, np.sqrt(variance + 0.04))
                / np.sinc(1j * w / np.pi).real
            )

        return integrate.quad(integrand, -25, 25, points=[0])[0]

    precision, pull = pooled_quantiles._matched_factors(*np.outer([estimate / 2, 0.02, 25, 0], np.ones(4)))
    exact = [moment(1, scale) / moment(0, scale) for scale in pooled_quantiles._SCALES]
    assert_allclose((25 * estimate + pull) / (25 + precision), exact, rtol=0.01)
