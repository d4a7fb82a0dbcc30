"""Blocks side by side, dates in unusual forms, and what stands around a table."""

import numpy as np
import pandas as pd
import pytest

from densexplain.common.periods import period_label
from densexplain.toolkit import DataWarning

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.DataWarning")


def values(table):
    return {name: {period_label(p): v for p, v in column.dropna().items()} for name, column in table.items()}


X, Y = {"2020Q1": 1, "2020Q2": 2, "2020Q3": 3}, {"2020Q3": 7, "2020Q4": 8, "2021Q1": 9}


@pytest.mark.parametrize(
    "text",
    [
        "date,x,,date,y|2020Q1,1,,2020Q3,7|2020Q2,2,,2020Q4,8|2020Q3,3,,2021Q1,9",
        "date,x,date.1,y|2020Q1,1,2020Q3,7|2020Q2,2,2020Q4,8|2020Q3,3,2021Q1,9",
        "date_x,x,date_y,y|2020Q1,1,2020Q3,7|2020Q2,2,2020Q4,8|2020Q3,3,2021Q1,9",
        ",x,,y|2020-01-01,1,2021-03-31,9|2020-04-01,2,2020-12-31,8|2020-07-01,3,2020-09-30,7",
        "x,date,,y,date|1,2020Q1,,7,2020Q3|2,2020Q2,,8,2020Q4|3,2020Q3,,9,2021Q1",
        "when,x,,,|2020Q1,1,,at,y|2020Q2,2,,2020Q3,7|2020Q3,3,,2020Q4,8|,,,2021Q1,9",
        "year,quarter,x,year,quarter,y|2020,1,1,2020,3,7|2020,2,2,2020,4,8|2020,3,3,2021,1,9",
    ],
)
def test_each_block_keeps_its_own_dates(read, text):
    assert values(read(text)) == {"x": X, "y": Y}


@pytest.mark.parametrize("heading", ["", "Year", "Annual"])
@pytest.mark.parametrize("annual_first", [True, False])
@pytest.mark.parametrize("gap", [",", ",,"])
def test_blocks_of_two_frequencies(read, heading, annual_first, gap):
    years = [f"{heading},gdp", *(f"{1990 + i},{i}.5" for i in range(9))]
    quarters = ["Quarter,gdp", *(f"{2000 + i // 4}Q{i % 4 + 1},{100 + i}.5" for i in range(9))]
    text = "|".join(
        map(gap.join, zip(*([years, quarters] if annual_first else [quarters, years]), strict=True))
    )
    with pytest.raises(ValueError, match="several frequencies"):
        read(text)
    assert values(read(text, freq="Y")) == {"gdp": {str(1990 + i): i + 0.5 for i in range(9)}}
    assert values(read(text, freq="Q"))["gdp"]["2002Q1"] == 108.5


@pytest.mark.parametrize(
    "text",
    [
        ",a,,,b|2019,1.5,,2020Q1,1|2020,2.5,,2020Q2,2|,,,2020Q3,3",
        "Quarter,b,,Annual,a|2020Q1,1,,2019,1.5|2020Q2,2,,2020,2.5|2020Q3,3,,,",
        "Census,a,Quarter,b|2019,1.5,2020Q1,1|2020,2.5,2020Q2,2|,,2020Q3,3",
    ],
)
def test_a_short_block_of_years(read, text):
    assert values(read(text, freq="Y")) == {"a": {"2019": 1.5, "2020": 2.5}}
    assert values(read(text, freq="Q")) == {"b": X}


@pytest.mark.parametrize(("heading", "time"), [("hour", "{}"), ("Time", "{:02}:00")])
def test_hours_beside_the_days(read, heading, time):
    hours = pd.period_range("2020-01-01 21:00", periods=6, freq="h")
    rows = [f"{hour.start_time.date()},{time.format(hour.hour)},{hour.hour}.5" for hour in hours]
    assert read("|".join([f"date,{heading},x", *rows]))["x"].to_dict() == {h: h.hour + 0.5 for h in hours}


