"""The Kalman recursions for y_t = x_t'(β_1 + α_t) + ε_t, where α is a random walk from zero.

The filter whitens y and X against α, which leaves an ordinary regression for β_1. That keeps the intercept's
prior flat, and avoids the cancellation that a wide initial variance causes in a filter. Both passes take
O(regressors²) per row. The notation follows Durbin and Koopman, Time Series Analysis by State Space Methods.
"""

import numpy as np

from densexplain_benchmarks.regression.compiled_steps import compiled
from densexplain_benchmarks.shared.arrays import Array


@compiled
def forward(X: Array, y: Array, drift: Array, noise: Array) -> tuple[Array, Array, Array]:
    """The innovations v of y and of each regressor (1 + regressors, rows), their variance F, and the gain K.

    `drift[t]` holds the variances of the step into row t, and `noise[t]` that of ε_t. In each row,
    P += diag(drift), F = x'Px + noise, K = Px / F, v = y − x'a, a += Kv and P −= Kx'P.
    """
    rows, size = X.shape
    v, F, K = np.empty((1 + size, rows)), np.empty(rows), np.empty((rows, size))
    # `state` holds the columns of P and then a for each series, so that one loop updates them all.
    width = _padded(2 * size + 1)
    state, products = np.zeros((size, width)), np.empty(width)
    for t in range(rows):
        for k in range(width):
            products[k] = 0.0
        for i in range(size):
            state[i, i] += drift[t, i]
        for i in range(size):
            x = X[t, i]
            for k in range(width):
                products[k] += x * state[i, k]
        F[t] = noise[t]
        products[size] -= y[t]
        for i in range(size):
            F[t] += products[i] * X[t, i]
            products[size + 1 + i] -= X[t, i]
        for s in range(1 + size):
            v[s, t] = -products[size + s]
        inverse = 1 / F[t]
        for i in range(size):
            gain = K[t, i] = products[i] * inverse
            for k in range(width):
                state[i, k] -= gain * products[k]
    return v, F, K


@compiled
def backward(X: Array, v: Array, F: Array, K: Array, history: Array) -> tuple[Array, Array, Array, Array]:
    """The smoothing error of each row's noise, u, and of the step into it, r, each followed by its variance.

    Column 0 of `v` (rows, series) is the residual's innovation, and the others each carry one unit of the
    uncertainty about β_1. Unless it is empty, `history` gets each row's N and every series' r, side by side.
    Going back, u = v / F − K'r, D = 1 / F + K'NK, r += xu, and N = xx' / F + (I − Kx')'N(I − Kx').
    """
    rows, size = X.shape
    u, D, r, N = np.empty(rows), np.empty(rows), np.empty((rows, size)), np.empty((rows, size))
    used = 2 * size + 1
    width = _padded(used)
    state, products, x, counted = np.zeros((size, width)), np.empty(width), np.zeros(width), np.zeros(width)
    for k in range(size + 1, used):
        counted[k] = 1.0
    for t in range(rows - 1, -1, -1):
        for k in range(width):
            products[k] = 0.0
        for i in range(size):
            gain = K[t, i]
            for k in range(width):
                products[k] += gain * state[i, k]
        variance = inverse = 1 / F[t]
        for i in range(size):
            variance += products[i] * K[t, i]
            x[i] = X[t, i]
        for s in range(1 + size):
            products[size + s] -= v[t, s] * inverse
        u[t], D[t] = -products[size], variance
        for k in range(size + 1, used):
            D[t] -= products[k] ** 2
        for i in range(size):
            first, second, total = variance * x[i] - products[i], x[i], 0.0
            for k in range(width):
                state[i, k] += first * x[k] - second * products[k]
                total += counted[k] * state[i, k] ** 2
            r[t, i], N[t, i] = state[i, size], state[i, i] - total
            if len(history):
                for k in range(used):
                    history[t, i, k] = state[i, k]
    return u, D, r, N


@compiled
def _padded(width: int) -> int:
    """The next multiple of 16. The compiler's vector loops take 16 numbers, and do any rest slowly."""
    return (width + 15) // 16 * 16
