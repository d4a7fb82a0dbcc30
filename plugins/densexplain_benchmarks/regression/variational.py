"""Variational Bayes for any pairing of constant or drifting coefficients with a model of the noise."""

from itertools import accumulate, pairwise
from typing import Protocol

import numpy as np

from densexplain_benchmarks.regression.noise import Noise, NoiseLaw
from densexplain_benchmarks.shared.arrays import Array
from densexplain_benchmarks.shared.fixed_point import iterate
from densexplain_benchmarks.shared.horseshoe import Horseshoe, slope_prior
from densexplain_benchmarks.shared.laws import Estimate, StudentLaw
from densexplain_benchmarks.shared.scaling import Sample


class Coefficients(Protocol):
    priors: list[Horseshoe]

    def update(self, weights: Array) -> tuple[Array, Array]:
        """One step, given each row's precision. Returns the mean and variance of each fitted value."""

    def moments(self, horizon: int) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """The mean and covariance at the forecast origin, and in the training rows."""


class ConstantCoefficients:
    def __init__(self, sample: Sample) -> None:
        self.columns, self.y = np.ascontiguousarray(sample.X.T), sample.y
        self.priors = [slope_prior(sample.X, sample.y)]

    def update(self, weights: Array) -> tuple[Array, Array]:
        from densexplain_benchmarks.regression import compiled_steps

        prior = self.priors[0]
        self.mean, self.root = compiled_steps.regress(self.columns, self.y, weights, prior.precision)
        prior.state = compiled_steps.shrink(prior.state, self.mean, self.root)
        return compiled_steps.fitted(self.columns, self.mean, self.root)

    def moments(self, horizon: int) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        always = self.mean, self.root.T @ self.root
        return always, always


def fit_variational(
    sample: Sample,
    coefficients: Coefficients,
    noise: Noise,
    *,
    horizon: int,
    max_iterations: int,
    tolerance: float,
) -> Estimate:
    parts: list[Horseshoe | Noise] = [*coefficients.priors, noise]
    edges = list(pairwise(accumulate((len(part.state) for part in parts), initial=0)))

    def state() -> Array:
        return np.concatenate([part.state for part in parts])[None]

    def step(states: Array, _: object) -> tuple[Array, Array]:
        for part, (start, end) in zip(parts, edges, strict=True):
            part.state = states[0, start:end]
        fitted, uncertainty = coefficients.update(noise.weights)
        noise.update(sample.y - fitted, uncertainty)
        return state(), np.concatenate([fitted, np.sqrt(uncertainty), np.log(noise.weights) / 2])[None]

    _, converged, note = iterate(step, state(), max_iterations=max_iterations, tolerance=tolerance)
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
