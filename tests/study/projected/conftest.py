"""A Gaussian VAR(1) in the growth of prices and of oil, as the world and as a model that knows it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import densexplain as dx
from densexplain.report import running
from densexplain.report.document import Table, Text
from densexplain.study.notes import taking_notes

SERIES = ["cpi", "oil"]
INTERCEPT, SLOPES = np.array([1.0, 2.0]), np.array([[0.6, 0.03], [0.0, 0.3]])
SHOCKS = np.array([[1.0, 8.0], [8.0, 400.0]])


def law_after(latest, steps):
    """The mean (rows, cells) and the covariance of a path, with the cells by step and then by series."""
    powers = [np.linalg.matrix_power(SLOPES, power) for power in range(steps + 1)]
    means = [latest @ powers[step].T + sum(powers[:step]) @ INTERCEPT for step in range(1, steps + 1)]
    loads = np.block([[powers[i - j] if i >= j else 0 * SLOPES for j in range(steps)] for i in range(steps)])
    return np.hstack(means), loads @ np.kron(np.eye(steps), SHOCKS) @ loads.T


def latest_of(X):
    return X[["cpi_lag0", "oil_lag0" if "oil_lag0" in X else "oil"]].to_numpy()


@dataclass(frozen=True, eq=False)
class TruePaths:
    horizon: int
    known: np.ndarray | None = None
    series = SERIES

    def predict_paths(self, X):
        mean, covariance = law_after(latest_of(X), self.horizon)
        paths = (
            mean[:, None] + dx.toolkit.normal_noise(2048, len(covariance)) @ np.linalg.cholesky(covariance).T
        )
        if self.known is not None:
            given = ~np.isnan(self.known.ravel())
            gain = np.linalg.solve(covariance[np.ix_(given, given)], covariance[given])
            paths = paths + (self.known.ravel()[given] - paths[..., given]) @ gain
        return paths.reshape(len(X), -1, self.horizon, 2)

    def conditioned(self, known):
        return replace(self, known=known)


@dataclass(frozen=True)
class TrueModel:
    def fit(self, X, y, *, horizon=1):
        def forecast(rows):
            mean, covariance = law_after(latest_of(rows), horizon)
            return dx.NormalMixture(1, mean[:, [-2]], np.sqrt(covariance[-2, -2]))

        return dx.as_forecaster(forecast)

    def fit_paths(self, X, Y, *, draws, seed):
        return TruePaths(Y.columns.get_level_values(1).max())


@dataclass(frozen=True)
class World:
    """`rates` are annualised, and `levels` are what a user downloads."""

    rates: pd.DataFrame
    levels: pd.DataFrame

    def law(self, origin, steps, given=None):
        """The normal law of the path after `origin`. `given` has known values by (series, step)."""
        mean, covariance = law_after(self.rates.loc[[origin]].to_numpy(), steps)
        places = [2 * (step - 1) + SERIES.index(name) for name, step in given or {}]
        gain = np.linalg.solve(covariance[np.ix_(places, places)], covariance[places]).T
        mean = mean[0] + gain @ (np.array(list((given or {}).values())) - mean[0, places])
        return mean, covariance - gain @ covariance[places]

    def year_on_year(self, origin, horizon, given=None, steps=8):
        """The lognormal law of the growth of prices on a year before."""
        mean, covariance = self.law(origin, steps, given)
        weights = np.zeros(len(mean))
        weights[2 * max(horizon - 4, 0) : 2 * horizon : 2] = 1 / 400
        past = self.rates["cpi"][:origin]
        known = past.iloc[len(past) - max(4 - horizon, 0) :].sum() / 400
        spread = np.sqrt(weights @ covariance @ weights)
        return stats.lognorm(spread, loc=-100, scale=100 * np.exp(known + weights @ mean))

    def oil_growth(self, origin, prices):
        """Future prices as the conditions of `law`."""
        growth = 400 * np.diff(np.log([self.levels["oil"][origin], *prices]))
        return {("oil", step): value for step, value in enumerate(growth, start=1)}


@pytest.fixture(scope="session")
def world():
    rng, rows = np.random.default_rng(3), [np.array([2.5, 3.0])]
    for shock in rng.multivariate_normal([0, 0], SHOCKS, 59):
        rows.append(INTERCEPT + SLOPES @ rows[-1] + shock)
    rates = pd.DataFrame(rows, pd.period_range("2005Q1", "2019Q4", freq="Q"), SERIES)
    return World(rates, np.exp(rates.cumsum() / 400) * [100, 50])


@pytest.fixture(scope="session")
def true_paths():
    return TruePaths


@pytest.fixture(scope="session")
def study(world):
    def of(origin="2019Q2", **settings):
        usual = {
            "data": world.levels[:origin],
            "target": "cpi",
            "model": TrueModel(),
            "lags": 1,
            "band": None,
        }
        usual |= {"transform": dict.fromkeys(SERIES, "annualised"), "target_band": 2.5, "history": 1}
        usual |= {"view": "year-on-year", "horizons": range(1, 7), "background": "2014Q1:"}
        return dx.Study(**usual | settings)

    return of


@pytest.fixture(scope="session")
def brief(study):
    """The document of a round, without the cost of writing it."""

    def document(origin="2019Q2", **settings):
        with taking_notes() as notes:
            return running.compose(study(origin, **settings), notes)

    return document


@pytest.fixture(scope="session")
def said():
    """A section's sentences, and its tables' rows by their first cell."""

    def of(document, anchor):
        (section,) = (section for section in document.sections if section.anchor == anchor)
        tables = [
            {row[0]: row[1:] for row in block.rows} for block in section.blocks if isinstance(block, Table)
        ]
        return " ".join(block.text for block in section.blocks if isinstance(block, Text)), tables

    return of
