"""Coefficients that follow a random walk, β_t = β_1 + α_t, with a horseshoe on every step of α.

The Kalman filter whitens y and X against α, which leaves an ordinary regression for β_1. That keeps the
intercept's prior flat, and avoids the cancellation that a wide initial variance causes in a filter.
"""

import numpy as np

from densexplain_benchmarks.arrays import Array
from densexplain_benchmarks.horseshoe import Horseshoe
from densexplain_benchmarks.regression import Regression, matrix_root
from densexplain_benchmarks.scaling import Sample


class Smoother:
    """The exact posterior, given the variances of the steps (rows, regressors) and the noise precisions."""

    def __init__(self, X: Array, y: Array, start: Regression, drift: Array, weights: Array) -> None:
        from densexplain_benchmarks import kalman  # imports numba

        self.y, self.start, self.drift, self.noise = y, start, drift, 1 / weights
        v, self.F, self.K = kalman.forward(X, np.column_stack([y, X]), drift, self.noise)
        start.solve(v[:, 1:], v[:, 0], 1 / self.F)
        # Series 0 is the residual at the mean of β_1. The others carry one unit of its uncertainty each.
        self.root = matrix_root(start.covariance)
        series = np.column_stack([v[:, 0] - v[:, 1:] @ start.mean, v[:, 1:] @ self.root])
        self.u, self.D, self.r, self.N = kalman.backward(X, series, self.F, self.K)

    def fitted(self) -> tuple[Array, Array]:
        """The mean and variance of x_t'β_t."""
        explained = self.D - np.einsum("ts,ts->t", self.u[:, 1:], self.u[:, 1:])
        return self.y - self.noise * self.u[:, 0], np.maximum(self.noise * (1 - self.noise * explained), 0)

    def steps(self) -> tuple[Array, Array]:
        """The mean and variance of β_t − β_{t−1}."""
        explained = np.einsum("tii->ti", self.N) - np.einsum("tsi,tsi->ti", self.r[:, 1:], self.r[:, 1:])
        return self.drift * self.r[:, 0], np.maximum(self.drift * (1 - self.drift * explained), 0)

    def paths(self) -> tuple[Array, Array]:
        """The mean and covariance of β_t."""
        walks = np.cumsum(self.drift[:, None, :] * self.r, axis=0)
        learnt = self.F[:, None, None] * self.K[:, :, None] * self.K[:, None, :]
        P = np.cumsum(self.drift[:, :, None] * np.eye(len(self.root)) - learnt, axis=0) + learnt
        from_start = self.root.T - walks[:, 1:]
        return self.start.mean + walks[:, 0], P - P @ self.N @ P + from_start.swapaxes(1, 2) @ from_start


class DriftingCoefficients:
    def __init__(self, sample: Sample) -> None:
        self.X, self.y = sample.X, sample.y
        rows, size = self.X.shape
        self.start = Regression(self.X, self.y)
        self.step_prior = Horseshoe(((rows - 1) * size,), 1 / (rows * size))
        self.priors = [self.start.prior, self.step_prior]

    def update(self, weights: Array) -> tuple[Array, Array]:
        drift = np.zeros_like(self.X)
        drift[1:] = 1 / self.step_prior.precision.reshape(drift[1:].shape)
        self.smoother = Smoother(self.X, self.y, self.start, drift, weights)
        self.start.shrink()
        mean, variance = self.smoother.steps()
        self.step_prior.update(mean[1:].ravel(), variance[1:].ravel())
        return self.smoother.fitted()

    def moments(self, horizon: int) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        means, covariances = self.smoother.paths()
        # The forecast origin lies `horizon` rows after the last one with an outcome.
        drift = horizon * np.diag(self.smoother.drift[1:].mean(axis=0))
        return (means[-1], covariances[-1] + drift), (means, covariances)
