"""The publishers' own files, each against a pandas read that is told its layout."""

import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain.toolkit import DataWarning

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.DataWarning")


def assert_same(table, expected, freq):
    assert table.index.equals(pd.DatetimeIndex(expected.index).to_period(freq))
    np.testing.assert_allclose(table, expected.astype(float), rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "freq", "layout"),
    [
        ("ebp_csv.csv", "M", {}),
        ("ebp_csv_to_2023-03.csv", "M", {}),
        ("ecb_hicp_annual_rate.csv", "M", {"usecols": [0, 2]}),
        ("fred_md_2026-02.csv", "M", {"skiprows": [1]}),
        ("fred_qd_2026-02.csv", "Q", {"skiprows": [1, 2]}),
        ("fred_qd_to_2023q4.csv", "Q", {"skiprows": [1, 2]}),
        ("fred_new_CPIAUCSL.csv", "M", {}),
        ("fred_new_FEDFUNDS.csv", "M", {}),
        ("fred_new_GDPC1.csv", "Q", {}),
        ("fred_new_NFCI.csv", "W-FRI", {}),
        ("fred_old_PCEPI.csv", "M", {}),
        ("fred_old_T10YIE.csv", "D", {"na_values": "."}),
        ("abg_vulnerable_growth.xls", "Q", {}),
        ("bh_world_ip.xlsx", "M", {"usecols": "A:B"}),
        ("bh_supply_shocks.xlsx", "M", {"usecols": "A:B", "header": 1}),
        ("bh_demand_shocks.xlsx", "M", {"usecols": "A:D", "header": 1}),
        ("wu_xia_shadow_rate.xlsx", "M", {}),
    ],
)
def test_files_that_need_no_option(raw_data, name, freq, layout):
    expected = (pd.read_csv if name.endswith("csv") else pd.read_excel)(
        raw_data / name, index_col=0, **layout
    )
    table = dx.read_table(raw_data / name)
    assert list(table) == list(expected)
    assert_same(table, expected, freq)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("dde.csv", "date_column=False"),
        ("dde_published_probabilities.csv", "date_column=False"),
        ("fred_qd_appendix.csv", "no column of dates"),
        ("jk_fomc_surprises.csv", "row 21: 1988-08-09 is already in row 20.*duplicates="),
        ("ons_cpi_index.csv", "freq='M' or freq='Q' or freq='Y'"),
        ("pink_sheet_2026-06.xlsx", "'Monthly Prices', 'Monthly Indices'. Choose one with sheet="),
    ],
)
def test_files_that_need_a_choice(raw_data, name, message):
    with pytest.raises(ValueError, match=f"^{name}.*{message}"):
        dx.read_table(raw_data / name)


@pytest.mark.parametrize(
    ("name", "sheet", "titles", "columns"),
    [
        ("pink_sheet_2026-03.xlsx", "Monthly Indices", 9, {1: "Energy", 5: "Food", 13: "Metals & Minerals"}),
        ("pink_sheet_2026-06.xlsx", "Monthly Indices", 9, {0: "Total Index", 15: "Precious Metals"}),
        ("pink_sheet_2026-03.xlsx", "Monthly Prices", 6, {1: "Crude oil, Brent", 5: "Coal, South African"}),
    ],
)
def test_the_pink_sheet(raw_data, name, sheet, titles, columns):
    layout = {"header": None, "skiprows": titles, "index_col": 0, "na_values": ["…", "..."]}
    expected = pd.read_excel(raw_data / name, sheet, **layout)
    table = dx.read_table(raw_data / name, sheet=sheet)
    assert_same(table, expected.set_axis(pd.to_datetime(expected.index, format="%YM%m")), "M")
    assert {position: table.columns[position] for position in columns} == columns


@pytest.mark.parametrize(("freq", "label"), [("Y", r"\d{4}"), ("Q", r"\d{4} Q\d"), ("M", r"\d{4} [A-Z]{3}")])
def test_each_frequency_of_the_ons_file(raw_data, freq, label):
    rows = pd.read_csv(raw_data / "ons_cpi_index.csv", header=None, skiprows=8)
    values = rows[1][rows[0].str.fullmatch(label)]
    table = dx.read_table(raw_data / "ons_cpi_index.csv", freq=freq)
    assert table.index.equals(pd.period_range("1988", periods=len(values), freq=freq))
    assert table["D7BT"].tolist() == values.tolist()


def test_eurostat_years_across_the_columns(raw_data):
    wide = pd.read_csv(raw_data / "eurostat_hicp_annual.tsv", sep="\t", index_col=0, dtype=str)
    expected = wide.map(lambda cell: cell.split()[0].replace(":", "nan")).T.rename(index=str.strip)
    table = dx.read_table(raw_data / "eurostat_hicp_annual.tsv")
    assert list(table) == [key.split(",")[-1] for key in expected]
    assert_same(table, expected, "Y")


def test_year_and_month_columns(raw_data):
    expected = pd.read_csv(raw_data / "jk_fed_shocks_monthly.csv")
    dates = pd.to_datetime(expected[["year", "month"]].assign(day=1))
    assert_same(
        dx.read_table(raw_data / "jk_fed_shocks_monthly.csv"), expected.iloc[:, 2:].set_axis(dates), "M"
    )


def test_announcements_summed_by_day(raw_data):
    events = pd.read_csv(raw_data / "jk_fomc_surprises.csv")
    expected = events.iloc[:, 2:].groupby(events["start"].str[:10]).sum(min_count=1)
    with pytest.warns(DataWarning, match="'description'|not evenly spaced"):
        table = dx.read_table(raw_data / "jk_fomc_surprises.csv", duplicates="sum")
    assert_same(table, expected, "D")


def test_a_file_without_dates(raw_data):
    table = dx.read_table(raw_data / "dde.csv", date_column=False)
    pd.testing.assert_frame_equal(table, pd.read_csv(raw_data / "dde.csv"), rtol=1e-12)


def test_every_fred_md_code(raw_data):
    raw = pd.read_csv(raw_data / "fred_md_2026-02.csv", index_col=0)
    codes, levels = raw.iloc[0], raw.iloc[1:]
    table = dx.read_table(raw_data / "fred_md_2026-02.csv", fred_transform=True)
    for name, code in codes.astype(int).items():
        values = levels[name].to_numpy()
        values = np.log(values) if code in (4, 5, 6) else values[1:] / values[:-1] if code == 7 else values
        expected = np.diff(values, {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 1}[code])
        np.testing.assert_allclose(table[name].iloc[-len(expected) :], expected, atol=1e-12)


def test_daily_weekly_monthly_and_quarterly_files_join(raw_data):
    names = ["fred_old_T10YIE.csv", "fred_new_NFCI.csv", "fred_new_CPIAUCSL.csv", "fred_new_GDPC1.csv"]
    with pytest.warns(DataWarning) as caught:
        table = dx.join_tables([dx.read_table(raw_data / name) for name in names])
    partial, edge = (str(one.message) for one in caught if one.category is DataWarning)
    assert "'T10YIE' in 2024Q3; 'NFCI' in 1971Q1, 2025Q3; 'CPIAUCSL' in 2025Q4." in partial
    assert "'T10YIE' in 2024Q2" in edge
    for name in names:
        series = pd.read_csv(raw_data / name, index_col=0, parse_dates=True, na_values=".").iloc[:, 0]
        expected = series.resample("QS").mean()["2003":"2024-06"]
        np.testing.assert_allclose(table.loc["2003Q1":"2024Q2", series.name], expected, atol=1e-10)
