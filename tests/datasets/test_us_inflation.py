import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain.toolkit import DataWarning

SCRIPT = Path(__file__).parents[2] / "examples" / "build_us_inflation.py"


@pytest.fixture
def rebuild(tmp_path, monkeypatch):
    def rebuild(fred_md):
        monkeypatch.setattr(sys, "argv", [str(SCRIPT), str(fred_md), str(tmp_path / "out.csv")])
        with pytest.warns(DataWarning):
            runpy.run_path(str(SCRIPT), run_name="__main__")
        return dx.read_table(tmp_path / "out.csv")

    return rebuild


def test_the_table_is_complete_and_each_call_gets_its_own():
    table = dx.datasets.us_inflation()
    assert table.index.equals(pd.period_range("1959Q2", "2026Q2", freq="Q"))
    assert table.shape[1] == 8
    assert np.isfinite(table).all(axis=None)
    table["inflation"] = 0.0
    assert dx.datasets.us_inflation()["inflation"].idxmin() == pd.Period("2008Q4")


def test_inflation_matches_the_cpi_downloaded_from_fred(raw_data):
    cpi = pd.read_csv(raw_data / "fred_new_CPIAUCSL.csv", index_col=0, parse_dates=True)["CPIAUCSL"]
    expected = 400 * np.log(cpi.interpolate().resample("QS").mean()).diff()["1959-04":]
    np.testing.assert_allclose(dx.datasets.us_inflation()["inflation"], expected, atol=1e-4)


def test_the_script_fills_a_lone_month_and_stops_at_the_last_whole_quarter(rebuild, tmp_path):
    names = ["CPIAUCSL", "INDPRO", "UNRATE", "OILPRICEx", "PPICMM", "WPSID62", "GS10", "TB3MS", "FEDFUNDS"]
    monthly = pd.DataFrame(
        dict.fromkeys(names, np.arange(1.0, 14)), pd.date_range("2025", periods=13, freq="MS")
    )
    monthly.loc["2025-10-01", "CPIAUCSL"] = np.nan
    monthly.to_csv(tmp_path / "md.csv", index_label="sasdate", date_format="%m/%d/%Y")
    table = rebuild(tmp_path / "md.csv")
    assert list(table) == list(dx.datasets.us_inflation())
    np.testing.assert_allclose(table["inflation"], 400 * np.log([5 / 2, 8 / 5, 11 / 8]), atol=1e-4)


def test_an_earlier_vintage_gives_the_same_rates_and_inflation(rebuild, raw_data):
    columns = ["inflation", "unemployment", "oil_price", "term_spread", "fed_funds_rate"]
    table = rebuild(raw_data / "fred_md_2026-02.csv").loc[:"2019Q4", columns]
    pd.testing.assert_frame_equal(table, dx.datasets.us_inflation().loc[:"2019Q4", columns], atol=1e-3)
