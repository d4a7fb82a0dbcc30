"""Coefficients that follow a random walk, β_t = β_1 + α_t, with a horseshoe on every step of α."""

import numpy as np

from densexplain_benchmarks.shared.arrays import Array
from densexplain_benchmarks.shared.horseshoe import Horseshoe, slope_prior
from densexplain_benchmarks.shared.scaling import Sample

_NO_HISTORY = np.empty((0, 0, 0))


class Smoother:
    """The exact posterior, given the variances of the steps (rows, regressors) and the noise precisions.

    `precision` is the prior's, for the slopes of β_1.
    """

    def __init__(self, X: Array, y: Array, precision: Array, drift: Array, weights: Array) -> None:
        from densexplain_benchmarks.regression import compiled_steps, kalman

        self.X, self.y, self.drift, self.noise = X, y, drift, 1 / weights
        v, self.F, self.K = kalman.forward(X, y, drift, self.noise)
        self.start, self.root = compiled_steps.regress(v[1:], v[0], 1 / self.F, precision)
        self.v = np.empty(v.shape[::-1])
        self.v[:, 0], self.v[:, 1:] = v[0] - self.start @ v[1:], (self.root @ v[1:]).T
        self.u, self.D, self.r, self.N = kalman.backward(X, self.v, self.F, self.K, _NO_HISTORY)

    def fitted(self) -> tuple[Array, Array]:
        """The mean and variance of x_t'β_t."""
        return self.y - self.noise * self.u, np.maximum(self.noise * (1 - self.noise * self.D), 0)

    def steps(self) -> tuple[Array, Array]:
        """The mean and variance of β_t − β_{t−1}."""
        return self.drift * self.r, np.maximum(self.drift * (1 - self.drift * self.N), 0)

    def paths(self) -> tuple[Array, Array]:
        """The mean and covariance of β_t."""
        from densexplain_benchmarks.regression import kalman

        rows, size = self.X.shape
        history = np.empty((rows, size, 2 * size + 1))
        kalman.backward(self.X, self.v, self.F, self.K, history)
        N, walks = history[:, :, :size], np.cumsum(self.drift[:, :, None] * history[:, :, size:], axis=0)
        learnt = self.F[:, None, None] * self.K[:, :, None] * self.K[:, None, :]
        P = np.cumsum(self.drift[:, :, None] * np.eye(size) - learnt, axis=0) + learnt
        from_start = self.root.T - walks[:, :, 1:]
        return self.start + walks[:, :, 0], P - P @ N @ P + from_start @ from_start.swapaxes(1, 2)


class DriftingCoefficients:
    def __init__(self, sample: Sample) -> None:
        self.X, self.y = sample.X, sample.y
        rows, size = self.X.shape
        self.priors = [slope_prior(self.X, self.y), Horseshoe(((rows - 1) * size,), 1 / (rows * size))]

    def update(self, weights: Array) -> tuple[Array, Array]:
        from densexplain_benchmarks.regression import compiled_steps

        start_prior, step_prior = self.priors
        drift = np.zeros(self.X.shape)
        np.divide(1, step_prior.precision, out=drift[1:].reshape(-1))
        self.smoother = Smoother(self.X, self.y, start_prior.precision, drift, weights)
        start_prior.state = compiled_steps.shrink(start_prior.state, self.smoother.start, self.smoother.root)
        mean, variance = (part[1:].ravel() for part in self.smoother.steps())
        step_prior.state = compiled_steps.update_horseshoe(
            step_prior.state, mean**2 + variance, 1.0, variance
        )
        return self.smoother.fitted()

    def moments(self, horizon: int) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        means, covariances = self.smoother.paths()
        # The forecast origin lies `horizon` rows after the last one with an outcome.
        drift = horizon * np.diag(self.smoother.drift[1:].mean(axis=0))
        return (means[-1], covariances[-1] + drift), (means, covariances)
