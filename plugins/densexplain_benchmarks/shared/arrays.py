"""The array type, and small matrix routines."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]


def row_products(rows: Array, vectors: Array) -> Array:
    """rows @ vectors.T without BLAS, whose rounding depends on where a row stands in its batch."""
    return np.einsum("nd,kd->nk", np.ascontiguousarray(rows), np.ascontiguousarray(vectors))


def row_variances(rows: Array, covariance: Array) -> Array:
    """x'covariance x for each row x."""
    return np.maximum(np.einsum("nd,nd->n", row_products(rows, covariance), rows), 0)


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
