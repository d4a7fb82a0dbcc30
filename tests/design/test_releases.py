import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain.design.settings import DesignSettings
from densexplain.design.timeline import known_through

PERIODS = pd.period_range("1990Q1", "2001Q4", freq="Q")
TRUTH = pd.Series(np.arange(48.0), PERIODS)


def vintages(name="GDP", spell=lambda day: f"{day.year % 100:02}Q{day.quarter}", late=1):
    """The vintage that ends at the k-th period holds each period's number plus k / 100."""
    return pd.DataFrame(
        {name + spell(PERIODS[k] + late): TRUTH[: k + 1] + k / 100 for k in range(30, 48)}, PERIODS
    )


def known(table, start="1999Q3", end="2000Q1", **settings):
    return known_through(
        table, DesignSettings(**{"target": "gdp", "lags": 2} | settings), start=start, end=end, reach=1
    )


@pytest.mark.parametrize(
    "table",
    [
        vintages(),
        vintages().iloc[:, ::-1],
        vintages(spell=lambda day: f"{day.year}M{3 * day.quarter - 1}"),
        vintages(spell=lambda day: day.start_time.strftime("_%Y%m28")),
    ],
)
def test_each_origin_has_the_vintage_that_ends_there(table):
    timeline = known(table)
    rows = [vintage.now(1).iloc[0].tolist() for vintage in timeline.vintages]
    np.testing.assert_allclose(rows, [[38.38, 37.38], [39.39, 38.39], [40.40, 39.40]])
    np.testing.assert_allclose(timeline.outcomes_at(2), [40.40, 41.41, 42.42])


def test_other_series_are_as_they_stood_on_the_day():
    table = vintages().join(vintages("M1", late=2)).assign(rate=TRUTH)
    with pytest.raises(ValueError, match="no value of 'M1' for 2000Q1"), pytest.warns(dx.toolkit.DataWarning):
        known(table).vintages[-1].now(1)
    vintage = known(table, ragged="shift").vintages[-1]
    assert vintage.now(1).iloc[0].to_dict() == pytest.approx(
        {"GDP_lag0": 40.4, "GDP_lag1": 39.4, "M1": 39.39, "rate": 40}
    )
    assert vintage.ages == {"GDP": 0, "M1": 1, "rate": 0}


def test_a_release_that_was_put_off_is_not_taken_from_a_later_one():
    table = vintages()
    table.loc[pd.Period("1999Q4"), "GDP00Q1"] = np.nan
    assert known(table).vintages[1].observed.dropna().iloc[-1] == pytest.approx(38.39)


def test_origins_stay_within_the_vintages():
    assert list(map(str, known(vintages(), None, None).origins[[0, -1]])) == ["1997Q3", "2001Q4"]
    with pytest.raises(ValueError, match=r"start='1995Q1' is out of range.*1997Q3"):
        known(vintages(), "1995Q1")


def test_a_name_stands_for_all_vintages_and_a_column_for_itself():
    table = dx.transform(vintages(), {"gdp": "diff"})
    np.testing.assert_allclose(table.stack().dropna(), 1)
    assert dx.lagged_design(vintages(), target="GDP", lags=1).X.iloc[-1].item() == 47.47
    assert dx.lagged_design(vintages()[:31], target="GDP00Q1", predictors=[]).y_train.iloc[-1] == 30.39


def test_columns_with_values_after_their_date_are_no_vintages():
    table = pd.DataFrame({"y": TRUTH, "plan95Q1": TRUTH, "plan96Q1": TRUTH})
    assert list(dx.lagged_design(table, target="y", lags=0).X) == ["plan95Q1", "plan96Q1"]


def test_the_philadelphia_feds_file(shared_data):
    file = shared_data / "publishers" / "philfed_routput_vintages.xlsx"
    table = dx.read_table(file)
    timeline = known(dx.transform(table, {"ROUTPUT": "growth"}), "1965Q3", "1965Q3", target="ROUTPUT")
    then, later = table["ROUTPUT65Q4"], table["ROUTPUT66Q1"]
    assert timeline.vintages[0].now(1).iloc[0, 0] == pytest.approx(
        100 * (then["1965Q3"] / then["1965Q2"] - 1)
    )
    assert timeline.outcomes_at(1).item() == pytest.approx(100 * (later["1965Q4"] / later["1965Q3"] - 1))


def projections(name="POT", spell="_{}0131".format, years=(1996, 1998, 2000)):
    """Each vintage runs three years past its date, and holds its own year throughout."""
    return pd.DataFrame({name + spell(year): TRUTH[: f"{year + 2}Q4"] * 0 + year for year in years}, PERIODS)


@pytest.mark.parametrize("spell", ["_{}0131".format, "{}Q1".format, lambda year: f"{year % 100:02}M1"])
def test_a_vintage_of_projections_is_known_from_its_date(spell):
    timeline = known(projections(spell=spell).assign(gdp=TRUTH), "1997Q3", "1998Q2")
    assert [vintage.now(1)["POT"].item() for vintage in timeline.vintages] == [1996, 1996, 1998, 1998]


def test_projections_of_the_target_are_neither_data_nor_outcomes():
    table = projections("GDP", years=range(1996, 2001))
    timeline = known(table, "1997Q4", "1997Q4")
    assert timeline.vintages[0].observed.iloc[-1] == 1998
    assert timeline.outcomes_at(1).item() == 1999
    assert str(dx.lagged_design(table, target="GDP").X.index[-1]) == "1999Q4"


def test_a_predictor_that_comes_out_years_late_is_not_known_at_its_period():
    with pytest.warns(dx.toolkit.DataWarning):
        timeline = known(vintages("M1", late=8).assign(gdp=TRUTH), "2000Q1", "2000Q1", ragged="shift")
    assert timeline.vintages[0].ages["M1"] == 8


def test_dummies_are_no_vintages_and_doubtful_columns_are_pointed_out(recwarn):
    dummies = {f"d_{day}": (at == TRUTH) * 1.0 for at, day in enumerate(["19900215", "19900515"])}
    assert list(known(pd.DataFrame({"gdp": TRUTH} | dummies)).vintages[0].data)[1:] == list(dummies)
    assert not recwarn
    with pytest.warns(dx.toolkit.DataWarning, match="named like vintages"):
        known(pd.DataFrame({"gdp": TRUTH, "plan95Q1": TRUTH, "plan96Q1": TRUTH}))
