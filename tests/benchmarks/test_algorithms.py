"""The fast forms against the formulas as they are usually written."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import densexplain as dx
from densexplain_benchmarks.quantile.regression import fit_shrunk
from densexplain_benchmarks.regression.drift import Smoother
from densexplain_benchmarks.regression.noise import DiscountedNoise
from densexplain_benchmarks.shared.scaling import scaled_sample


@pytest.mark.parametrize("size", [1, 4])
def test_the_smoother_is_the_stacked_regression(size):
    rng, rows = np.random.default_rng(0), 25
    X, y = np.column_stack([np.ones(rows), rng.normal(size=(rows, size - 1))]), rng.normal(size=rows)
    drift, weights = np.exp(rng.normal(-3, 3, X.shape)), np.exp(rng.normal(size=rows))
    drift[0] = 0
    precision = rng.uniform(0.5, 2, size - 1)
    smoother = Smoother(X, y, precision, drift, weights)

    # The unknowns are β_1 and every step.
    sums = np.kron(np.tri(rows), np.eye(size)).reshape(rows, size, -1)
    stacked = np.einsum("ti,tik->tk", X, sums)
    prior = np.diag(np.r_[0, precision, 1 / drift[1:].ravel()])
    covariance = np.linalg.inv(stacked.T * weights @ stacked + prior)
    mean = covariance @ stacked.T @ (weights * y)

    expected = [stacked @ mean, np.diag(stacked @ covariance @ stacked.T), mean[size:]]
    expected += [np.diag(covariance)[size:], sums @ mean, sums @ covariance @ sums.swapaxes(1, 2)]
    found = [*smoother.fitted(), *(part[1:].ravel() for part in smoother.steps()), *smoother.paths()]
    for ours, dense in zip(found, expected, strict=True):
        assert_allclose(ours, dense, rtol=1e-7, atol=1e-10)


def literal_horseshoe(local, shared, squares):
    local = 1 / (1 / (1 + local) + squares * shared / 2)
    return local, (len(squares) + 1) / 2 / (1 / (1 + shared) + squares @ local / 2)


def test_ar_reaches_the_fixed_point_of_the_literal_updates(data):
    X, y, *_ = scaled_sample(*data)
    local, shared, precision = np.ones(3), 1.0, 1.0
    for _ in range(500):
        covariance = np.linalg.inv(precision * X.T @ X + np.diag(np.r_[0, local * shared]))
        mean = precision * covariance @ X.T @ y
        local, shared = literal_horseshoe(local, shared, (mean**2 + np.diag(covariance))[1:])
        precision = (1 + len(y)) / (1 + ((y - X @ mean) ** 2).sum() + np.trace(X @ covariance @ X.T))
    law = dx.model("ar", tolerance=1e-10).fit(*data).law
    assert_allclose(law.mean, mean, atol=1e-9)
    assert_allclose(law.covariance, covariance, atol=1e-9)
    assert law.variance == pytest.approx(1 / precision)


@pytest.mark.parametrize("level", [0.1, 0.75])
def test_qr_reaches_the_fixed_point_of_the_literal_updates(data, level):
    sample = scaled_sample(*data)
    X, y = sample.X, sample.y
    k1, k2 = (1 - 2 * level) / (level * (1 - level)), 2 / (level * (1 - level))
    local, shared, s, inverse_z = np.ones(3), 1.0, 1.0, np.ones(len(y))
    for _ in range(1000):
        covariance = np.linalg.inv(X.T * (s / k2 * inverse_z) @ X + np.diag(np.r_[0, local * shared]))
        mean = covariance @ X.T @ (s / k2 * (inverse_z * y - k1))
        local, shared = literal_horseshoe(local, shared, (mean**2 + np.diag(covariance))[1:])
        residuals = y - X @ mean
        squares = residuals**2 + (X @ covariance * X).sum(axis=1)
        a, b = s * (2 + k1**2 / k2), s * squares / k2
        bessel = special.kve(1.5, np.sqrt(a * b)) / special.kve(0.5, np.sqrt(a * b))
        z, inverse_z = np.sqrt(b / a) * bessel, np.sqrt(a / b) * bessel - 1 / b
        terms = inverse_z * squares / (2 * k2) - k1 * residuals / k2 + (1 + k1**2 / (2 * k2)) * z
        s = (0.5 + 1.5 * len(y)) / (0.1 + terms.sum())
    fit = fit_shrunk(sample, np.array([level]), max_iterations=2000, tolerance=1e-9)
    assert_allclose(fit.planes[0], mean, atol=1e-6)
    assert fit.loss_weight[0, 0] == pytest.approx(s)


def test_discounting_against_a_loop_and_the_backward_sampler():
    rng = np.random.default_rng(0)
    residuals = rng.normal(size=30) * np.linspace(0.3, 3, 30)
    a, b, filtered = 2.5, 2.5, []
    for residual in residuals:
        a, b = 0.8 * a + 0.5, 0.8 * b + residual**2 / 2
        filtered.append(a / b)
    smoothed = [filtered[-1]]
    for precision in filtered[-2::-1]:
        smoothed.insert(0, 0.2 * precision + 0.8 * smoothed[0])

    noise = DiscountedNoise(30, 0.8)
    noise.update(residuals, np.zeros(30))
    assert_allclose(noise.weights, smoothed, rtol=1e-6)
    assert_allclose(noise.forecast()[:2], [b / a, 0.8 * a], rtol=1e-6)
    noise.draw(np.tile(residuals, (10_000, 1)), rng)
    assert_allclose(noise.weights.mean(axis=0), smoothed, rtol=0.03)
