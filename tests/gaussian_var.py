"""A Gaussian VAR(1), written as a stranger would write a path forecaster, with its closed forms."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

import densexplain as dx

SLOPES = np.array([[0.7, 0.25], [-0.1, 0.5]])
SHOCKS = np.array([[1.0, 0.5], [0.5, 1.5]])


@dataclass(frozen=True)
class BareVAR:
    """All that the contract requires, and no more."""

    steps: int = 4
    n_draws: int = 256
    slopes: np.ndarray = field(default_factory=lambda: SLOPES)
    series = ("a", "b")

    def means(self, X):
        """Of shape (rows, steps × series)."""
        now = X[["a_lag0", "b_lag0"]].to_numpy()
        return np.hstack([now @ np.linalg.matrix_power(self.slopes, h).T for h in range(1, self.steps + 1)])

    def factor(self):
        root, steps = np.linalg.cholesky(SHOCKS), range(self.steps)
        power = np.linalg.matrix_power
        return np.block([[power(self.slopes, max(h - s, 0)) @ root * (s <= h) for s in steps] for h in steps])

    def covariance(self):
        return self.factor() @ self.factor().T

    def noise(self):
        return np.random.default_rng(0).normal(size=(self.n_draws, 2 * self.steps)) @ self.factor().T

    def predict_paths(self, X):
        return (self.means(X)[:, None] + self.noise()).reshape(len(X), self.n_draws, self.steps, 2)

    def given(self, X, known):
        """The exact means and covariance, given the values in `known` that are not NaN."""
        at, full = np.flatnonzero(~np.isnan(known)), self.covariance()
        gain = full[:, at] @ np.linalg.inv(full[np.ix_(at, at)])
        means = self.means(X) + (known.ravel()[at] - self.means(X)[:, at]) @ gain.T
        return means, full - gain @ full[at], self.noise() - self.noise()[:, at] @ gain.T

    def simulate(self, periods, seed):
        values = np.random.default_rng(seed).multivariate_normal([0, 0], SHOCKS, periods + 50)
        for t in range(1, len(values)):
            values[t] += self.slopes @ values[t - 1]
        return pd.DataFrame(values[50:], pd.period_range("1700Q1", periods=periods, freq="Q"), self.series)


@dataclass(frozen=True)
class FullVAR(BareVAR):
    """With conditioning and closed forms."""

    known: np.ndarray | None = None

    @property
    def horizon(self):
        return self.steps

    def conditioned(self, known):
        return replace(self, known=known)

    def law(self, X):
        return self.given(X, np.full((self.steps, 2), np.nan) if self.known is None else self.known)

    def predict_paths(self, X):
        means, _, noise = self.law(X)
        return (means[:, None] + noise).reshape(len(X), self.n_draws, self.steps, 2)

    def weighted_density(self, X, weights):
        (means, covariance, _), flat = self.law(X), weights.ravel()
        variance = flat @ covariance @ flat
        return dx.NormalMixture(1, (means @ flat)[:, None], np.sqrt(variance)) if variance > 1e-12 else None


def rows(count, seed=0):
    columns = ["a_lag0", "a_lag1", "b_lag0", "b_lag1"]
    index = pd.period_range("2000Q1", periods=count, freq="Q")
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(count, 4)), index, columns)


@dataclass(frozen=True)
class LeastSquares:
    """A quick model. Its `law` takes each row's mean, as a column, and the residuals' spread."""

    law: object = lambda mean, spread: dx.NormalMixture(1, mean, spread)

    def fit(self, X, y, *, horizon=1):
        slopes = np.linalg.lstsq(np.column_stack([np.ones(len(X)), X]), y, rcond=None)[0]
        columns, spread = list(X.columns), np.std(y - slopes[0] - X.to_numpy() @ slopes[1:])
        return dx.as_forecaster(
            lambda X: self.law((slopes[0] + X[columns].to_numpy() @ slopes[1:])[:, None], spread)
        )


def skewed(mean, spread):
    return dx.NormalMixture([0.8, 0.2], mean + spread * np.array([-0.25, 1]), spread * np.array([0.6, 1.5]))
