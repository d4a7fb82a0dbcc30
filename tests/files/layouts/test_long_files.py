"""Made-up figures in the long layouts that statistical offices serve."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest

from densexplain.toolkit import DataWarning

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.DataWarning")

MONTHS = pd.period_range("2021-09", periods=6, freq="M", name="period")
AREAS = {"DE": "Germany", "FR": "France", "IT": "Italy"}
VALUES = np.arange(18).reshape(6, 3) * 1.25 - 3
CODES, LABELS = list(AREAS), list(AREAS.values())
NUMBERS = ["000000", "011000", "012000"]

# The header, the pattern of a row, and the names that the series must get.
LAYOUTS = {
    "SDMX 1 with a time stamp": (
        "DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG,CONF_STATUS",
        "A:B(1.0),03/06/25 11:00:00,M,RCH_A,{code},{date},{value},{flag},",
        CODES,
    ),
    "SDMX 2 with labels beside codes": (
        "STRUCTURE,ACTION,REF_AREA,Reference area,TIME_PERIOD,Time period,OBS_VALUE,Observation value,"
        "OBS_STATUS,Observation status,UNIT_MULT,DECIMALS,BASE_PER",
        "DATAFLOW,I,{code},{label},{date},,{value},,{flag},Status {flag},0,{place},2015",
        LABELS,
    ),
    "codes and labels in one cell": (
        "FREQ:Frequency,REF_AREA:Reference area,TIME_PERIOD:Time period or range,OBS_VALUE:Observation Value,"
        "UNIT_MULT:Unit Multiplier,OBS_PRE_BREAK:Pre-Break Observation",
        "M: Monthly,{code}: {label},{date},{value},0: Units,{place}",
        LABELS,
    ),
    "a whole key before numeric codes": (
        "KEY,FREQ,ITEM,SUFFIX,TIME_PERIOD,OBS_VALUE,OBS_STATUS,TITLE,DECIMALS",
        'ICP.M.{number}.4,M,{number},4,{date},{value},{flag},"Prices, {label}",1',
        NUMBERS,
    ),
    "months with a letter": (
        "COUNTRY,INDICATOR,FREQUENCY,TIME_PERIOD,OBS_VALUE,SCALE,UPDATE_DATE",
        "{label},Prices,Monthly,{year}-M{month:02},{value},Units,2025-0{place}-01T10:00:00Z",
        LABELS,
    ),
    "padded fields, with years and periods": (
        "series_id  \tyear\tperiod\t   value\tfootnote_codes",
        "CU{code}0  \t{year}\tM{month:02}\t   {value}\t{flag}",
        ["CUDE0", "CUFR0", "CUIT0"],
    ),
    "the month as one more key": (
        "statistics_code;time_code;time;1_variable_code;1_variable_attribute_code;1_variable_attribute_label;"
        "value;value_unit;value_variable_code;value_variable_label;value_q",
        "61111;JAHR;{year};MONAT;MONAT{month:02};{name};{comma};unit {place};PRE{place};{label};{flag}",
        LABELS,
    ),
    "values under a heading of their own": (
        "Statistik_Code;Zeit;1_Auspraegung_Code;1_Auspraegung_Label;2_Auspraegung_Code;2_Auspraegung_Label;"
        "PREIS1__Index;PREIS1__Index__q",
        "61111;{year};MONAT{month:02};{name};0{place};{label};{comma};{flag}",
        LABELS,
    ),
    "numbers that describe the series": (
        "REF_DATE,GEO,DGUID,Products,UOM,UOM_ID,SCALAR_ID,VECTOR,COORDINATE,VALUE,STATUS,SYMBOL,DECIMALS",
        "{date},{label},2016A000{place},All,2002=100,17,0,v4169{place},{place}.2,{value},{flag},,1",
        LABELS,
    ),
    "two columns of dates": (
        "LOCATION,Country,TIME,Time,PowerCode Code,Reference Period,Value,Flag Codes,Flags",
        "{code},{label},{date},{name}-{year},0,2015,{value},{flag},{flag}",
        LABELS,
    ),
    "tidy": ("date,who,cpi", "{date}-01,{label},{value}", LABELS),
    "keys last, after row numbers": (",date,value,name", "{row},{date}-01,{value},{label}", LABELS),
    "numbered members": ("id,year,month,cpi", "{place},{year},{month},{value}", ["1", "2", "3"]),
    "a vintage in each row": (
        "realtime_start,realtime_end,date,series,value",
        "2024-0{place}-{month:02},2025-01-01,{date}-01,{code},{value}",
        CODES,
    ),
}


def long_file(layout, order):
    header, pattern, _ = LAYOUTS[layout]
    rows = []
    for row, (place, at) in enumerate(itertools.product(range(3), range(6))):
        month, value = MONTHS[at], VALUES[at, place]
        fields = {"code": CODES[place], "label": LABELS[place], "number": NUMBERS[place], "place": place + 1}
        fields |= {"date": month, "year": month.year, "month": month.month, "name": month.strftime("%B")}
        fields |= {"value": value, "comma": str(value).replace(".", ","), "flag": "p" if at > 3 else "e"}
        rows.append(pattern.format(row=row, **fields))
    return "|".join([header, *(rows[row] for row in order)])


@pytest.mark.parametrize(
    "order", [range(18), np.random.default_rng(0).permutation(18)], ids=["sorted", "shuffled"]
)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_column_for_each_series(read, layout, order):
    expected = pd.DataFrame(VALUES, MONTHS, LAYOUTS[layout][2])
    pd.testing.assert_frame_equal(read(long_file(layout, order)), expected, check_like=True)


@pytest.mark.parametrize("layout", list(LAYOUTS)[:10])
def test_one_series_comes_without_its_metadata(read, layout):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*columns of (text|one code)", DataWarning)
        table = read(long_file(layout, range(6)))
    np.testing.assert_array_equal(table, VALUES[:, :1])


def test_series_answer_to_their_codes(read):
    table = read(long_file("SDMX 2 with labels beside codes", range(18)), columns={"fr": "x", "Italy": "y"})
    assert table.to_dict("list") == {"x": list(VALUES[:, 1]), "y": list(VALUES[:, 2])}


def test_several_keys_and_several_measures(read):
    text = "area,unit,item,year,price,weight|" + "|".join(
        f"{area},{item}s,{item},{year},{10 * a + i + year - 2000},{year - 2000}"
        for (a, area), (i, item), year in itertools.product(enumerate("AB"), enumerate("xy"), (2001, 2002))
    )
    table = read(text)
    assert list(table) == [f"{a} {i} {m}" for m in ("price", "weight") for a in "AB" for i in "xy"]
    assert table["B y price"].tolist() == [12, 13]


def test_series_are_never_combined_or_spliced(read):
    table = read("geo,date,value|A,2020Q1,1|A,2020Q1,3|A,2020Q2,4|B,2020Q1,10|B,2020Q2,20", duplicates="mean")
    assert table.to_dict("list") == {"A": [2, 4], "B": [10, 20]}
    table = read("unit,TIME_PERIOD,OBS_VALUE|I10,2018,1|I10,2019,2|I15,2020,7|I15,2021,8")
    np.testing.assert_array_equal(table.T, [[1, 2, np.nan, np.nan], [np.nan, np.nan, 7, 8]])


def test_series_that_barely_overlap_and_events_that_do(read):
    text = "date,who,x|2020Q1,A,1|2020Q2,A,2|2020Q3,A,3|2020Q3,B,5|2020Q4,B,6|2021Q1,B,7"
    assert read(text).loc["2020Q3"].to_dict() == {"A": 3, "B": 5}
    with pytest.warns(DataWarning, match="left out: 'who'"):
        assert read(text, duplicates="sum")["x"].tolist() == [1, 2, 8, 6, 7]


@pytest.mark.parametrize(
    "keys", [("M1", "M2", "M3"), ("MAR", "SEP", "DEU"), ("Q1", "Q2", "Q5"), ("S1", "S2", "I")]
)
def test_keys_that_look_like_parts_of_a_year(read, keys):
    rows = [f"{year},{key},{place}" for year in (2019, 2020) for place, key in enumerate(keys)]
    assert read("|".join(["year,kind,value", *rows])).loc["2020"].to_dict() == dict(
        zip(keys, range(3), strict=True)
    )


def test_a_key_spelt_in_two_ways(read):
    assert list(read("geo,date,value|é,2020Q1,1|e\u0301,2020Q2,2|b,2020Q1,3|b,2020Q2,4")) == ["é", "b"]
    with pytest.warns(DataWarning, match="'a' and 'A' in 'geo' were kept apart"):
        assert list(read("geo,date,value|a,2020Q1,1|A,2020Q2,2|b,2020Q1,3|b,2020Q2,4")) == ["a", "A", "b"]


def test_a_remark_on_a_repeated_row_makes_no_series(read):
    text = "date,x,kind|2020Q1,1,final|2020Q2,2,final|2020Q3,3,final|2020Q3,5,first"
    with pytest.raises(ValueError, match="2020Q3 is already in row 4"):
        read(text)


@pytest.mark.parametrize(
    "dates",
    [
        ("2020-01", "2020-02", "2020-05", "2020-Q1", "2020-Q2", "2020-Q3"),
        ("2020-01-01", "2020-02-01", "2020-03-01", "2020-01-01", "2020-04-01", "2020-07-01"),
    ],
)
def test_series_of_several_frequencies(read, dates):
    text = "id,date,value|" + "|".join(f"{'ab'[i // 3]},{date},{i}" for i, date in enumerate(dates))
    with pytest.raises(ValueError, match="several frequencies"):
        read(text)
    assert read(text, freq="Q").iloc[:, 0].to_dict() == dict(
        zip(pd.period_range("2020Q1", periods=3, freq="Q"), [3, 4, 5], strict=True)
    )


def test_empty_series_and_changing_units_are_reported(read):
    with pytest.warns(DataWarning, match="series with no values were left out: 'B'"):
        assert list(read("geo,TIME_PERIOD,OBS_VALUE|A,2020,1|A,2021,2|B,2020,|B,2021,NaN")) == ["A"]
    with pytest.warns(DataWarning, match="'UNIT_MULT' changes within a series"):
        assert read("TIME_PERIOD,OBS_VALUE,UNIT_MULT|2020,900,0|2021,1,3")["OBS_VALUE"].tolist() == [900, 1]


@pytest.mark.parametrize(("part", "mean", "freq"), [("M", "M13", "M"), ("Q", "Q05", "Q"), ("S", "S03", "6M")])
def test_annual_means_among_the_periods(read, part, mean, freq):
    text = f"series_id,year,period,value|a,2020,{part}01,1|a,2020,{part}02,3|a,2020,{mean},2"
    with pytest.warns(DataWarning, match="annual means, such as row 4"):
        table = read(text)
    assert table["value"].to_dict() == dict(
        zip(pd.period_range("2020-01", periods=2, freq=freq), [1, 3], strict=True)
    )
    assert read(text, freq="Y")["value"].to_dict() == {pd.Period("2020"): 2}
