from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import densexplain as dx

CHECKS = {check.__name__: check for check in dx.testing.MODEL_CHECKS}


@dataclass
class Line:
    columns: list
    slopes: np.ndarray
    intercept: float
    scale: float
    horizon: int

    def predict_density(self, X):
        return stats.norm(self.intercept + X[self.columns].to_numpy() @ self.slopes, self.scale)


class LeastSquares:
    def fit(self, X, y, *, horizon=1):
        dx.toolkit.training_data(X, y)
        slopes = np.linalg.lstsq(X - X.mean(), y - y.mean())[0]
        residuals = y - X.to_numpy() @ slopes
        return self.spoil(Line(list(X), slopes, residuals.mean(), residuals.std(), horizon), X, y)

    def spoil(self, line, X, y):
        return line


def spoiled(**changes):
    def spoil(self, line, X, y):
        vars(line).update({name: change(line, X, y) for name, change in changes.items()})
        return line

    return type("Faulty", (LeastSquares,), {"spoil": spoil})()


class ReturnsItself(LeastSquares):
    def spoil(self, line, X, y):
        self.predict_density = line.predict_density
        return self


class SharesItsState(LeastSquares):
    def spoil(self, line, X, y):
        line.slopes, new = vars(self).setdefault("slopes", np.empty(3)), line.slopes
        line.slopes[:] = new
        return line


class Centres(LeastSquares):
    def spoil(self, line, X, y):
        y -= y.mean()
        return line


class FitsAnything:
    def fit(self, X, y, *, horizon=1):
        return Line(list(X), np.zeros(3), y.to_numpy().mean(), 1, horizon)


def reading(forecast):
    return spoiled(predict_density=lambda line, X, y: lambda rows: forecast(line, rows, y))


FAULTS = [
    ("fits", ReturnsItself(), "the model itself"),
    ("fits", spoiled(horizon=lambda *_: 1), "Pass it on"),
    ("independent_rows", reading(lambda line, X, y: stats.norm(X["a"] - X["a"].mean())), "on its own"),
    ("training_data_unchanged", Centres(), "changed X or y"),
    ("training_data_unchanged", reading(lambda line, X, y: stats.norm(X["a"] + y.mean())), "Copy the data"),
    ("repeatable_fit", spoiled(intercept=lambda *_: np.random.default_rng().normal()), "seed among"),
    ("repeatable_fit", SharesItsState(), "objects of its own"),
    (
        "columns_by_name",
        reading(lambda line, X, y: stats.norm(X.to_numpy() @ line.slopes)),
        "predictor_matrix",
    ),
    ("units", spoiled(intercept=lambda *_: 0), "median is off"),
    ("units", spoiled(slopes=lambda line, X, y: line.slopes * X.std().to_numpy()), "median is off"),
    ("units", spoiled(scale=lambda line, X, y: line.scale / y.std()), "times as wide"),
    ("missing_values", FitsAnything(), "training_data"),
]


@pytest.mark.parametrize(("name", "faulty", "advice"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_each_check_catches_a_fault_and_says_what_to_fix(name, faulty, advice):
    with pytest.raises(AssertionError, match=advice):
        CHECKS[name](faulty)


def test_every_check_has_a_fault_to_catch():
    of_forecasters = {check.__name__ for check in dx.testing.FORECASTER_CHECKS}
    assert {fault[0] for fault in FAULTS} | of_forecasters == set(CHECKS)


@pytest.mark.parametrize("check", dx.testing.MODEL_CHECKS)
def test_the_model_that_the_faults_start_from_passes(check):
    check(LeastSquares())


def test_a_model_can_be_checked_on_arrays_of_ones_own():
    values = np.random.default_rng(0).normal(size=(30, 3))
    dx.testing.check_model(LeastSquares(), values[:, :2], values[:, 2])
    with pytest.raises(ValueError, match="both X and y"):
        dx.testing.check_model(LeastSquares(), pd.DataFrame(values))
