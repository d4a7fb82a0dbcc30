"""A file that is ambiguous or wrong names the place and the option, and that option works."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain.toolkit import DataWarning

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.DataWarning")

STACKED = "CDID,x|2020,9|2020 Q1,1|2020 Q2,2|2020 JAN,5"


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (
            "date,x|01/02/2020,1|01/05/2020,2",
            "row 2: '01/02/2020'.*date_format='dmy'",
            {"date_format": "dmy"},
        ),
        ("date,x|2020:1,1|2020:2,2", "row 2: '2020:1'.*freq='Q'", {"freq": "Q"}),
        ("date,x|2020~03,1|2020~06,2", "no column of dates.*date_format=", {"date_format": "%Y~%m"}),
        (STACKED, "several frequencies.*freq='Q'", {"freq": "Q"}),
        (
            "date,x|2020Q1,1|2020Q2,1|2020Q2,3",
            "row 4: 2020Q2 is already in row 3.*duplicates=",
            {"duplicates": "mean"},
        ),
        ("date,x,y|2020Q1,1,1|2020Q2,2,tbc", "row 3, column 'y': 'tbc'.*columns=", {"columns": "x"}),
        (
            "date,x|2020Q1,1|2020Q2,2|Q2 final,3",
            "row 4.*'Q2 final' is not a date.*skip_rows=4",
            {"skip_rows": 4},
        ),
        ("date,x|2020Q1,1|,5|2020Q2,2", "row 3.*the date is empty.*skip_rows=3", {"skip_rows": [3]}),
        ("date;x|2020Q1;1|2020Q2;2.000", "row 3, column 'x'.*decimal='.'", {"decimal": "."}),
        (
            "released,about,x|2020-05-01,2020Q1,1|2020-08-01,2020Q2,2",
            "'released', 'about' hold different dates.*date_column=",
            {"date_column": "About", "columns": "x"},
        ),
        (",0|2020Q1,1|2020Q2,2", "row 1.*header_row=1", {"header_row": 1, "columns": {"0": "x"}}),
    ],
)
def test_the_option_named_settles_it(read, text, message, options):
    with pytest.raises(ValueError, match=f"^data.csv.*{message}"):
        read(text)
    table = read(text, **options)
    assert table["x"].to_dict() == {pd.Period("2020Q1"): 1, pd.Period("2020Q2"): 2}


def test_further_marks_for_no_value(read):
    text = "date,x|2020Q1,1|2020Q2,#DIV/0!|2020Q3,-999.0"
    with pytest.raises(ValueError, match=r"row 3, column 'x'.*missing='#DIV/0!'"):
        read(text)
    np.testing.assert_array_equal(read(text, missing=["#div/0!", -999])["x"], [1, np.nan, np.nan])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("date,x", {}, "no numbers"),
        ("<!DOCTYPE html><html>404</html>", {}, "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\x81", {}, "nor an Excel or Parquet file"),
        (b"PK\x03\x04 cut short", {}, "cannot be opened as a workbook"),
        (b"\xd0\xcf\x11\xe0 cut short", {}, "cannot be opened as a workbook"),
        (b"PAR1 cut short", {}, "cannot be opened as a Parquet file"),
        ("date,x|2022-01-31,1|2022-02-30,2", {}, "row 3: '2022-02-30' is not a possible date"),
        ("date,x|2022Q4,1|2022Q5,2", {}, "row 3: '2022Q5' is not a possible date"),
        ("date,x|13/01/2022,1|14/01/2022,1|01/15/2022,2", {}, "row 4: '01/15/2022' is not a possible date"),
        ("date,x|Jan 2022,1|2022-02-01,2", {"freq": "M"}, "row 2: 'Jan 2022' is a period"),
        ("date,x|Jan-43,1|Jan-44,1|Jan-45,1", {}, "two-digit years.*out of order"),
        ("Prices, rates, wages|date,x|2022Q1,1,5", {}, "row 3: field 3 holds '5'"),
        ("date,x|2022-01-01,1", {}, "one date.*freq="),
        ("date,x|2022Q1,1", {"freq": "M"}, "dates are quarterly"),
        ("date,x|2022Q1,1,5|2022Q2,2,5", {}, "row 2: field 3 holds '5' but has no column name"),
        ('date,x|2022Q1,"1|2022Q2,2|2022Q3,3', {}, "row 2: a field does not end"),
        ("date;x|2022Q1;1,5|2022Q2;2.5", {}, "row 2, column 'x': '1,5' has a decimal comma"),
        ("date;x|2022Q1;1,5", {"decimal": "."}, "not a number with decimal='.'"),
        ("date,x|2022Q1,3%|2022Q2,0.04", {}, "row 3, column 'x': this is no percentage"),
        ("date,x|2022Q1,1|2022Q2,inf", {}, "'inf' is not a number"),
        ("date,x|2022Q1,1|2022Q2,1e999", {}, "'1e999' is not a number"),
        ("date,x|2022Q1,1|2022Q2,3.2²", {}, "'3.2²' is not a number"),
        ("date,x,x|2022Q1,1,2", {}, "more than one column is called 'x'"),
        ("date,x|2022Q1,1|date,y|2022Q2,1", {}, "row 3.*a second table"),
        ("date,cpi|2022Q1,1", {"columns": "cpii"}, "no column 'cpii' in data.csv. Did you mean 'cpi'"),
        ("date,x|2022Q1,1", {"sheet": "Data"}, "not a workbook"),
        ("date,x|2022Q1,1", {"fred_transform": True}, "no 'transform' row"),
        ("date,x|transform,9|2022Q1,1", {}, "row 2, column 'x': the transformation code"),
        ("date,x|2022Q1,1", {"transpose": True}, "no row of dates"),
        ("date,x|2022Q1,1", {"header_row": 0}, "no row 0"),
        ("date,x|2022Q1,1", {"encoding": "klingon"}, "not an encoding"),
        ("date,x|2022Q1,1", {"decimal": ";"}, "decimal=';' is not valid"),
        ("date,x|2022Q1,1", {"date_format": "DD/MM"}, "date_format='DD/MM' is not valid"),
    ],
)
def test_a_wrong_file_is_refused(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("text", "message", "values"),
    [
        ("date,x|2020Q1,1|2020Q3,3", "no row for 2020Q2", [1, np.nan, 3]),
        ("date,x|2020Q1,1|2020Q2,3|Total,4", r"row 4 \('Total'\)", [1, 3]),
        ("date,x|2020Q1,1|Source: BLS, 2024", r"row 3 \('Source: BLS'\)", [1]),
        ("date,x,note|2020Q1,1,high", "left out: 'note'", [1]),
        ("date,x,y|2020Q1,1,", "no values in 'y'", [1]),
        ("date,x,y|2020Q1,1,1|2020Q2,3", "row 3 has too few fields", [1, 3]),
        ("date,x,y|2020Q1,1,|2020Q2,3,5,", "row 3 has too many fields", [1, 3]),
        ("date\tx|2020Q1\t1.250", "read as a decimal point", [1.25]),
        ("date,x|Dec-59,1|Jan-60,2", "read as 1959 to 1960", [1, 2]),
        ("date,x|2020-01-01,1|2020-02-01,2|2020-02-20,3", "not evenly spaced", [1, 2, 3]),
        ("Source,BLS|when,x|2020Q1,1", "names were taken from row 2", [1]),
    ],
)
def test_what_is_assumed_or_left_out_is_reported(read, text, message, values):
    with pytest.warns(DataWarning, match=f"^data.csv: .*{message}"):
        table = read(text)
    np.testing.assert_array_equal(table["x"], values)


def test_several_sheets_need_a_choice(read):
    with pd.ExcelWriter(file := io.BytesIO()) as writer:
        for value, title in enumerate(["Old", "New"]):
            pd.DataFrame({"x": value}, ["2020Q1", "2020Q2"]).to_excel(writer, sheet_name=title)
    with pytest.raises(ValueError, match=r"sheets 'Old', 'New'\. Choose one with sheet="):
        read(file.getvalue())
    assert read(file.getvalue(), sheet="new")["x"].tolist() == [1, 1]


def test_dates_that_a_spreadsheet_half_converted(read):
    pd.DataFrame({"x": [1, 2]}, [pd.Timestamp("2020-12-01"), "13/01/2020"]).to_excel(file := io.BytesIO())
    with pytest.raises(ValueError, match=r"row 3.*may have swapped day and month"):
        read(file.getvalue())


def test_the_size_limits(read, tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(50_000_001)
    with pytest.raises(ValueError, match=r"big\.csv holds more than 50 MB"):
        dx.read_table(tmp_path / "big.csv")
    with pytest.raises(ValueError, match="more than 50 MB"):
        read(gzip.compress(b"1" * 1_000_000) * 51)
    with pytest.raises(ValueError, match="more than 5,000,000 cells"):
        read(b"2020Q1,1,1,1,1,1,1,1,1,1\n" * 500_001)


def test_a_path_that_is_no_file(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"no file .*absent\.csv"):
        dx.read_table(tmp_path / "absent.csv")
    with pytest.raises(IsADirectoryError, match="is a folder"):
        dx.read_table(tmp_path)
