import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import densexplain as dx

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture(scope="session")
def two_regimes():
    """A function from rows and a generator to X, y and the true log density of each y."""

    def simulate(rows, rng, predictors=11):
        X, noise = rng.normal(size=(rows, predictors)), rng.normal(size=rows)
        chance, high, low = special.expit(2 * X[:, 0]), 2 + X[:, 1], -2 + 0.5 * X[:, 2]
        y = np.where(rng.random(rows) < chance, high + 0.4 * noise, low + 0.8 * noise)
        truth = chance * stats.norm.pdf(y, high, 0.4) + (1 - chance) * stats.norm.pdf(y, low, 0.8)
        return pd.DataFrame(X).add_prefix("x"), y, np.log(truth)

    return simulate


@pytest.fixture(scope="session")
def small(two_regimes):
    return two_regimes(80, np.random.default_rng(0), predictors=3)[:2]


@pytest.fixture(params=["vb", "vb-meanfield", "mcmc", "gibbs"])
def quick_model(request):
    """A function from settings to a model of each method in turn, with short chains."""
    short = {"method": request.param, "components": 3, "chains": 2, "burn_in": 100, "sweeps": 300, "thin": 5}
    return lambda **settings: dx.model("lsbp", **short | settings)


@pytest.fixture(scope="session")
def example():
    """A function from a script's path under examples/ to the names that it defines."""
    return lambda name: runpy.run_path(str(EXAMPLES / name))
