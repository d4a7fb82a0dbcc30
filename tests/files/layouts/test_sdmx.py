"""SDMX-CSV's actions, keys and reporting periods."""

import pytest

from densexplain.toolkit import DataWarning

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.DataWarning")

HEAD = "STRUCTURE,STRUCTURE_ID,ACTION,REF_AREA,TIME_PERIOD,OBS_VALUE,OBS_STATUS"
GIVEN = [f"dataflow,X(1),M,{area},2020-Q{q},{q}.5,A" for area in ("DE", "FR") for q in (1, 2, 3)]


def values(table):
    return {name: column.dropna().tolist() for name, column in table.items()}


@pytest.mark.parametrize(
    ("rows", "german", "french"),
    [
        (["D,DE,2020-Q3,-,"], [1.5, 2.5], [1.5, 2.5, 3.5]),
        (["Delete,DE,2020-Q3,3.5,A", "D,DE,2020-Q4,9.5,"], [1.5, 2.5], [1.5, 2.5, 3.5]),
        (["D,,2020-Q1,,"], [2.5, 3.5], [2.5, 3.5]),
        (["D,FR,,,", "A,FR,2020-Q2,7.5,A"], [1.5, 2.5, 3.5], [7.5]),
        (["D,DE,2020-Q3,,-"], [1.5, 2.5, 3.5], [1.5, 2.5, 3.5]),
        (["D,,,,", "M,DE,2020-Q1,6.5,", "M,FR,2020-Q2,7.5,"], [6.5], [7.5]),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_deletions_are_carried_out_in_order(read, rows, german, french, order):
    lines = [HEAD, *GIVEN, *(f"dataflow,X(1),{row}" for row in rows)]
    with pytest.warns(DataWarning, match="ACTION D"):
        table = read("|".join(",".join(line.split(",")[::order]) for line in lines))
    assert values(table) == {"DE": german, "FR": french}


def test_a_later_row_replaces_a_value_only_if_it_has_one(read):
    table = read("|".join([HEAD, *GIVEN, "dataflow,X(1),R,DE,2020-Q1,8.5,", "dataflow,X(1),M,DE,2020-Q2,,P"]))
    assert values(table)["DE"] == [8.5, 2.5, 3.5]


def test_a_history_is_read_as_vintages(read):
    rows = [
        "DE,2020-Q1,1.5,Replace,2020-05-01T10:00:00+02:00,2020-08-01T10:00:00+02:00",
        "DE,2020-Q1,1.25,Replace,2020-08-01T10:00:00+02:00,",
        "DE,2020-Q2,2.5,Replace,2020-08-01T10:00:00+02:00,",
        "DE,2020-Q1,,Delete,,2020-09-01T10:00:00+02:00",
    ]
    table = read("|".join(["REF_AREA,TIME_PERIOD,OBS_VALUE,ACTION,VALID_FROM,VALID_TO", *rows]))
    assert list(values(table).values()) == [[1.5], [1.25, 2.5], [2.5]]


@pytest.mark.parametrize("keys", [("DE", "FR", "IT"), ("134", "132", "136")])
def test_a_dimension_tells_series_apart_however_short_they_are(read, keys):
    rows = [f"A,{key},{2018 + at},{at}.5" for at, key in enumerate(keys)]
    table = read("|".join(["FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE", *rows]))
    assert values(table) == {key: [at + 0.5] for at, key in enumerate(keys)}


@pytest.mark.parametrize(
    ("periods", "start", "first", "last"),
    [
        ("2020-Q1 2020-Q2", "--07-01", "2020-07-01", "2020-12-31"),
        ("2020-Q4 2021-Q1", "--02-01", "2020-11-01", "2021-04-30"),
        ("2020-A1 2021-A1", "--04-01", "2020-04-01", "2022-03-31"),
        ("2020-S1 2020-S2", "--10-01", "2020-10-01", "2021-09-30"),
        ("2020-M06 2020-M07", "--07-01", "2020-12-01", "2021-01-31"),
        ("2020-06 2020-07", "--07-01", "2020-06-01", "2020-07-31"),
        ("2011-W36 2011-W37", "--07-01", "2012-03-05", "2012-03-18"),
        ("2020-Q1 2020-Q2", "", "2020-01-01", "2020-06-30"),
        ("2020-T2 2020-T3 2021-T1", "", "2020-05-01", "2021-04-30"),
        ("2020-T3 2020-T4", "", "2020-07-01", "2020-12-31"),
        ("2020-B5 2020-B6", "", "2020-09-01", "2020-12-31"),
        ("2020-D060 2020-D061 2020-D062", "", "2020-02-29", "2020-03-02"),
        ("2020-07-01/P1Y 2021-07-01/P12M", "", "2020-07-01", "2022-06-30"),
    ],
)
def test_a_reporting_period_covers_its_own_days(read, periods, start, first, last):
    rows = [f"AU,{period},1.5,{start}" for period in periods.split()]
    index = read("|".join(["REF_AREA,TIME_PERIOD,OBS_VALUE,REPORTING_YEAR_START_DAY", *rows])).index
    assert (str(index[0].start_time.date()), str(index[-1].end_time.date())) == (first, last)
    assert len(index) == len(rows)


def test_years_that_start_on_different_days_count_where_they_end(read):
    rows = [
        f"{area},{year}-A1,{year}.5,{day}"
        for area, day in (("AU", "--07-01"), ("DE", "--01-01"))
        for year in (2019, 2020)
    ]
    with pytest.warns(DataWarning, match="period that it ends in"):
        table = read("|".join(["REF_AREA,TIME_PERIOD,OBS_VALUE,REPORTING_YEAR_START_DAY", *rows]))
    assert table.loc["2020"].to_dict() == {"AU": 2019.5, "DE": 2020.5}
