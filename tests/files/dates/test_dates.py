"""Months in any language, and numbers that are dates only by their own format's rules."""

import io

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date, format_skeleton

import densexplain as dx
from densexplain.toolkit import DataWarning

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.DataWarning")

MONTHS = pd.period_range("2019-01", periods=24, freq="M", name="period")
LAYOUTS = {
    "month and year": lambda day, code: f"when;x|{format_skeleton('yMMMM', day, locale=code)}",
    "short month": lambda day, code: f"when;x|{format_date(day, 'LLL yyyy', locale=code).upper()}",
    "whole date": lambda day, code: f"when;x|{format_date(day, 'long', locale=code)}",
    "two columns": lambda day, code: f"a;b;x|{day.year};{format_date(day, 'LLLL', locale=code)}",
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "code",
    ["sv", "nl", "pt", "es", "pl", "hr", "cs", "fi", "hu", "ru", "el", "tr", "de_AT", "ja", "vi", "hi", "ca"],
)
def test_months_in_any_language(read, code, layout):
    lines = [LAYOUTS[layout](month.start_time, code).split("|") for month in MONTHS]
    table = read("|".join([lines[0][0], *(f"{line[1]};{at},5" for at, line in enumerate(lines))]))
    pd.testing.assert_frame_equal(table, pd.DataFrame({"x": np.arange(24) + 0.5}, MONTHS))


@pytest.mark.parametrize("code", ["en", "sv", "pl", "zh"])
def test_months_across_the_columns_in_any_language(read, code):
    names = [format_date(month.start_time, "LLL", locale=code) for month in MONTHS]
    values = [f"{at}.5" for at in range(24)]
    grid = [["year", *names[:12]], ["2019", *values[:12]], ["2020", *values[12:]]]
    stacked = [["", *map(str, MONTHS.year)], ["", *names], ["data", *values]]
    for rows in (grid, stacked):
        table = read("|".join(map(",".join, rows)))
        pd.testing.assert_frame_equal(table, pd.DataFrame({"data": np.arange(24) + 0.5}, MONTHS))


def test_months_that_two_languages_read_differently_are_refused(read):
    with pytest.raises(ValueError, match=r"in one language.*in another"):
        read("date,x|srp 2018,1.5|srp 2019,2.5|lis 2020,3.5")


def stata(dates, **options):
    file = io.BytesIO()
    pd.DataFrame({"date": dates, "x": np.arange(len(dates)) + 0.5}).to_stata(
        file, write_index=False, **options
    )
    return file.getvalue()


def test_days_are_counted_as_the_files_format_counts_them(read):
    for first, day in ((21000, "2017-06-30"), (9995, "1987-05-14")):
        with pytest.warns(DataWarning, match="Stata counts days from 1960"):
            assert str(read(stata(range(first, first + 10))).index[0]) == day
    with pytest.raises(ValueError, match="subtract 21916"):
        read(stata(range(43831, 43841)))
    with pytest.warns(DataWarning, match="spreadsheets count days from 1900"):
        assert str(read("date,x|21000,1.5|21001,2.5").index[0]) == "1957-06-29"


def test_statas_weeks_count_in_the_week_that_they_end_in(read):
    starts = pd.DatetimeIndex(
        [pd.Timestamp(y, 1, 1) + pd.Timedelta(weeks=w) for y in range(2010, 2022) for w in range(52)]
    )
    with pytest.warns(DataWarning, match="%tw|no row for"):
        weeks = read(stata(starts[:-1], convert_dates={"date": "tw"})).dropna().index
    assert weeks.equals((starts[1:] - pd.Timedelta(days=1)).to_period("W-SUN"))


@pytest.mark.parametrize(
    ("heading", "pattern", "count"),
    [
        ("date", "%G%V", 60),
        ("", "%G%V", 60),
        ("period", "%G-%V", 60),
        ("yearweek", "%G%V", 8),
        ("Week", "%G%-V", 12),
    ],
)
def test_codes_of_a_year_and_a_week(read, heading, pattern, count):
    weeks = pd.period_range("2020-01-05", periods=count, freq="W-SUN")
    with pytest.warns(DataWarning, match="ISO week"):
        table = read("|".join([f"{heading},x", *(f"{week.end_time:{pattern}},1.5" for week in weeks)]))
    assert table.index.equals(weeks)


def test_weeks_of_four_digits_are_no_years(read):
    with pytest.raises(ValueError, match="'2001' under 'week' is no week"):
        read("week,x|2001,1.5|2002,2.5|2003,3.5")


