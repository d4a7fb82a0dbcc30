"""Fixtures for whatever refits a model through time."""

import importlib.util
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import densexplain as dx

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
FITS = []


@dataclass(frozen=True)
class LeastSquares:
    """A normal regression that notes what it was fitted on, and can be made to fail on some sample sizes."""

    widen: float = 1.0
    fails_on: tuple = ()

    def fit(self, X, y, *, horizon=1):
        FITS.append((X, y, horizon))
        if len(X) in self.fails_on:
            raise np.linalg.LinAlgError("no luck")
        design = np.column_stack([np.ones(len(X)), X])
        slopes = np.linalg.lstsq(design, y)[0]
        scale = self.widen * np.std(y - design @ slopes)
        return lambda rows: dx.NormalMixture(1, (slopes[0] + rows.to_numpy() @ slopes[1:])[:, None], scale)


@pytest.fixture(scope="session")
def least_squares():
    return LeastSquares


@pytest.fixture
def fits():
    """The arguments of each call of `LeastSquares.fit` in this test."""
    FITS.clear()
    return FITS


@pytest.fixture(scope="session")
def simulate():
    def table(n_rows=60, freq="Q"):
        x, z, noise = np.random.default_rng(0).normal(size=(3, n_rows))
        y = 2 + np.roll(x - 0.5 * z, 1) + 0.5 * noise
        return pd.DataFrame({"y": y, "x": x, "z": z}, pd.period_range("2000-01", periods=n_rows, freq=freq))

    return table


@pytest.fixture
def data(simulate):
    """2000Q1 to 2014Q4."""
    return simulate()


@pytest.fixture(scope="session")
def example():
    def load(path):
        spec = importlib.util.spec_from_file_location(Path(path).stem, EXAMPLES / path)
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module

    return load
