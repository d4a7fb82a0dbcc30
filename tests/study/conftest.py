import numpy as np
import pandas as pd
import pytest

import densexplain as dx


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch, undrawn):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def economy():
    """Next quarter's inflation is 2 + the growth of oil / 10 − slack + noise. Oil is a price level."""
    rng = np.random.default_rng(0)
    growth, slack, noise = rng.normal(size=(3, 64))
    inflation = 2 + np.r_[0, (growth - slack)[:-1]] + 0.5 * noise
    table = {"inflation": inflation, "oil": 50 * np.cumprod(1 + growth / 10), "slack": slack}
    return pd.DataFrame(table, pd.period_range("2005Q1", periods=64, freq="Q", name="date")).round(5)


@pytest.fixture
def run_on():
    """Save a table as a download, always under one name, and run a quick study of it."""

    def run(table, out, **settings):
        table.to_csv("download.csv")
        quick = {"model": "ar", "lags": 1, "band": None, "history": 1, "target_band": 2}
        quick |= {"transform": {"oil": "growth"}}
        return dx.run_study(
            dx.Study(files="download.csv", target="inflation", out=out, **quick | settings)
        ).parent

    return run
