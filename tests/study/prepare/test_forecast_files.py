"""Files of forecasts in a study."""

import dataclasses
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import densexplain as dx


@pytest.fixture
def staff(economy):
    """Point forecasts of two sources, from each of the last twelve origins."""
    origins = economy.index[-12:]
    rows = {"origin": origins, "period": origins + 1, "value": np.linspace(1, 3, 12)}
    table = pd.concat(pd.DataFrame(rows).assign(source=name) for name in ("a, b", "other"))
    Path("in").mkdir()
    table.to_csv("in/staff.csv", index=False)
    return table[:12].set_index("origin")["value"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("as_object", [False, True])
def test_a_file_is_a_benchmark_of_a_round_that_repeats(run_on, economy, staff, as_object):
    benchmark = (
        dx.read_forecasts("in/staff.csv", source="a, b") if as_object else "in/staff.csv:source='a, b'"
    )
    run_on(economy, "rounds/june", backtest="2018Q1", benchmarks=[benchmark])
    scores = dx.load("rounds/june/results/trust-backtest.nc")["crps"].sel(model="a, b", horizon=1)
    np.testing.assert_allclose(scores[:-1], np.abs(staff[:-1].to_numpy() - economy["inflation"][-11:]))
    assert pd.read_csv("rounds/june/tables/beside.csv")["mean"].tolist() == [3]
    study = dx.Study.read("rounds/june/study.toml")
    assert list(study.fingerprints) == [Path("in/staff.csv").resolve()]
    shutil.rmtree("in")
    dx.run_study(dataclasses.replace(dx.Study.read("rounds/june/round/report.toml"), out="again"))
    assert dx.load("again/results/trust-backtest.nc")["crps"].sel(model="a, b", horizon=1).equals(scores)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_pool_with_a_file_is_written_as_text_and_repeats(run_on, economy, staff):
    members = [dx.model("ar", draws=3, seed=1), dx.read_forecasts("in/staff.csv", source="other")]
    run_on(economy, "june", model=dx.model("pool", members=members, lookback=8))
    dx.run_study(dataclasses.replace(dx.Study.read("june/round/report.toml"), out="again"))
    first, second = (pd.read_csv(f"{folder}/tables/risk-drivers.csv") for folder in ("june", "again"))
    assert set(first["driver"]) == {"past inflation", "oil", "slack", "other"}
    pd.testing.assert_frame_equal(first, second)


class HalfFromTheFile:
    def __init__(self, origins):
        levels = np.r_[np.full(len(origins) - 1, 2.0), 6]
        table = pd.concat(
            pd.DataFrame({"origin": origins, "h": h, "value": levels, "sd": 1}) for h in range(1, 11)
        )
        self.members = [dx.model("ar", draws=2), dx.read_forecasts(table, label="staff")]

    def fit(self, X, y, *, horizon=1):
        return dx.Pool([member.fit(X, y, horizon=horizon) for member in self.members])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_on_the_calendar_a_file_is_a_driver_of_the_target_alone(economy):
    """Half of a step from 2 to 6, in one of the year's four quarters, adds about half a point."""
    settings = {"view": "year-on-year", "transformed": {"inflation": "annualised"}, "joint": "slack"}
    settings |= {"lags": 1, "band": None, "background": "2020:", "model": HalfFromTheFile(economy.index[-5:])}
    dx.write_report(economy[["inflation", "slack"]], target="inflation", out="out", **settings)
    found = pd.read_csv("out/tables/risk-drivers.csv").set_index(["measure", "driver"])["contribution"]
    assert found["mean", "staff"] == pytest.approx(0.5, abs=0.02)
    years = pd.read_csv("out/tables/years.csv").set_index(["series", "year", "measure"])["forecast"]
    assert abs(years["slack", 2021, "mean"]) < 1  # it would be near 3 with the file's 6


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"beside": "in/staff.csv"}, r"as in source=a, b\. Write options after the file"),
        ({"beside": "in/staff.csv:sorce=other"}, "Did you mean 'source'"),
        ({"beside": "in/staff.csv:source=other", "origin": "2015Q1"}, "no forecast from the origin 2015Q1"),
        ({"beside": "ar"}, "not a file of forecasts"),
        ({"model": "in/staff.csv:source=other"}, "has no drivers"),
        ({"benchmarks": "fit.nc", "backtest": True}, r"fit\.nc cannot be refitted"),
    ],
)
def test_a_mistake_with_a_file_is_named(run_on, economy, staff, settings, message):
    with pytest.raises(ValueError, match=message):
        run_on(economy, "out", **settings)
