from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain.report import running
from densexplain.report.document import Text
from densexplain.study.notes import taking_notes
from tests.browser import browser  # noqa: F401


@dataclass(frozen=True)
class LeastSquares:
    """A normal regression, whose Shapley values for the mean are slope × (value − background mean)."""

    converges: bool = True

    def fit(self, X, y, *, horizon=1):
        design = np.column_stack([np.ones(len(X)), X])
        scales = np.abs(design).max(axis=0)
        coefficients = np.linalg.lstsq(design / scales, y.to_numpy(), rcond=None)[0] / scales
        spread = float(np.std(y - design @ coefficients))
        return FittedLeastSquares(
            coefficients[0], pd.Series(coefficients[1:], X.columns), spread, self.converges
        )


@dataclass(frozen=True, eq=False)
class FittedLeastSquares:
    intercept: float
    slopes: pd.Series
    spread: float
    converged: bool

    def mean(self, X):
        return self.intercept + X[self.slopes.index].to_numpy() @ self.slopes.to_numpy()

    def predict_density(self, X):
        return dx.NormalMixture(1, self.mean(X)[:, None], self.spread)


@pytest.fixture(scope="session")
def least_squares():
    return LeastSquares


@pytest.fixture(scope="session")
def economy():
    """Next quarter's output is 2 × demand − rates + noise. At the end, demand and rates both jump."""
    rng = np.random.default_rng(0)
    demand, rates = rng.normal(size=(2, 60))
    demand[-2:], rates[-2:] = [0, 2], [0, 1.5]
    output = np.r_[0, (2 * demand - rates)[:-1]] + rng.normal(size=60)
    index = pd.period_range("2005Q1", periods=60, freq="Q")
    return pd.DataFrame({"output": output, "demand": demand, "rates": rates}, index)


@pytest.fixture(scope="session")
def compose(economy):
    """The document of a report, without the cost of drawing it."""

    def document(data=economy, *, models=None, horizons=(1,), lags=1, question=None, **scope):
        (_, model), *rivals = (models or {"ols": LeastSquares()}).items()
        settings = {"model": model, "benchmarks": dict(rivals), "history": 2} | (question or {}) | scope
        study = dx.Study(data=data, target="output", horizons=horizons, lags=lags, **settings)
        with taking_notes() as notes:
            return running.compose(study, notes)

    return document


@pytest.fixture(scope="session")
def prose():
    def of(document, anchor):
        (section,) = (section for section in document.sections if section.anchor == anchor)
        return " ".join(block.text for block in section.blocks if isinstance(block, Text))

    return of
