"""Gumbel regression: a long upper tail, with a location and a log scale that are linear in the predictors."""

import json
import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import optimize

import densexplain as dx


@dataclass(frozen=True, eq=False)
class GumbelForecaster:
    columns: tuple
    coefficients: np.ndarray  # a row for the location and one for the log scale, intercepts first
    horizon: int
    converged: bool

    def predict_density(self, X):
        from scipy import stats  # slow to import, and every command loads every plugin

        predictors = dx.toolkit.predictor_matrix(X, self.columns)
        location, log_scale = self.coefficients[:, :1] + self.coefficients[:, 1:] @ predictors.T
        return stats.gumbel_r(loc=location, scale=np.exp(log_scale))

    def to_dataset(self):
        facts = {"columns": self.columns, "horizon": self.horizon, "converged": self.converged}
        return xr.Dataset(
            {"coefficients": (("parameter", "term"), self.coefficients)},
            attrs={"kind": "gumbel", "facts": json.dumps(facts)},
        )


@dataclass(frozen=True, kw_only=True)
class GumbelModel:
    penalty: float = 5.0  # the prior precision of each standardised slope

    def __post_init__(self):
        if not 0 <= self.penalty < np.inf:
            raise ValueError(f"penalty must be a finite number of at least 0, not {self.penalty}.")

    def fit(self, X, y, *, horizon=1):
        data = dx.toolkit.training_data(X, y)
        if np.ptp(data.y) == 0:
            raise ValueError("y is constant, so it has no spread to fit.")
        centre, spread = data.X.mean(axis=0), np.where(np.ptp(data.X, axis=0) > 0, data.X.std(axis=0), 1)
        design = np.column_stack([np.ones(len(data.y)), (data.X - centre) / spread])
        outcome = (data.y - data.y.mean()) / data.y.std()

        start = np.zeros(2 * design.shape[1])
        found = optimize.minimize(self.loss, start, (design, outcome), method="BFGS", jac=True)
        if not found.success:
            message = f"The Gumbel fit did not converge. Try a larger penalty. {found.message}"
            warnings.warn(message, dx.toolkit.ConvergenceWarning, stacklevel=2)

        # Back to the units of y, then to those of X.
        coefficients = found.x.reshape(2, -1) * [[data.y.std()], [1]]
        coefficients[:, 0] += data.y.mean(), np.log(data.y.std())
        coefficients[:, 1:] /= spread
        coefficients[:, 0] -= coefficients[:, 1:] @ centre
        return GumbelForecaster(data.columns, coefficients, int(horizon), bool(found.success))

    def loss(self, flat, design, outcome):
        """The negative log posterior per row, and its gradient."""
        coefficients = flat.reshape(2, -1)
        slopes = coefficients * (np.arange(design.shape[1]) > 0)
        location, log_scale = coefficients @ design.T
        z = (outcome - location) / np.exp(log_scale)
        value = np.sum(log_scale + z + np.exp(-z)) + self.penalty / 2 * np.sum(slopes**2)
        pull = np.expm1(-z)
        gradient = np.array([pull / np.exp(log_scale), 1 + pull * z]) @ design + self.penalty * slopes
        return value / len(outcome), gradient.ravel() / len(outcome)


@dataclass(frozen=True, kw_only=True)
class QuantileRange:
    lower: float = 0.05
    upper: float = 0.95
    linear = False

    @property
    def label(self):
        return f"range from {100 * self.lower:g}% to {100 * self.upper:g}%"

    def __call__(self, density):
        low, high = dx.as_density(density).quantile([self.lower, self.upper]).T
        return high - low


@dx.hookimpl
def densexplain_models():
    return {"gumbel": GumbelModel}


@dx.hookimpl
def densexplain_measures():
    return {"QuantileRange": QuantileRange}


@dx.hookimpl
def densexplain_load(kind, state):
    if kind != "gumbel":
        return None
    facts = json.loads(state.attrs["facts"])
    coefficients = state["coefficients"].to_numpy()
    return GumbelForecaster(tuple(facts["columns"]), coefficients, facts["horizon"], facts["converged"])
