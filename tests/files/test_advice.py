"""Whatever value an error advises can be passed as it is, and leads to one of the right tables."""

import warnings

import pytest

import densexplain as dx
from densexplain.common.messages import Message

X = {"x": {"2020Q1": 1, "2020Q2": 2}}


def outcomes(reader, options):
    """Every table that following the advice leads to, and None for each dead end."""
    try:
        with warnings.catch_warnings(action="ignore"):
            table = reader(**options)
    except ValueError as error:
        # Settings joined by "and" are to be passed together.
        choices, joined = [], False
        for part in Message.of(error).parts:
            if isinstance(part, str):
                joined = part == " and "
            elif part.value is not ... and options.get(part.name) != part.value:
                choices.append((choices.pop() if joined else {}) | {part.name: part.value})
        return [table for choice in choices for table in outcomes(reader, options | choice)] or [None]
    return [{name: column.dropna().rename(index=str).to_dict() for name, column in table.items()}]


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("date,x|2020Q1,1|2020Q2,2|2020Q3,tbc|2020Q4,#REF!", [X]),
        ("date,x|2020Q1,1|2020Q2,2|later,3", [X]),
        (",0|2020Q1,1|2020Q2,2", [{"0": X["x"]}, {"data": X["x"]}]),
        ("name,2020Q1,2020Q2,2020Q3,Note|x,1,2,tbc,7", [X]),
        ("date,x|2020:1,1|2020:2,2", [X, {"x": {"2020-01": 1, "2020-02": 2}}]),
        ("date;x|2020Q1;1|2020Q2;2.000", [X, {"x": {"2020Q1": 1, "2020Q2": 2000}}]),
        ("date,x|2020Q1,1|2020Q2,2|2020,3", [X, {"x": {"2020": 3}}]),
        (
            "date,x|2020Q1,1|2020Q2,2|2020Q2,4",
            [{"x": {"2020Q1": 1, "2020Q2": combined}} for combined in (2, 4, 3, 6)],
        ),
        ("made,x,about,y|2020Q1,1,2021Q1,3|2020Q2,2,2021Q2,4", [X, {"y": {"2021Q1": 3, "2021Q2": 4}}]),
        ("date,x,date,x|2020Q1,1,2021Q1,3|2020Q2,2,2021Q2,4", [X, {"x": {"2021Q1": 3, "2021Q2": 4}}]),
        ("dose,days|1.5,280", [{"dose": {"0": 1.5}, "days": {"0": 280}}]),
    ],
)
def test_each_piece_of_advice_gives_a_right_table(read, text, right):
    found = outcomes(lambda **options: read(text, **options), {})
    assert sorted(map(repr, found)) == sorted(map(repr, map(as_floats, right)))


def as_floats(table):
    return {name: {label: float(value) for label, value in column.items()} for name, column in table.items()}


@pytest.mark.parametrize(
    "text",
    [
        "date,x|2020Q1,1|2020Q2,2|2020Q1,10|2020Q2,20",
        "Germany|date,x|2020Q1,1|2020Q2,2||France|date,x|2020Q1,10|2020Q2,20",
        "who,date,x|,2020Q1,1|A,2020Q2,2|,2020Q1,10|B,2020Q2,20",
        "date,x|2020Q1,1|date,y|2020Q2,2",
        "date,x|2020Q1,1|2020Q2,1.5 million",
        "date,x|2020-01,1|,2|,3|,4|2020-05,5",
        "date,x|2020~03,1|2020~06,2",
        "Year,Quarter,x|2005-06,Q1,1|2005-06,Q2,2|2006-07,Q1,3",
        "name,2020Q1,later,2020Q3|x,1,2,3|y,4,5,6",
        "date,x,,date,y|2020Q1,1,,2020Q1,5|later,2,,2020Q2,6|2020Q3,3,,2020Q3,7",
    ],
)
def test_no_advice_is_given_that_would_lose_or_mix_data(read, text):
    assert outcomes(lambda **options: read(text, **options), {}) == [None]


@pytest.mark.parametrize(
    ("name", "options", "checks"),
    [
        (
            "bea_gdplev.xlsx",
            {},
            [("GDP in billions of current dollars", *c) for c in [("1929", 104.6), ("1947Q1", 243.2)]],
        ),
        ("spf_meanLevel.xlsx", {"sheet": "CPI"}, [("CPI1", "2023Q1", 3.1018)]),
        ("eurostat_linear_hicp.csv", {}, [("Germany", "2022-10", 11.6)]),
        ("oecd_explorer_one.csv", {}, [("OBS_VALUE", "2025-12", -12.1)]),
        ("imf_weo.xls", {}, [("Inflation, average consumer prices", "1980", 7.808)]),
        ("stata_lutkepohl2.dta", {}, [("inv", "1960Q1", 180)]),
        ("destatis_cpi.csv", {}, [("Verbraucherpreisindex", "2024-01", 117.6)]),
        ("bls_flat_cpi_m13.csv", {}, [("value", "1913-12", 10.0)]),
        ("ecb_eurofxref-hist.zip", {}, [("USD", "1999-01-04", 1.1789)]),
        ("fao_food_price.csv", {}, [("Food Price Index", "2021-11", 135.4)]),
        ("bundesbank_usd.csv", {}, [("BBEX3.D.USD.EUR.BB.AC.000", "2022-04-14", 1.0878)]),
        ("worldbank_wdi_raw.csv", {}, [("Germany", "2009", -5.61886)]),
        ("statcan_cpi_raw.csv", {}, [("All-items", "2013-01", 121.3)]),
        ("philfed_routput_vintages.xlsx", {}, [("ROUTPUT65Q4", "1947Q1", 306.4)]),
    ],
)
def test_the_publishers_files_give_their_published_values(shared_data, name, options, checks):
    tables = outcomes(lambda **given: dx.read_table(shared_data / "publishers" / name, **given), options)
    for table, (column, period, value) in zip(tables, checks, strict=True):
        assert table[column][period] == pytest.approx(value, abs=1e-5)
        assert all(table.values()), "a column is empty"
