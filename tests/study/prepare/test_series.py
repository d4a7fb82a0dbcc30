"""From files to the series, groups and names of a study."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain.toolkit import DataWarning

QUICK = {"model": "ar", "lags": 1, "band": None, "history": 1, "out": "out"}


def drivers():
    return list(dict.fromkeys(pd.read_csv("out/tables/risk-drivers.csv")["driver"]))


def used():
    return pd.read_csv("out/tables/data.csv", index_col="period")


@pytest.fixture
def fred(economy):
    """A FRED-QD file, whose code for the price index is a second difference."""
    table = economy.assign(inflation=100 * np.exp(economy["inflation"].cumsum() / 400)).rename(
        columns={"inflation": "CPI"}
    )
    table["late"] = table["slack"].mask(table.index < "2015Q1") ** 2
    table["ended"] = table["slack"].mask(table.index > "2018Q1") ** 3
    header, *rows = table.to_csv().splitlines()
    Path("fred.csv").write_text("\n".join([header, "transform,6,5,1,1,1", *rows]))
    return {
        "files": {"path": "fred.csv", "fred_transform": True},
        "target": "CPI",
        "drop_short": True,
        **QUICK,
    }


def test_the_target_is_exempt_and_short_series_are_left_out_by_name(fred, economy):
    with pytest.warns(DataWarning, match="Left out.*'late', 'ended'"):
        dx.run_study(dx.Study(**fred, fred_exempt="cpi", transform={"CPI": "annualised"}, target_band=2))
    assert list(used()) == ["CPI", "oil", "slack"]
    np.testing.assert_allclose(used()["CPI"].dropna(), economy["inflation"][1:])
    np.testing.assert_allclose(used()["oil"].dropna(), np.log(economy["oil"]).diff()[1:])


@pytest.mark.filterwarnings("ignore:Left out")
def test_freds_code_on_the_target_names_the_way_out(fred):
    with pytest.warns(DataWarning, match=r"far outside.*log-diff2.*fred_exempt=\['CPI'\]"):
        dx.run_study(dx.Study(**fred, target_band=2))
    with pytest.raises(ValueError, match=r"fred_exempt=\['CPI'\]"):
        dx.run_study(dx.Study(**fred, transform={"CPI": "annualised"}))


def test_groups_and_labels_come_from_a_table(run_on, economy):
    Path("list.csv").write_text(
        "No,Code,Block,Text\n1,INFLATION,6,prices\n2,oil,6,crude\n3,slack,3,gap\n4,gas,9,gas\n"
    )
    data = economy.assign(extra=np.sin(np.arange(64)))
    with pytest.warns(DataWarning, match="no block for 'extra'"):
        run_on(data, "out", series_table="list.csv", group_column="block", labels={"6": "costs", "9": "fuel"})
    assert drivers() == ["past inflation", "costs", "block 3", "extra"]
    run_on(economy, "out", series_table="list.csv", label_column="Text", labels={"slack": "spare capacity"})
    assert drivers() == ["past prices", "crude", "spare capacity"]


def test_a_name_with_commas_is_one_member(run_on, economy):
    run_on(economy.rename(columns={"slack": "gap, total"}), "out", groups={"both": ["gap", "total", "oil"]})
    assert drivers() == ["past inflation", "both"]


def test_a_stand_in_target_sees_nothing_after_the_first_origin(run_on, economy):
    later = economy.assign(inflation=economy["inflation"] + 50 * (economy.index > "2012Q2"))
    for table, out in ((economy, "plain"), (later, "later")):
        run_on(table, out, page="monitor", target_band=None, start="2012Q1", end="2012Q3")
    plain, changed = (dx.load(f"{out}/results/monitor-h1.nc")["forecast"][:2] for out in ("plain", "later"))
    np.testing.assert_array_equal(plain, changed)


def test_a_gap_before_the_origin_is_noted_for_the_forecasts_that_are_made(run_on, economy):
    economy.loc["2020Q2", "inflation"] = np.nan
    with pytest.warns(dx.toolkit.DataWarning) as caught:
        folder = run_on(economy, "out", ragged="shift", lags=3)
    noted = {str(one.message).split()[3] for one in caught if "stands in" in str(one.message)}
    assert noted == {"2020Q3", "2020Q4"}
    assert set(pd.read_csv(folder / "tables" / "risk-change.csv")["previous_origin"]) == {"2020Q3"}