def test_repeated_names_take_the_label_above_them(read):
    text = "A,,B,|Date,Last,Date,Last|2020Q1,1,2020Q3,7|2020Q2,2,2020Q4,8|2020Q3,3,2021Q1,9"
    assert values(read(text)) == {"A Last": X, "B Last": Y}
    assert list(read(",A,,B,|date,p,q,p,q|2020Q1,1,2,3,4")) == ["A p", "A q", "B p", "B q"]


MONTHS = pd.period_range("2019-09", periods=18, freq="M")
QUARTERS = pd.period_range("2019Q3", periods=9, freq="Q")
HALVES = pd.period_range("2018-01", periods=5, freq="6M")


@pytest.mark.parametrize("heading", ["date", ""])
@pytest.mark.parametrize(
    ("periods", "spell"),
    [
        (MONTHS, lambda p: f"{p.year + p.month / 100:g}"),
        (MONTHS, lambda p: f"{p.year}.{p.month}"),
        (MONTHS, lambda p: f"{p.year + (p.month - 1) / 12:.2f}"),
        (MONTHS, lambda p: f"{p.year + (p.month - 0.5) / 12:.4f}"),
        (MONTHS, lambda p: p.year + (p.start_time.day_of_year - 1) / 365.25),
        (QUARTERS, lambda p: f"{p.year + (p.quarter - 1) / 4:g}"),
        (QUARTERS, lambda p: p.year + (p.quarter - 0.5) / 4),
        (QUARTERS, lambda p: f"{p.year}.{p.quarter}"),
        (HALVES, lambda p: p.year + p.month // 7 / 2),
        (HALVES, lambda p: f"{p.year}H{1 + p.month // 7}"),
        (HALVES, lambda p: f"{p.year}-S{1 + p.month // 7}"),
        (HALVES, lambda p: f"H{1 + p.month // 7} {p.year}"),
        (pd.period_range("2020-03-01 20:00", periods=9, freq="h"), str),
        (
            pd.period_range("2020-03-13 20:00", periods=19, freq="h"),
            lambda p: p.strftime("%m/%d/%Y %I:%M %p"),
        ),
        (MONTHS, lambda p: p.strftime("%Y %b" if p.month in (1, 9) else "%b")),
    ],
)
def test_dates_spelt_another_way(read, heading, periods, spell):
    table = read(f"{heading},x|" + "|".join(f"{spell(period)},{i}" for i, period in enumerate(periods)))
    assert table["x"].to_dict() == {period: i for i, period in enumerate(periods)}


@pytest.mark.parametrize(
    "text",
    [
        ",,x|2019,Q4,1|2020,Q1,2|,Q2,3",
        "Year,Quarter,x|2019,4,1|2020,1,2|,2,3",
        "Jahr;;x|2019;4. Quartal;1|2020;1. Quartal;2|;2. Quartal;3",
        ",,x|2020,II,3|,I,2|2019,IV,1",
        ",x|2019,|Q4,1|2020,|Q1,2|Q2,3",
        ",,x|2019,,|,Q4,1|2020,,|,Q1,2|,Q2,3",
    ],
)
def test_a_year_given_once(read, text):
    assert values(read(text)) == {"x": {"2019Q4": 1, "2020Q1": 2, "2020Q2": 3}}


@pytest.mark.parametrize("years", ["2019,2020,", "2019,2020,2020"])
def test_years_over_quarters_across_the_columns(read, years):
    table = read(f"Line,{years}|,Q4,Q1,Q2|x,1,2,3|y,4,5,6", transpose=True)
    assert values(table)["y"] == {"2019Q4": 4, "2020Q1": 5, "2020Q2": 6}


def test_a_year_that_is_not_in_its_first_row_is_not_guessed(read):
    with pytest.raises(ValueError, match="row 5: it has no year"):
        read(",,x|,Q1,1|2020,Q2,2|,Q3,3|,Q1,4|2021,Q2,5")


@pytest.mark.parametrize(
    "pattern", ["{0}-{2:02}", "{0}/{2:02}", "{0}/{1}", "{0}–{2:02}", "FY{0}-{2:02}", "FY{1}"]
)
@pytest.mark.parametrize("start", [1998, 2005])
def test_fiscal_years(read, pattern, start):
    text = "Year,x|" + "|".join(
        pattern.format(y, y + 1, (y + 1) % 100) + f",{y}.5" for y in range(start, start + 3)
    )
    with pytest.warns(DataWarning, match=f"is a fiscal year, and was read as {start + 1}"):
        assert read(text).index.equals(pd.period_range(str(start + 1), periods=3, freq="Y"))
    first = read(text, freq="Y-MAR").index[0]
    assert (str(first.start_time.date()), str(first.end_time.date())) == (
        f"{start}-04-01",
        f"{start + 1}-03-31",
    )


def test_months_are_not_fiscal_years(read):
    assert values(read("date,x|2005-06,1|2005-07,2")) == {"x": {"2005-06": 1, "2005-07": 2}}
    with pytest.raises(ValueError, match="a month or a fiscal year"):
        read("date,x|2005-06,1")


def test_fiscal_quarters(read):
    text = "date,x|2020-02-01,1|2020-05-01,2|2020-08-01,3|2020-11-01,4"
    with pytest.warns(DataWarning, match="freq='Q-JAN'"):
        assert read(text).index[0] == pd.Period("2020Q1")
    assert read(text, freq="Q-JAN").index[0].start_time == pd.Timestamp("2020-02-01")
    assert read("date,x|2020Q1,1", freq="Q-JUN").index[0].start_time == pd.Timestamp("2019-07-01")


def test_midnights_of_another_time_zone(read):
    with pytest.warns(DataWarning, match="another time zone"):
        table = read("date,x|2019-12-31 23:00:00,1|2020-01-31 23:00:00,2|2020-02-29 23:00:00,3")
    assert table.index[0] == pd.Period("2020-01")


@pytest.mark.parametrize("cell", ["$1,234.5", "1234.5 €", "EUR 1234.5", "US$1234.5", "£ 1,234.50"])
def test_currency_signs(read, cell):
    assert read(f'date,x|2020Q1,"{cell}"|2020Q2,"-{cell}"|2020Q3,"({cell})"')["x"].tolist() == [
        1234.5,
        -1234.5,
        -1234.5,
    ]


@pytest.mark.parametrize(
    "cell", ["3.5*", "3.5 p", "3.5E", "3.5 (r)", "3.5¹", "3.5 1)", "3.5[2]", "3.5†", "r 3.5"]
)
def test_footnote_marks_on_values(read, cell):
    with pytest.warns(DataWarning, match="footnote marks were dropped from 1 "):
        assert read(f"date,x|2020Q1,1|2020Q2,{cell}")["x"].tolist() == [1, 3.5]


@pytest.mark.parametrize(
    "cell", ["3.5k", "3.5 M", "3.5 bn", "3.5B", "10⁶", "<3.5", "3.5-4.5", "€3|2020Q3,$3"]
)
def test_what_may_change_a_value_is_no_mark(read, cell):
    with pytest.raises(ValueError, match=r"is not a number|Use one currency"):
        read(f"date,x|2020Q1,1|2020Q2,{cell}")


def test_footnote_marks_on_names(read):
    table = "date,Food 1,Rent 2 3,Tier 4,Fuel (2)|2020Q1,1,2,3,4||"
    assert list(read(table + "Footnotes:|1,Raw|2,Paid|3,Net")) == ["Food", "Rent", "Tier 4", "Fuel"]
    assert list(read(table + "1 Raw|2 Paid")) == ["Food 1", "Rent 2 3", "Tier 4", "Fuel"]


@pytest.mark.parametrize(
    "text",
    [
        "date,x,,|2020Q1,1.5,,|2020Q2,2.5,,7",
        "date,x|2020Q1,1.5|2020Q2,2.5,7",
        "Prices,,,|when,x,,|2020Q1,1.5,,|2020Q2,2.5,,7",
        "date,x|2020Q1,1.5|2020Q2,2.5||,7",
    ],
)
def test_a_stray_cell(read, text):
    with pytest.warns(DataWarning, match="left out|too many fields"):
        assert values(read(text)) == {"x": {"2020Q1": 1.5, "2020Q2": 2.5}}


@pytest.mark.parametrize(
    ("above", "name"),
    [
        (",CODE|,A long title|unit,USD|Decimals,4|last update,2022-04-14 16:01:15", "CODE"),
        (",CODE|Hentet,14.04.2022 16:01:15 Uhr", "CODE"),
        ("Date,2022-04-14|,CODE", "CODE"),
    ],
)
def test_no_series_is_named_after_a_time_stamp(read, above, name):
    assert list(read(above + "|2020Q1,1|2020Q2,2")) == [name]


def test_dates_across_with_other_columns(read):
    text = "Updated,Name,2019,,2020,,2021,Last actual|"
    text += "2024-01-02,a,1,p,2,,3,2020|2024-01-03,b,,,,,,|2024-01-04,c,4,,5,e,6,2021"
    with pytest.warns(DataWarning) as caught:
        table = read(text, transpose=True)
    np.testing.assert_array_equal(table[["a", "c"]].T, [[1, 2, 3], [4, 5, 6]])
    assert [str(warning.message) for warning in caught] == [
        "data.csv: column 8 ('Last actual') is not a period, and was left out.",
        "data.csv: series with no values were left out: 'b'.",
    ]


def test_a_pattern_leaves_the_values_alone(read):
    assert values(read("when,x|012020,112020|022020,5", date_format="%m%Y")) == {
        "x": {"2020-01": 112020, "2020-02": 5}
    }


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("who,date,v|x,2020Q1,1|,2020Q2,2|,2020Q3,3|y,2020Q1,7|,2020Q2,8|,2020Q3,9", "xy"),
        ("who,year,quarter,v|x,2020,1,1|,,2,2|,,3,3|y,2020,1,7|,,2,8|,,3,9", "xy"),
        ("date,term,yield|2020Q1,1,1|2020Q1,5,7|2020Q2,1,2|2020Q2,5,8|2020Q3,1,3|2020Q3,5,9", "15"),
    ],
)
def test_keys_that_are_given_once_or_are_numbers(read, text, names):
    assert values(read(text)) == {names[0]: X, names[1]: {period: v + 6 for period, v in X.items()}}