def test_a_heading_or_an_option_says_where_a_week_lies(read):
    mondays = "".join(f"|2022-01-{day:02},1.5" for day in (3, 10, 17, 24))
    for heading, options in (("Week commencing", {}), ("date", {"freq": "W-SUN"})):
        assert str(read(f"{heading},x{mondays}", **options).index[0]) == "2022-01-03/2022-01-09"
    with pytest.warns(DataWarning, match="If it starts there, pass freq='W-SUN', and otherwise freq='W-MON'"):
        assert str(read(f"date,x{mondays}").index[0]) == "2021-12-28/2022-01-03"


def test_a_heading_counts_even_if_the_first_row_is_empty(read):
    table = read("Week commencing,x|2022-01-03,|2022-01-10,1.5|2022-01-17,2.5")
    assert str(table.index[0]) == "2022-01-03/2022-01-09"


def test_a_fortnight_counts_in_its_second_week(read):
    with pytest.warns(DataWarning, match="no row for"):
        table = read("Fortnight starting,x|2022-01-03,0.5|2022-01-17,1.5|2022-01-31,2.5|2022-02-14,3.5")
    assert str(table.index[0]) == "2022-01-10/2022-01-16"


@pytest.mark.parametrize("options", [{}, {"freq": "Q"}, {"freq": "Q-JAN"}])
def test_quarters_of_thirteen_weeks(read, options):
    with pytest.warns(DataWarning, match="fiscal quarters of whole weeks"):
        index = read("date,x|2017-10-28,1.5|2018-02-03,2.5|2018-05-05,3.5|2018-08-04,4.5", **options).index
    assert list(index.end_time.month) == [10, 1, 4, 7]


@pytest.mark.parametrize(
    "again",
    [
        lambda month: month.strftime("%Y%m"),
        lambda month: f"{month.end_time:%Y%m%d}",
        lambda month: f"{month.year + (month.month - 1) / 12:.3f}",
        lambda month: (month.start_time - pd.Timestamp("1899-12-30")).days,
        lambda month: (month.start_time - pd.Timestamp("1960-01-01")).days,
    ],
)
def test_a_second_column_of_dates_is_no_series(read, again):
    text = "|".join(["date,stamp,x", *(f"{month},{again(month)},{2000 + month.month}" for month in MONTHS)])
    with pytest.warns(DataWarning, match="dates were left out: 'stamp'"):
        assert list(read(text)) == ["x"]
    assert list(read(text, columns="stamp")) == ["stamp"]


def test_years_both_across_and_down_need_a_choice(read):
    text = "year,2010,2011,2012|2001,1.5,2.5,3.5|2002,4.5,5.5,6.5|2003,7.5,8.5,9.5"
    with pytest.raises(ValueError, match=r"transpose=True.*date_column=1 and header_row=1"):
        read(text)
    assert read(text, transpose=True)["2001"].tolist() == [1.5, 2.5, 3.5]
    assert read(text, date_column=1, header_row=1)["2010"].tolist() == [1.5, 4.5, 7.5]


def test_numbered_lines_take_their_titles_and_answer_to_their_codes(read):
    text = "Line,,,2020Q1,2020Q2|1,Output,A1,1.5,2.5|2,Goods,B2,.....,3.5|3,Imports,C3,1,2|4,Goods,D4,4.5,5.5"
    assert list(read(text)) == ["Output", "Goods (line 2)", "Imports", "Goods (line 4)"]
    assert read(text, columns=["D4", "1"]).iloc[0].to_dict() == {"Goods (line 4)": 4.5, "1": 1.5}


@pytest.mark.parametrize(
    ("name", "options", "column", "period", "value"),
    [
        ("bea_nipa_2_7b.csv", {}, "Manufacturing", "2001-02", 740.6),
        ("bea_nipa_2_7b.csv", {}, "Other services-producing industries", "2001-01", 2239.0),
        ("bea_nipa_section1.xlsx", {"sheet": "T10101-Q"}, "Gross domestic product", "2024Q1", 1.4),
        ("scb_cpi_year_by_month.csv", {}, "scb_cpi_year_by_month", "2020-05", 0.6),
    ],
)
def test_publishers_tables_with_dates_across(shared_data, name, options, column, period, value):
    assert (
        dx.read_table(shared_data / "publishers" / name, columns=column, **options).loc[period].item()
        == value
    )
