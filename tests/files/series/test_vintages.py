"""Long files that say when each figure was published."""

import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain.design.settings import DesignSettings
from densexplain.design.timeline import known_through
from densexplain.toolkit import DataWarning

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.DataWarning")

QUARTERS = pd.period_range("2019Q1", periods=10, freq="Q")


def snapshots(spell):
    """The vintage that ends in the k-th quarter holds each quarter's number plus k / 100."""
    return [
        f"{QUARTERS[at]},{spell(QUARTERS[k] + 1)},{name},{at - k - 1},{base + at + k / 100}"
        for name, base in (("gdp", 0), ("cpi", 100))
        for k in range(5, 10)
        for at in range(k + 1)
    ]


@pytest.mark.parametrize(
    ("heading", "spell", "suffix"),
    [
        ("vintage_date", lambda quarter: quarter.end_time.date(), "20200930"),
        ("Release date", lambda quarter: f"{quarter.start_time:28.%m.%Y}", "20200728"),
        ("vintage", str, "2020Q3"),
        ("Edition", lambda quarter: f"{quarter.end_time:%B %Y}", "2020M09"),
        ("as_of", lambda quarter: f"{quarter.end_time:%Y%m}", "2020M09"),
    ],
)
def test_each_origin_has_its_own_vintage(read, heading, spell, suffix):
    rows = np.random.default_rng(0).permutation(snapshots(spell))
    text = "|".join([f"date,{heading},variable,horizon,value", *rows])
    table = read(text, columns={"gdp": "output", "cpi": "prices"})
    assert table.shape == (10, 10)
    assert table.columns[0] == f"output_{suffix}"
    known = known_through(
        table, DesignSettings(target="output", lags=2), start="2020Q3", end="2020Q4", reach=1
    )
    rows = [vintage.now(1).iloc[0].tolist() for vintage in known.vintages]
    np.testing.assert_allclose(rows, [[6.06, 5.06, 106.06], [7.07, 6.07, 107.07]])
    np.testing.assert_allclose(known.outcomes_at(1), [7.07, 8.08])


REVISIONS = [
    ("2020-04-28", "2020-07-27", "2019-10-01", 0.5),
    ("2020-04-28", "2020-07-27", "2020-01-01", 1.5),
    ("2020-07-28", "9999-12-31", "2020-01-01", 1.25),
    ("2020-07-28", "9999-12-31", "2020-04-01", 2.5),
    ("2020-10-28", "9999-12-31", "2020-07-01", 3.5),
]


def test_a_figure_holds_from_its_start_to_its_end(read):
    table = read(
        "|".join(["realtime_start,realtime_end,date,GDP", *(",".join(map(str, r)) for r in REVISIONS)])
    )
    assert {name: values.dropna().tolist() for name, values in table.items()} == {
        "GDP_20200428": [0.5, 1.5],
        "GDP_20200728": [1.25, 2.5],
        "GDP_20201028": [1.25, 2.5, 3.5],
    }


def test_a_list_of_revisions_is_carried_forward(read):
    text = "|".join(["date,published,GDP", *(f"{date},{day},{value}" for day, _, date, value in REVISIONS)])
    with pytest.warns(DataWarning, match="only what is new or revised"):
        assert read(text)["GDP_20201028"].tolist() == [0.5, 1.25, 2.5, 3.5]


def test_combining_rows_gives_one_column(read):
    text = "|".join(["date,published,GDP", *(f"{date},{day},{value}" for day, _, date, value in REVISIONS)])
    with pytest.warns(DataWarning, match="published"):
        assert read(text, duplicates="last").to_dict("list") == {"GDP": [0.5, 1.25, 2.5, 3.5]}


def test_series_that_come_out_on_different_days_are_no_vintages(read):
    rows = [f"2020Q{q},2021-0{q}-1{day},{who},{q}.5" for day, who in enumerate("ab") for q in (1, 2, 3)]
    assert list(read("|".join(["date,release_date,who,x", *rows]))) == ["a", "b"]


def test_too_many_vintages_are_refused_with_the_limit(read):
    days = pd.date_range("2000", periods=2300).strftime("%Y-%m-%d")
    rows = [f"{day},{days[min(at + late, 2299)]},1.5" for at, day in enumerate(days[:-2]) for late in (1, 2)]
    with pytest.raises(ValueError, match="5,000,000 cells"):
        read("|".join(["date,vintage,x", *rows]))


@pytest.mark.parametrize(
    ("name", "keys"), [("outturns", ["variable"]), ("forecasts", ["variable", "source"])]
)
def test_the_bank_of_englands_files(shared_data, name, keys):
    path = shared_data / "bank_of_england" / f"fer_{name}.parquet"
    long = pd.read_parquet(path)
    names = long[keys].agg(" ".join, axis="columns") + long["vintage_date"].dt.strftime("_%Y%m%d")
    expected = long.assign(name=names).pivot(index="date", columns="name", values="value").to_period("Q")
    pd.testing.assert_frame_equal(dx.read_table(path), expected, check_like=True, check_names=False)
