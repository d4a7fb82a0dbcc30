"""Variational Bayes for any pairing of constant or drifting coefficients with a model of the noise."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from densexplain_benchmarks.arrays import Array
from densexplain_benchmarks.laws import Estimate, StudentLaw
from densexplain_benchmarks.noise import Noise, NoiseLaw
from densexplain_benchmarks.regression import Regression
from densexplain_benchmarks.scaling import Sample


class Coefficients(Protocol):
    def update(self, weights: Array) -> tuple[Array, Array]:
        """One step, given each row's precision. Returns the mean and variance of each fitted value."""

    def moments(self, horizon: int) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """The mean and covariance at the forecast origin, and in the training rows."""


class ConstantCoefficients:
    def __init__(self, sample: Sample) -> None:
        self.X, self.y = sample.X, sample.y
        self.regression = Regression(self.X, self.y)

    def update(self, weights: Array) -> tuple[Array, Array]:
        self.regression.solve(self.X, self.y, weights)
        self.regression.shrink()
        return self.regression.fitted(self.X)

    def moments(self, horizon: int) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        always = self.regression.mean, self.regression.covariance
        return always, always


def iterate(step: Callable[[], Array], max_iterations: int, tolerance: float) -> tuple[bool, str]:
    """Repeat `step` until nothing that it returns moves by `tolerance`. Says whether that happened."""
    previous = step()
    change = np.inf
    for iteration in range(2, max_iterations + 1):
        current = step()
        change = np.abs(current - previous).max()
        if change < tolerance:
            return True, f"Variational Bayes converged in {iteration} iterations."
        previous = current
    return False, (
        f"Variational Bayes did not converge in {max_iterations} iterations: the last change was "
        f"{change:.2g}, against a tolerance of {tolerance:g}. Raise max_iterations."
    )


def fit_variational(
    sample: Sample,
    coefficients: Coefficients,
    noise: Noise,
    *,
    horizon: int,
    max_iterations: int,
    tolerance: float,
) -> Estimate:
    def step() -> Array:
        fitted, uncertainty = coefficients.update(noise.weights)
        noise.update(sample.y - fitted, uncertainty)
        return np.concatenate([fitted, np.log(noise.weights) / 2, np.sqrt(uncertainty)])

    converged, note = iterate(step, max_iterations, tolerance)
    ahead, past = coefficients.moments(horizon)
    history = _law(*past, noise.history(), rows=sample.y.shape)
    return Estimate(_law(*ahead, noise.forecast(), rows=()), converged, note, history)


def _law(mean: Array, covariance: Array, noise: NoiseLaw, rows: tuple[int, ...]) -> StudentLaw:
    size = mean.shape[-1]
    return StudentLaw(
        np.broadcast_to(mean, (*rows, size)),
        np.broadcast_to(covariance, (*rows, size, size)),
        *(np.broadcast_to(part, rows) for part in (noise.variance, noise.shape, noise.tail_df)),
    )
