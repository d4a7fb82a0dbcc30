"""The array type, and the products that forecasts are made with."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]


def row_products(rows: Array, vectors: Array) -> Array:
    """rows @ vectors.T without BLAS, whose rounding depends on where a row stands in its batch."""
    return np.einsum("nd,kd->nk", np.ascontiguousarray(rows), np.ascontiguousarray(vectors))


def row_variances(rows: Array, covariance: Array) -> Array:
    """x'covariance x for each row x."""
    return np.maximum(np.einsum("nd,nd->n", row_products(rows, covariance), rows), 0)
