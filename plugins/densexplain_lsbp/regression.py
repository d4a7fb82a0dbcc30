"""Many weighted Bayesian regressions on the same regressors, solved at once."""

from typing import NamedTuple

import numpy as np

from densexplain_lsbp.sticks import Array

_MOST_PRODUCTS = 2**22  # numbers in the table of each row's outer product


class Gaussians(NamedTuple):
    """Normal laws of coefficient vectors, stacked along the leading axes."""

    mean: Array
    covariance: Array
    log_determinant: Array

    def second_moments(self) -> Array:
        return self.mean**2 + np.diagonal(self.covariance, axis1=-2, axis2=-1)

    def entropy(self) -> Array:
        """Less the (d / 2) log 2π that cancels against the normal prior."""
        return (self.log_determinant + self.mean.shape[-1]) / 2


class Regressions:
    def __init__(self, X: Array) -> None:
        self.X = X
        self.width = X.shape[1]
        # With the outer products at hand, every cross-product matrix comes from one matrix product.
        fits = X.size * self.width <= _MOST_PRODUCTS
        self._products = (X[:, :, None] * X[:, None, :]).reshape(len(X), -1) if fits else None

    def posterior(self, weights: Array, targets: Array, prior_precision: Array) -> Gaussians:
        """N(S X'targets, S) with S = (X' diag(weights) X + diag(prior_precision))^-1. Rows go last."""
        precision = self._cross_products(weights)
        diagonal = np.arange(self.width)
        precision[..., diagonal, diagonal] += prior_precision
        root = np.linalg.cholesky(precision)
        covariance = np.asarray(np.linalg.inv(precision), dtype=float)
        mean = (covariance @ _times(targets, self.X)[..., None])[..., 0]
        return Gaussians(mean, covariance, -2 * np.log(root[..., diagonal, diagonal]).sum(axis=-1))

    def fitted(self, law: Gaussians) -> tuple[Array, Array]:
        """The mean and variance of x'b for each row x."""
        leading = law.mean.shape[:-1]
        if self._products is not None:
            variance = _times(law.covariance.reshape(*leading, self.width**2), self._products.T)
        else:
            variance = np.empty((*leading, len(self.X)))
            for each in np.ndindex(leading):
                variance[each] = np.einsum("td,td->t", self.X @ law.covariance[each], self.X)
        return _times(law.mean, self.X.T), np.maximum(variance, 0)

    def _cross_products(self, weights: Array) -> Array:
        shape = (*weights.shape[:-1], self.width, self.width)
        if self._products is not None:
            return _times(weights, self._products).reshape(shape)
        result = np.empty(shape)
        for each in np.ndindex(shape[:-2]):
            result[each] = (self.X.T * weights[each]) @ self.X
        return result


def _times(stack: Array, matrix: Array) -> Array:
    """`stack @ matrix` as one large product, which is faster than many small ones."""
    return (stack.reshape(-1, len(matrix)) @ matrix).reshape(*stack.shape[:-1], matrix.shape[1])
