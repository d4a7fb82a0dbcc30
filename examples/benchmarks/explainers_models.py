"""Unlike forecasters for the explainer benchmarks, as functions from an array of rows to a density."""

import numpy as np
import pandas as pd
from scipy import special

import densexplain as dx


def predictors(rng, n_rows, n_columns):
    """Standard normal columns, with a correlation of 0.2 between any two."""
    return np.sqrt(0.8) * rng.normal(size=(n_rows, n_columns)) + np.sqrt(0.2) * rng.normal(size=(n_rows, 1))


def slopes(rng, n_columns, n_sums):
    return rng.normal(size=(n_columns, n_sums)) / np.sqrt(n_columns)


def stick_breaking(rng, n_columns):
    """Five normal components; every predictor moves every gate and every mean."""
    gates, kernels = 1.5 * slopes(rng, n_columns, 4), slopes(rng, n_columns, 5)
    centres, scales = rng.normal(0, 1.5, size=5), rng.uniform(0.5, 1.2, size=5)

    def forecast(X):
        stop = special.expit(X @ gates - 0.5)
        weights = np.column_stack([stop, np.ones(len(X))])
        weights[:, 1:] *= np.cumprod(1 - stop, axis=1)
        return dx.NormalMixture(weights, centres + X @ kernels, scales)

    return forecast


def location_scale(rng, n_columns):
    """One normal law, whose mean and log scale are linear."""
    location, spread = 1.5 * slopes(rng, n_columns, 1), 0.3 * slopes(rng, n_columns, 1)
    return lambda X: dx.NormalMixture(1, X @ location, np.exp(X @ spread))


def neural_network(rng, n_columns):
    """Two hidden layers of 32 rectified units, which give the weights, means and scales of two components."""
    first, second, last = 1.4 * slopes(rng, n_columns, 32), 1.4 * slopes(rng, 32, 32), slopes(rng, 32, 5)

    def forecast(X):
        out = np.maximum(np.maximum(X @ first, 0) @ second, 0) @ last
        weights = special.expit(out[:, :1] * [1, -1])
        return dx.NormalMixture(weights, 2 * out[:, 1:3], np.exp(0.3 * out[:, 3:]))

    return forecast


def boosted_trees(rng, n_columns):
    """Trees of depth 4 for the mean and for the log scale, fitted to a target with thresholds."""
    from sklearn.ensemble import GradientBoostingRegressor

    X = predictors(rng, 1000, n_columns)
    noise = rng.normal(size=len(X)) * np.exp(0.4 * X[:, 4])
    y = 1.5 * (X @ slopes(rng, n_columns, 1))[:, 0] + (X[:, 0] > 0) * X[:, 1] + noise
    settings = {"max_depth": 4, "max_features": 0.3, "random_state": 0}
    mean = GradientBoostingRegressor(n_estimators=50, learning_rate=0.2, **settings).fit(X, y)
    spread = GradientBoostingRegressor(n_estimators=20, **settings).fit(X, np.log(np.abs(noise)) + 0.6)
    return lambda X: dx.NormalMixture(1, mean.predict(X)[:, None], np.exp(spread.predict(X))[:, None])


def sparse_products(rng, n_columns):
    """A mean made of twelve products of three predictors each, and a few main effects."""
    triples = np.array([rng.choice(n_columns, size=3, replace=False) for _ in range(12)])

    def forecast(X):
        mean = np.tanh(X)[:, triples].prod(axis=2).sum(axis=1) + 0.5 * X[:, :4].sum(axis=1)
        return dx.NormalMixture(1, mean[:, None], 1)

    return forecast


MODELS = {
    "stick-breaking mixture": stick_breaking,
    "location-scale": location_scale,
    "neural network": neural_network,
    "boosted trees": boosted_trees,
    "sparse products": sparse_products,
}


def problem(name, n_columns, n_background, *, n_rows=1, seed=0):
    """A model of `MODELS`, rows to explain and a background, the last two as tables."""
    rng = np.random.default_rng(seed)
    forecast = MODELS[name](rng, n_columns)
    background, X = (pd.DataFrame(predictors(rng, size, n_columns)) for size in (n_background, n_rows))
    return lambda rows: forecast(np.asarray(rows)), X, background


def mass_function(forecast, edges):
    """What shap and shapiq explain: an array of rows in, the mass of each bin out."""
    return lambda rows: np.diff(forecast(rows).cdf(edges[None, :]), prepend=0, append=1)