def test_a_series_called_q_is_no_quarter(read):
    assert read("year,q,x|2020,1,5|2021,3,6|2022,2,7|2023,2,8")["q"].tolist() == [1, 3, 2, 2]


@pytest.mark.parametrize("text", ["x;y|2020Q1;1;7|2020Q2;2;8", "date,x,y|1,2020Q1,1,7.0|2,2020Q2,2,8.0"])
def test_names_that_are_one_field_short(read, text):
    with pytest.warns(DataWarning, match="one field short"):
        assert read(text).to_dict("list") == {"x": [1, 2], "y": [7, 8]}


@pytest.mark.parametrize(
    "spelling", ["{0.day}.{0.month}.{0.year}", "{0.month}/{0.day}/{0.year}", "{:%Y-%m-%d}"]
)
def test_a_long_column_of_days_and_a_typo_in_its_middle(read, spelling):
    days = pd.period_range("2019-12-30", periods=500, freq="D")
    rows = ["date,x", *(f"{spelling.format(day.start_time)},{day.day}" for day in days)]
    table = read("|".join(rows))
    assert table.index.equals(days)
    assert table["x"].tolist() == list(days.day)
    for right, wrong in [("2020", "0202"), ("24", "34")]:
        with pytest.raises(ValueError, match="row 301"):
            read("|".join([*rows[:300], rows[300].replace(right, wrong, 1), *rows[301:]]))


def test_rows_that_are_to_be_combined_are_not_split_by_a_number(read):
    text = "date,dummy,x|2020Q1,0,0.5|2020Q1,1,1.5|2020Q2,0,1|2020Q2,1,3|2020Q3,0,2|2020Q3,1,4"
    assert values(read(text, duplicates="mean"))["x"] == X


def test_semicolons_among_much_text_and_decimal_commas(read):
    rows = [f"{who};all;index;{2020 + n};{n},5" for who in "ab" for n in range(3)]
    table = read("|".join(["who;what;unit;year;value", *rows]))
    assert table["a"].tolist() == table["b"].tolist() == [0.5, 1.5, 2.5]


def test_labels_in_merged_cells_beside_dates_that_run_across(read):
    table = read(",,2020Q1,2020Q2|cpi,DE,1,2|,FR,3,4|u,DE,5,6|,FR,7,8", transpose=True)
    assert table.iloc[0].to_dict() == {"cpi DE": 1, "cpi FR": 3, "u DE": 5, "u FR": 7}
