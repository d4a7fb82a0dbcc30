import importlib
import os

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def table():
    rng = np.random.default_rng(0)
    index = pd.period_range("1990Q1", periods=120, freq="Q")
    table = pd.DataFrame(rng.normal([0, 2, 5], 1, (len(index), 3)), index, ["a", "b", "c"])
    table["sector"] = rng.choice(["farms", "mines", "shops"], len(index))
    noise = np.exp(0.3 * table["a"]) * rng.normal(size=len(index))
    table["y"] = 20 + 2 * table["a"] - table["b"] + 3 * (table["sector"] == "mines") + noise
    table["count"] = rng.poisson(np.exp(1 + 0.5 * table["a"]))
    return table


@pytest.fixture
def X(table):
    return table[["a", "b", "c"]].copy()


@pytest.fixture
def y(table):
    return table["y"].copy()


@pytest.fixture(scope="session")
def torch():
    if os.environ.get("DENSEXPLAIN_REQUIRE_TORCH"):
        return importlib.import_module("torch")
    return pytest.importorskip("torch", reason="torch is not installed; it is too large for the test extra")
