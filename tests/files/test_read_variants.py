"""The same table, saved or typed in other ways, reads the same."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

from densexplain.toolkit import DataWarning

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.DataWarning")

PERIODS = pd.period_range("2021Q3", periods=6, freq="Q", name="period")
CLEAN = pd.DataFrame({"cpi": [1234.5, 998.25, np.nan, -3.5, 0, 2e6], "rate": [1.0, 2, 3, 4, 5, 6.5]}, PERIODS)
TEXT = CLEAN.to_csv(lineterminator="\n")
HEAD, *BODY = TEXT.splitlines()
GROUPED = CLEAN.to_csv(sep=";", float_format="{:,.2f}".format)

SAVED = {
    "clean": TEXT,
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-be"),
    "code page": (TEXT + "© 2024\n").encode("cp1252"),
    "gzip": gzip.compress(TEXT.encode()),
    "windows lines": TEXT.replace("\n", "\r\n"),
    "mac lines": TEXT.replace("\n", "\r"),
    "decimal commas": CLEAN.to_csv(sep=";", decimal=","),
    "declared separator": "sep=;\n" + CLEAN.to_csv(sep=";"),
    "thousands commas": CLEAN.to_csv(float_format="{:,.2f}".format),
    "thousands points": GROUPED.translate(str.maketrans(",.", ".,")),
    "thousands spaces": GROUPED.translate(str.maketrans(",.", "\u00a0,")),
    "thousands apostrophes": GROUPED.replace(",", "'"),
    "exponents": CLEAN.to_csv(float_format="%.6E"),
    "typographic minus": TEXT.replace("-3.5", "−3.5"),
    "accountants' minus": TEXT.replace("-3.5", "(3.5)"),
    "titles": "Prices, monthly and quarterly\nExported,2024-05-17\nRows,6\n\n" + TEXT,
    "units": "\n".join([HEAD, ",index,%", *BODY]),
    "units without a date heading": "\n".join([",cpi,rate", ",(2015=100),(%)", *BODY]),
    "group names": ",Prices,\n" + TEXT,
    "empty rows": TEXT.replace("\n", "\n\n,,\n"),
    "footnotes": TEXT + "\n* Provisional\nSource: BLS,see the website\n2024-05-17\n",
    "repeated header": "\n".join([HEAD, *BODY[:3], HEAD, *BODY[3:]]),
    "spaces": TEXT.replace(",", " , "),
    "newest first": CLEAN[::-1].to_csv(),
    "dates last": CLEAN.reset_index()[["cpi", "rate", "period"]].to_csv(index=False),
    "row numbers": CLEAN.reset_index().to_csv(),
    "year and quarter": CLEAN.set_axis([PERIODS.year, PERIODS.quarter]).to_csv(
        index_label=["Year", "Quarter"]
    ),
    "year and q": CLEAN.set_axis([PERIODS.year, PERIODS.quarter]).to_csv(index_label=["Year", "Q"]),
    "roman quarters": CLEAN.rename(lambda p: f"{p.year}:{['I', 'II', 'III', 'IV'][p.quarter - 1]}").to_csv(),
    **{f"missing as {mark}": CLEAN.to_csv(na_rep=mark) for mark in (".", ":", "#N/A", "n.a.", "…", "NaN")},
}


def assert_clean(table):
    pd.testing.assert_frame_equal(table, CLEAN, check_exact=True)


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_text_saved_another_way(read, content):
    assert_clean(read(content))


@pytest.mark.parametrize(
    "spelling",
    [
        *("%YQ%q", "%Y-Q%q", "%Y q%q", "Q%q %Y", "%qQ%Y", "%Y%q", "%YQ%q*", "%Y-%m-%d", "%Y-%m-%d 00:00:00"),
        *("%d.%m.%Y", "%m/%d/%Y", "01/%m/%Y", "%m/01/%Y", "%Y%m%d", "%d %b %Y", '"%B %d, %Y"', "%Y/%m/%d"),
        *("%q. Quartal %Y", "%YQ%qp", "%YQ%q (RE)", "%Y年%m月%d日", '"%A, %B %d, %Y"', "%d.%m.%Y 00:00"),
    ],
)
def test_quarters_spelt_another_way(read, spelling):
    rows = [period.strftime(spelling) + line[6:] for period, line in zip(PERIODS, BODY, strict=True)]
    assert_clean(read("\n".join([HEAD, *rows])))


@pytest.mark.parametrize(
    "spelling", ["%YM%m", "%Y-%m", "%b %Y", "%Y%b", "%Y %B", "%m/%Y", "%m.%Y", "%Y%m", "%Y:%m", "%d.%m.%Y"]
)
@pytest.mark.parametrize("heading", ["Date", ""])
def test_months_spelt_another_way(read, spelling, heading):
    months = pd.period_range("2021-09", periods=6, freq="M")
    text = f"{heading},x|" + "|".join(f"{month.strftime(spelling)},{month.month}" for month in months)
    table = read(text, date_column=1 if (spelling, heading) == ("%m.%Y", "") else None)
    assert table.index.equals(months)
    assert table["x"].tolist() == [9, 10, 11, 12, 1, 2]


@pytest.mark.parametrize("heading", ["date", ""])
def test_serial_numbers_are_dates(read, heading):
    serials = (PERIODS.to_timestamp() - pd.Timestamp("1899-12-30")).days
    assert_clean(read(CLEAN.set_axis(serials).to_csv(index_label=heading)))


@pytest.mark.parametrize(
    ("dates", "freq"),
    [
        (pd.date_range("2020-01-03", periods=9, freq="W-FRI"), "W-FRI"),
        (pd.bdate_range("2020-01-03", periods=9), "D"),
        (pd.date_range("2020-01-31", periods=9, freq="BME"), "M"),
        (pd.date_range("2020-12-31", periods=9, freq="YE"), "Y"),
    ],
)
def test_the_frequency_follows_the_spacing(read, dates, freq):
    assert read(pd.DataFrame({"x": range(9)}, dates).to_csv()).index.equals(dates.to_period(freq))


@pytest.mark.parametrize("dates", [PERIODS, PERIODS.to_timestamp(), PERIODS.astype(str)])
def test_parquet(read, dates):
    assert_clean(read(CLEAN.set_axis(dates).to_parquet()))
    assert_clean(read(CLEAN.set_axis(dates).reset_index().to_parquet()))


@pytest.mark.parametrize("epoch", ["1899-12-30", "1904-01-01"])
def test_a_workbook_with_notes_and_margins(read, epoch):
    with pd.ExcelWriter(file := io.BytesIO(), engine="openpyxl") as writer:
        writer.book.epoch = pd.Timestamp(epoch).to_pydatetime()
        pd.DataFrame({"Notes": ["Made in", 2024]}).to_excel(writer, sheet_name="Notes")
        CLEAN.to_timestamp().to_excel(writer, sheet_name="Data", startrow=2, startcol=1, na_rep="#N/A")
    assert_clean(read(file.getvalue()))


def test_staggered_names_in_a_workbook(read):
    rows = [["Title"], [None, "All **"], [], [None, None, "Food"], ["2020M01", 1, 2], ["2020M02", 3, 4]]
    pd.DataFrame(rows).to_excel(file := io.BytesIO(), header=False, index=False)
    assert read(file.getvalue()).to_dict("list") == {"All": [1, 3], "Food": [2, 4]}


def test_percentages_read_as_shown_in_workbooks_and_text(read):
    with pd.ExcelWriter(file := io.BytesIO(), engine="openpyxl") as writer:
        pd.DataFrame({"x": [0.032, 0.07]}, ["2020Q1", "2020Q2"]).to_excel(writer)
        for cell in writer.book.active["B"]:
            cell.number_format = "0.0%"
    assert (
        read(file.getvalue())["x"].tolist() == [3.2, 7] == read("date,x|2020Q1,3.2%|2020Q2,7%")["x"].tolist()
    )


def test_names_match_in_any_case_and_can_be_changed(read):
    assert_clean(read(TEXT.upper(), columns={"Cpi": "cpi", " rate": "rate"}))


def test_an_assumed_code_page_is_reported(read):
    content = "date,Inflación\n2020Q1,1\n".encode("cp1252")
    with pytest.warns(DataWarning, match="Windows-1252.*encoding="):
        assert list(read(content)) == ["Inflación"]
    assert list(read("date,Цены\n2020Q1,1\n".encode("cp1251"), encoding="cp1251")) == ["Цены"]


def test_three_decimals_throughout_follow_the_separator(read):
    assert read("date,x|2020Q1,21.480|2020Q2,22")["x"].tolist() == [21.48, 22]
    assert read("date;x|2020Q1;21,480|2020Q2;22,000")["x"].tolist() == [21.48, 22]


def test_dates_across_the_columns(read):
    assert_clean(read(CLEAN.T.to_csv(), transpose=True))
    eurostat = "unit,geo\\TIME_PERIOD\t2019 \t2020 \t2021 |PC,AL\t: c\t1.5 d\t2 |PC,AT\t3 \t4 \t5 p"
    np.testing.assert_array_equal(
        read(eurostat, transpose=True)[["AL", "AT"]].T, [[np.nan, 1.5, 2], [3, 4, 5]]
    )


def test_fred_codes_are_applied_on_request(read):
    text = "sasdate,a,b|factors,0,1|transform,2,5|"
    text += "3/1/1959,1,1|6/1/1959,3,2|9/1/1959,4,4|12/1/1959,4,4|3/1/1960,0,2"
    levels = read(text)
    assert levels["a"].tolist() == [1, 3, 4, 4, 0]
    assert levels.attrs["fred_factors"] == ["b"]
    changes = read(text, fred_transform=True).iloc[1:]
    np.testing.assert_allclose(changes.T, [[2, 1, 0, -4], np.log([2, 2, 1, 0.5])])


def test_a_table_without_dates(read):
    table = read("Births||dose,days|mg,d|1.5,280|2,NA", date_column=False)
    pd.testing.assert_frame_equal(table, pd.DataFrame({"dose": [1.5, 2], "days": [280, np.nan]}))
