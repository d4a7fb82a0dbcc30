"""Each layout gives the distribution that it describes, and each fault is named."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import densexplain as dx
from densexplain.toolkit import DataWarning

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text, **options):
    """Rows are parted by |."""
    Path("theirs.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
    return dx.read_forecasts("theirs.csv", **options)


def law(model, origin="2020Q1", horizon=1):
    row = pd.DataFrame(index=pd.Index([pd.Period(origin) if isinstance(origin, str) else origin]))
    return model.fit(row[:0], pd.Series(dtype=float), horizon=horizon).predict_density(row)


@pytest.mark.parametrize(
    "text",
    [
        "origin,period,quantile,value|2020Q1,2020Q2,0.9,4|2020Q1,2020Q2,0.1,1.5|2020Q1,2020Q2,0.5,2",
        "Origin;Period;Percentile;Value|2020Q1;2020Q2;10;1,5|;;50;2|;;90;4",
        "origin;period;quantile;value|2020Q1;2020Q2;0,1;1,5|2020Q1;2020Q2;median;2|2020Q1;2020Q2;90%;4",
        "Staff forecasts||origin,period,10%,50%,90%|2020Q1,2020Q2,1.5,2,4||Source: our model",
        "origin,period,model,quantile,value|,,,level,% a year|2020Q1,2020Q2,ours,1E-01,1.5"
        "|2020Q1,2020Q2,OURS,5e-1,2|2020Q1,2020Q2,ours,0.9,4",
        "origin,horizon,q10,median,q90|2020Q1,1,1.5,2,4",
        "origin,period,x0_1,x0_5,x0_9|01-Jan-2020,01-Apr-2020,1.5,2,4|01-Apr-2020,01-Jul-2020,0,1,2",
        "origin,period,x10_,x50_,x90_|737791,737882,1.5,2,4|737882,737973,0,1,2",
        "origin,period,0.1,0.5,0.9|2020,2020.25,1.5,2,4|2020.25,2020.5,0,1,2|2020.5,2020.75,0,1,2",
        "ORIGIN\t_date_\tINFL_P10\tINFL_P50\tINFL_P90|2020Q1\t2020Q2\t1.5\t2\t4|2020Q1\t2020Q3\tNA\tNA\tNA",
        "origin,quantile,h1,h2|2020Q1,0.1,1.5,0|2020Q1,0.5,2,1|2020Q1,0.9,4,2",
        "survey,horizon,q0.1,q0.5,q0.9|2020Q2,0,1.5,2,4",
        "date,vintage_date,variable,source,frequency,forecast_horizon,quantile,value"
        + "".join(f"|2020-06-30,2020-06-30,cpi,mpr,Q,0,{q}" for q in ("0.1,1.5", "0.5,2", "0.9,4")),
    ],
)
def test_quantiles(text):
    np.testing.assert_allclose(law(read(text)).quantile([0.1, 0.3, 0.5, 0.9]), [[1.5, 1.75, 2, 4]])


@pytest.mark.parametrize(
    "text",
    [
        "origin,period,draw,value|2020Q1,2020Q2,1,3|2020Q1,2020Q2,2,-1|2020Q1,2020Q2,3,2.5",
        "origin,period,draws_1,draws_2,draws_3|2020Q1,2020Q2,3,-1,2.5",
        "origin,period,Var3,Var4,Var5|2020Q1,2020Q2,3,-1,2.5",
        "origin,period,1,2,3|2020Q1,2020Q2,3,-1,2.5",
        "origin,rep,1,2|2020Q1,a,3,0|2020Q1,b,-1,0|2020Q1,c,2.5,0",
    ],
)
def test_draws(text):
    assert law(read(text)).values.tolist() == [[-1, 2.5, 3]]


@pytest.mark.parametrize(
    "text",
    [
        "origin,period,lower,upper,probability|2020Q1,2020Q2,,0,0.1|2020Q1,2020Q2,0,1,0.6|2020Q1,2020Q2,2,,0.3"
        "|2020Q1,2020Q2,1,2,0",
        "origin,period,lower,upper,probability|2020Q1,2020Q2,-Inf,0,10|2020Q1,2020Q2,2,Inf,30|2020Q1,2020Q2,0,1,60",
        "origin,period,bin,chance|2020Q1,2020Q2,<0,10%|2020Q1,2020Q2,0 to 1,60%|2020Q1,2020Q2,2 or more,30%",
        "origin,period,≤0,0-1,1–2,2+|2020Q1,2020Q2,10,60,,30",
        'origin,period,"(-inf, 0]","(0, 1]","(1, 2]","(2, inf)"|2020Q1,2020Q2,0.1,0.6,0,0.3',
    ],
)
def test_bins(text):
    np.testing.assert_allclose(law(read(text)).cdf([[0, 0.5, 1, 2]]), [[0.1, 0.4, 0.7, 0.7]])


@pytest.mark.parametrize("bins", ["TN0_5,FN0_5TN0_1,F0_0T0_4,F0_5", "< -0.5,-0.5 to -0.1,0.0 to 0.4,0.5+"])
def test_a_surveys_bins_to_one_decimal_reach_to_the_next(bins):
    with pytest.warns(DataWarning, match="reach to the start of the next"):
        model = read(f"origin,period,{bins}|2020Q1,2020Q2,10,20,50,20")
    np.testing.assert_allclose(law(model).cdf([[-0.5, 0, 0.25, 0.5]]), [[0.1, 0.3, 0.55, 0.8]])


def test_a_forecast_with_its_standard_error_is_normal():
    model = read("origin,obs,infl_f,infl_se|2020M01,2020M03,2,0.5")
    assert law(model, "2020-01", 2).cdf([[3]]).item() == pytest.approx(scipy.stats.norm.cdf(2))


def test_a_workbook_a_table_and_numbered_rows():
    table = pd.DataFrame({"origin": [10, 11], "period": [12, 13], "value": [1.5, 2.5]})
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="About")
        table.to_excel(book, sheet_name="Forecasts", index=False, startrow=2, startcol=1)
    for given in ("book.xlsx", table, table.set_index("origin")):
        assert law(dx.read_forecasts(given), 11, 2).values.item() == 2.5


START = "origin,period,value|"
BINS = "origin,period,lower,upper,probability|"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3|4,5,6", "no row names a column of origins.*It needs the columns origin, period"),
        ("origin,value|2020Q1,1", "no column says which period"),
        ("origin,period,guess|2020Q1,2020Q2,1", "no column holds forecasts"),
        (START, "no forecasts below"),
        (
            START + "2020Q1,2020Q2,1|2020Q3,2020Q2,1",
            "row 3: the forecast from 2020Q3 for 2020Q2 is dated after",
        ),
        (START + "2020Q2,2020Q2,1", "dated in its own period.*lag=1"),
        (START + "2020Q1,2020Q2,1|2020Q1,2020Q2,2", "row 3: .* is given twice.*number the draws"),
        (START + "2020Q1,2020Q2,1|soon,2020Q3,1", "row 3, column 'origin': 'soon' is not a date"),
        (START + "2020Q1,2020Q2,1x2", r"row 2, column 'value': '1x2' is not a number. Correct it\.$"),
        (START + "2020Q1,2021,1|2020Q2,2021,1", "of another frequency"),
        (
            BINS + "2020Q1,2020Q2,0,1,0.5|2020Q1,2020Q2,1,2,0.4",
            "from 2020Q1 for 2020Q2 has chances that add up to 0.9,",
        ),
        (BINS + "2020Q1,2020Q2,0,1,1.2|2020Q1,2020Q2,1,2,-0.2", "row 3: .* negative"),
        (BINS + "2020Q1,2020Q2,0,1.5,0.5|2020Q1,2020Q2,1,2,0.5", "overlap"),
        ("origin,period,quantile,value|2020Q1,2020Q2,0.5,1", "needs two quantiles"),
        ("origin,period,quantile,value|2020Q1,2020Q2,mode,1", "'mode' is not a quantile"),
        ("origin,period,quantile,draw,value|2020Q1,2020Q2,0.5,1,1", "both the quantile and the draw"),
        ("origin,period,q1,q2,q3|2020Q1,2020Q2,1,2,3", "not clear what the columns"),
        ("origin,period,value,lower,upper|2020Q1,2020Q2,1,0,2", "ends of an interval as quantiles"),
        ("origin,period,value,sd|2020Q1,2020Q2,1,0", "standard deviation above 0"),
        ("origin,period,model,value|2020Q1,2020Q2,a,1|2020Q1,2020Q2,b,1", "Choose one, as in source='a'"),
        ("origin,horizon,value|2020Q1,1.5,1", "whole number"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(ValueError, match=f"theirs.csv.*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (START + "2020Q1,2020Q1,1|2020Q1,2020Q2,1", "own period are not used"),
        ("origin,period,value,note|2020Q1,2020Q2,1,x", "left out: 'note'"),
        (
            "origin,period,d1,d2|2020Q1,2020Q2,1,NaN",
            "1 of its draws or quantiles are empty, the first in row 2",
        ),
        ("origin,period,q10,q90|2020Q1,2020Q2,3,1|2020Q2,2020Q3,1,3", "in 1 of the 2 forecasts"),
    ],
)
def test_nothing_is_dropped_or_mended_in_silence(text, message):
    with pytest.warns(DataWarning, match=message):
        read(text)


def test_levels_become_growth_along_each_path():
    text = "origin,draw,h1,h2|2020Q1,a,110,121|2020Q1,b,120,60"
    with pytest.warns(DataWarning, match="lack some horizons.*outturns="):
        model = read(text, transform="growth")
    assert model.horizons == [2]
    known = pd.DataFrame({"origin": ["2020Q1", "2020Q2"], "period": "2020Q1", "value": [100, 50]})
    model = read(text, transform="growth", outturns=known)
    np.testing.assert_allclose([law(model, horizon=h).values[0] for h in (1, 2)], [[10, 20], [-50, 10]])
    with pytest.raises(ValueError, match="needs draws of whole paths"):
        read("origin,period,q10,q90|2020Q1,2020Q2,1,3", transform="growth")


def test_the_bank_of_englands_forecasts(shared_data):
    forecasts, outturns = (
        shared_data / "bank_of_england" / f"fer_{name}.parquet" for name in ("forecasts", "outturns")
    )
    with pytest.raises(ValueError, match="Choose one, as in series="):
        dx.read_forecasts(forecasts)
    model = dx.read_forecasts(
        forecasts, series="cpisa", source="mpr", transform="year-on-year", outturns=outturns
    )
    made, known = (
        pd.read_parquet(
            file, filters=[("variable", "=", "cpisa"), ("vintage_date", "=", pd.Timestamp("2022-06-30"))]
        )
        for file in (forecasts, outturns)
    )
    path, past = (each.set_index("date")["value"] for each in (made[made["source"] == "mpr"], known))
    assert law(model, "2022Q1", 1).values.item() == pytest.approx(
        100 * (path["2022-06-30"] / past["2021-06-30"] - 1)
    )
    assert law(model, "2022Q1", 5).values.item() == pytest.approx(
        100 * (path["2023-06-30"] / path["2022-06-30"] - 1)
    )
    assert (model.default_label, model.horizons) == ("mpr", list(range(1, 14)))
