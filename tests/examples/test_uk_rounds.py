"""The examples on the Bank of England's vintages, against its long tables as pandas reads them."""

import numpy as np
import pandas as pd
import pytest

import densexplain as dx

pytestmark = pytest.mark.filterwarnings("ignore::densexplain.toolkit.DataWarning")


@pytest.fixture(scope="module")
def folder(shared_data):
    return shared_data / "bank_of_england"


def prices(table, vintage):
    rows = table[(table["variable"] == "cpisa") & (table["vintage_date"] == pd.Timestamp(vintage))]
    return rows.set_index("date")["value"].to_period("Q")


@pytest.mark.usefixtures("undrawn")
def test_two_rounds_follow_the_banks_path_and_their_revision_adds_up(example, folder, tmp_path):
    example("uk_rounds.py").main([str(folder), str(tmp_path), "--model", "ar", "--band", "0"])
    outturns = pd.read_parquet(folder / "fer_outturns.parquet")
    forecasts = pd.read_parquet(folder / "fer_forecasts.parquet").query("source == 'mpr'")
    revision = dx.load(tmp_path / "august" / "results" / "revision.nc").sel(measure="mean")
    for name, vintage, end in (("may", "2022-06-30", "baseline"), ("august", "2022-09-30", "forecast")):
        known = prices(outturns, vintage)
        data = pd.read_csv(tmp_path / name / "tables" / "data.csv")
        np.testing.assert_allclose(data["CPI"].dropna(), 400 * np.log(known).diff().dropna())
        path = known.combine_first(prices(forecasts, vintage))
        assert revision[end].sel(period="2023Q2") == pytest.approx(
            100 * path.pct_change(4)["2023Q2"], abs=0.005
        )
        years = pd.read_csv(tmp_path / name / "tables" / "years.csv").set_index(["series", "year", "measure"])
        average = 100 * (path["2023"].mean() / path["2022"].mean() - 1)
        assert years["forecast"]["CPI", 2023, "mean"] == pytest.approx(average, abs=0.02)
    np.testing.assert_allclose(
        revision["baseline"] + revision["contribution"].sum("driver"), revision["forecast"]
    )
    assert revision["contribution"].sel(driver="revisions").any()
    assert not revision["contribution"].sel(driver="sample").any()


def test_the_real_time_errors_are_those_of_the_published_levels(example, folder, raw_data):
    monthly = raw_data / "ons_cpi_index.csv"
    table = example("benchmarks/uk_real_time.py").main(
        [str(folder), str(monthly), "--models", "ar", "--vintages", "1"]
    )
    outturns = pd.read_parquet(folder / "fer_outturns.parquet")
    latest = prices(outturns, outturns["vintage_date"].max())
    path = prices(pd.read_parquet(folder / "fer_forecasts.parquet").query("source == 'mpr'"), "2015-03-31")
    error = 100 * np.log(path["2015Q4"] / path["2014Q4"] / (latest["2015Q4"] / latest["2014Q4"]))
    assert table.loc["the Bank's mpr", "mean error"] == pytest.approx(error)
    assert table["RMSE"].filter(like="months known").nunique() == 3
