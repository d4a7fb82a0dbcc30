"""The Kalman recursions for y_t = x_t'α_t + ε_t, where α is a random walk from zero.

Several series go through at once. Both passes take O(regressors × (regressors + series)) per row. The
notation follows Durbin and Koopman, Time Series Analysis by State Space Methods.
"""

import numba
import numpy as np

from densexplain_benchmarks.arrays import Array

_compiled = numba.njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")


@_compiled
def forward(X: Array, series: Array, drift: Array, noise: Array) -> tuple[Array, Array, Array]:
    """The innovations v (rows, series), their variance F (rows,) and the gain K (rows, regressors).

    `drift[t]` holds the variances of the step into row t, and `noise[t]` that of ε_t.
    """
    rows, size = X.shape
    count = series.shape[1]
    v, F, K = np.empty((rows, count)), np.empty(rows), np.empty((rows, size))
    a, P = np.zeros((count, size)), np.zeros((size, size))
    for t in range(rows):
        variance = noise[t]
        for i in range(size):
            P[i, i] += drift[t, i]
            total = 0.0
            for j in range(size):
                total += P[i, j] * X[t, j]
            K[t, i] = total
            variance += total * X[t, i]
        F[t] = variance
        for i in range(size):
            K[t, i] /= variance
        for i in range(size):
            scaled = variance * K[t, i]
            for j in range(size):
                P[i, j] -= scaled * K[t, j]
        for s in range(count):
            innovation = series[t, s]
            for j in range(size):
                innovation -= a[s, j] * X[t, j]
            v[t, s] = innovation
            for j in range(size):
                a[s, j] += innovation * K[t, j]
    return v, F, K


@_compiled
def backward(X: Array, v: Array, F: Array, K: Array) -> tuple[Array, Array, Array, Array]:
    """The smoothing errors of the noise, u (rows, series), and of the steps, r (rows, series, regressors).

    Then their variances D (rows,) and N (rows, regressors, regressors). Row t of r and N belongs to the
    step into row t.
    """
    rows, size = X.shape
    count = v.shape[1]
    u, D = np.empty((rows, count)), np.empty(rows)
    r, N = np.zeros((rows + 1, count, size)), np.zeros((rows + 1, size, size))
    NK = np.empty(size)
    for t in range(rows - 1, -1, -1):
        variance = 1 / F[t]
        for i in range(size):
            total = 0.0
            for j in range(size):
                total += N[t + 1, i, j] * K[t, j]
            NK[i] = total
            variance += total * K[t, i]
        D[t] = variance
        for i in range(size):
            first, second = variance * X[t, i] - NK[i], X[t, i]
            for j in range(size):
                N[t, i, j] = N[t + 1, i, j] + first * X[t, j] - second * NK[j]
        for s in range(count):
            error = v[t, s] / F[t]
            for j in range(size):
                error -= r[t + 1, s, j] * K[t, j]
            u[t, s] = error
            for j in range(size):
                r[t, s, j] = r[t + 1, s, j] + error * X[t, j]
    return u, D, r[:rows], N[:rows]
