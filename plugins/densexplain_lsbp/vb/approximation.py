"""A variational posterior: independent normal regressions, and a gamma law for each component's precision."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from densexplain_lsbp.sticks import Array, Draws
from densexplain_lsbp.vb.forms import Problem


class Laws(NamedTuple):
    """Regression r has the mean `means[r]` and the precision X diag(weights[r]) X' + diag(priors[r])."""

    means: Array  # (regressions, columns of X), and zero outside a regression's own columns
    priors: Array
    weights: Array  # (regressions, rows)
    variances: Array  # of each regression's fit to each row
    shapes: Array  # of each component's precision
    rates: Array


class Approximation(NamedTuple):
    """The fit from one start."""

    problem: Problem
    laws: Laws
    elbo: Array  # after each iteration since the warm-up
    converged: bool

    def indices(self) -> Array:
        """The mean of each gate's logit and each kernel's mean, in each row."""
        return self.problem.loadings.T @ self.laws.means @ self.problem.X

    def draws(self, coefficient_noise: Array, precision_noise: Array) -> Draws:
        """Turn standard normal noise into draws: mean + L'⁻¹ noise for a regression with the precision LL',
        and the gamma quantile at Φ(noise) for a precision.

        The noise has a first axis of draws, and then the shape of `laws.means` or of `laws.rates`.
        """
        laws, coefficients = self.laws, np.zeros_like(coefficient_noise)
        for r, span in enumerate(self.problem.spans()):
            X = self.problem.X[span]
            root = np.linalg.cholesky((X * laws.weights[r]) @ X.T + np.diag(laws.priors[r, span]))
            coefficients[:, r, span] = linalg.blas.dtrsm(1.0, root.T, coefficient_noise[:, r, span].T).T
        precisions = special.gammaincinv(laws.shapes, special.ndtr(precision_noise)) / laws.rates
        sticks = precisions.shape[1] - 1
        split = self.problem.columns[-1, 1] - 1  # where the kernels' columns begin, with their intercept
        both = self.problem.loadings.T @ (laws.means + coefficients)
        return Draws(both[:, :sticks, :split], both[:, sticks:, split:], precisions**-0.5)
