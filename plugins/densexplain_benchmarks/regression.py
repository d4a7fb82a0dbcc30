"""The core of every model: weighted regression, with a flat intercept and a horseshoe on the slopes.

Leading axes are batches: quantile levels, or chains.
"""

import numpy as np

from densexplain_benchmarks.arrays import Array
from densexplain_benchmarks.horseshoe import Horseshoe


class Regression:
    """The normal posterior of the coefficients, `mean` and `covariance`, and their prior."""

    mean: Array
    covariance: Array

    def __init__(self, X: Array, y: Array, batch: tuple[int, ...] = ()) -> None:
        # A wide start: begun narrow, the horseshoe can settle on a mode that ignores a real predictor.
        self.prior = Horseshoe((*batch, X.shape[1] - 1), float(y.var()))

    def solve(self, X: Array, y: Array, weights: Array) -> None:
        """Condition on rows whose noise has the precisions `weights`."""
        weighted = np.ascontiguousarray(X.T) * weights[..., None, :]
        self.covariance = np.linalg.inv(with_prior(weighted @ X, self.prior.precision))
        self.mean = (self.covariance @ (weighted @ y[..., None]))[..., 0]

    def fitted(self, X: Array) -> tuple[Array, Array]:
        """The posterior mean and variance of x'β in each row."""
        variance = np.einsum("...nd,nd->...n", X @ self.covariance, X)
        return self.mean @ X.T, np.maximum(variance, 0)

    def shrink(self) -> None:
        """Update the horseshoe from the posterior."""
        self.prior.update(self.mean[..., 1:], self.covariance.diagonal(0, -2, -1)[..., 1:])

    def draw(self, rng: np.random.Generator) -> Array:
        """Draw the coefficients, and then the horseshoe given them."""
        shocks = rng.standard_normal((*self.mean.shape, 1))
        coefficients = self.mean + (matrix_root(self.covariance) @ shocks)[..., 0]
        self.prior.draw(coefficients[..., 1:], rng)
        return coefficients


def with_prior(information: Array, precision: Array) -> Array:
    """Add the slopes' prior precisions to the diagonal, in place."""
    np.einsum("...ii->...i", information)[..., 1:] += precision
    return information


def matrix_root(covariance: Array) -> Array:
    """R with R R' = covariance, also where that is singular."""
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(covariance)
        return vectors * np.sqrt(np.maximum(values, 0))[..., None, :]
