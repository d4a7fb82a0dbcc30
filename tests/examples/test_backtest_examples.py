import importlib
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import densexplain as dx

REPLICATION = Path(__file__).resolve().parents[2] / "examples" / "replication"


@pytest.fixture
def replication(monkeypatch):
    monkeypatch.syspath_prepend(REPLICATION)
    yield importlib.import_module("run")
    for file in REPLICATION.glob("*.py"):
        sys.modules.pop(file.stem, None)


# Its fits and samples are too small to converge, or to be tested.
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_replications_drivers_add_up_and_are_for_cpi_inflation(replication, raw_data, tmp_path):
    replication.main([str(raw_data), str(tmp_path), "--quick", "--jobs", "1"])
    drivers = dx.load(tmp_path / "drivers_h4.nc")
    xr.testing.assert_allclose(
        drivers["baseline"] + drivers["contribution"].sum("driver"), drivers["forecast"]
    )
    assert drivers["contribution"].notnull().all()
    assert drivers.sizes["driver"] == 8
    prices = pd.read_csv(raw_data / "fred_qd_2026-02.csv", skiprows=[1, 2], index_col=0, parse_dates=True)[
        "CPIAUCSL"
    ]
    inflation = 400 * np.log(prices.to_period("Q")).diff()
    periods = pd.DatetimeIndex(drivers["target_period"]).to_period("Q")
    np.testing.assert_allclose(drivers["outcome"], inflation[periods])


def test_the_replication_names_a_missing_file_before_it_fits(replication, raw_data, tmp_path):
    for file in raw_data.iterdir():
        if "wu_xia" not in file.name:
            (tmp_path / file.name).symlink_to(file)
    with pytest.raises(FileNotFoundError, match=r"wu\*xia"):
        replication.main([str(tmp_path), str(tmp_path / "out")])
    assert not (tmp_path / "out").exists()


def test_financial_conditions_move_the_lower_tail_of_growth_more(example, raw_data, tmp_path):
    table = example("growth_at_risk.py").main([str(raw_data), str(tmp_path / "tails.png"), "--quick"])
    lower, upper = table["5% quantile"], table["95% quantile"]
    assert (lower < -1).all()
    assert (upper > lower / 3).all()
    assert (tmp_path / "tails.png").exists()


def test_the_speed_benchmark_compares_like_with_like(example, capsys):
    example("benchmarks/backtest_speed.py").main(["--quick", "--jobs", "1"])
    printed = capsys.readouterr().out
    assert "0 failed" in printed
    assert float(printed.rpartition("relative difference")[2]) < 1e-6
