"""Archives, Stata files, faulty workbooks, and the quick way through a long text file."""

import io
import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import densexplain as dx
from densexplain.files.formats import sheet, text_files, workbooks
from densexplain.files.formats.opening import is_workbook
from densexplain.toolkit import DataWarning

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.DataWarning")

TABLE = pd.DataFrame({"x": [1.5, 2, 3]}, pd.period_range("2020Q1", periods=3, freq="Q", name="period"))


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(rows, part="", change=lambda xml: xml):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    archive = zipfile.ZipFile(file)
    return zipped(
        {
            name: change(archive.read(name)) if name == part else archive.read(name)
            for name in archive.namelist()
        }
    )


ROWS = [["date", "x"], *([period.start_time, value] for period, value in TABLE["x"].items())]
SHEET = "xl/worksheets/sheet1.xml"


def test_a_zip_file_with_one_table(read, tmp_path):
    beside = {"a_MetaData.csv": "id,1", "README.txt": "Hello", "__MACOSX/._a.csv": "?", "notes.pdf": "%PDF"}
    pd.testing.assert_frame_equal(read(zipped({"in/a.csv": TABLE.to_csv(), **beside})), TABLE)
    assert not is_workbook(tmp_path / "data.csv")
    pd.testing.assert_frame_equal(read(zipped({"a.xlsx": workbook(ROWS)})), TABLE)
    assert is_workbook(tmp_path / "data.csv")
    with pytest.raises(ValueError, match=r"zip archive of 'a\.csv', 'b\.csv'.*Unpack it"):
        read(zipped({"a.csv": TABLE.to_csv(), "b.csv": TABLE.to_csv()}))


@pytest.mark.parametrize("version", [114, 117, 118])
def test_a_stata_panel(read, version):
    panel = pd.DataFrame(
        {"who": pd.Categorical(list("AAABBB")), "t": [*TABLE.index.start_time] * 2, "x": range(6)}
    )
    panel.to_stata(file := io.BytesIO(), convert_dates={"t": "tq"}, write_index=False, version=version)
    expected = pd.DataFrame({"A": [0.0, 1, 2], "B": [3.0, 4, 5]}, TABLE.index)
    pd.testing.assert_frame_equal(read(file.getvalue()), expected)


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("docProps/core.xml", lambda xml: re.sub(rb"T\d\d:", b"T 8:", xml)),
        ("docProps/core.xml", lambda xml: b"<cut"),
        ("xl/styles.xml", lambda xml: xml.replace(b"<fill>", b"<fill/><fill>")),
        ("xl/workbook.xml", lambda xml: xml.replace(b"<workbookView ", b'<workbookView odd="1" ')),
        (SHEET, lambda xml: re.sub(rb'<dimension ref="[^"]*"', b'<dimension ref="A1"', xml)),
        (SHEET, lambda xml: re.sub(rb' r="\w+"', b"", xml)),
        (SHEET, lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")),
    ],
)
def test_a_workbook_with_faults_outside_its_cells(read, part, change):
    pd.testing.assert_frame_equal(read(workbook(ROWS, part, change)), TABLE)


@pytest.mark.parametrize("stored", [b"", b"<v>0</v>"])
def test_a_formula_without_a_stored_value(read, stored):
    def change(xml):
        return re.sub(rb"</f><v ?/>|</f><v></v>", b"</f>" + stored, xml)

    with pytest.warns(DataWarning, match="formula with no stored value was read as empty, in B4"):
        table = read(workbook([*ROWS[:3], [ROWS[3][0], "=B3+1"]], SHEET, change))
    np.testing.assert_array_equal(table["x"], [1.5, 2, np.nan])
    with pytest.raises(ValueError, match=r"no numbers.*formula with no stored value"):
        read(workbook([ROWS[0], ["2020Q1", "=1+1"]], SHEET, change))


def test_a_formula_with_a_stored_value(read):
    rows = [*ROWS[:3], [ROWS[3][0], "=B3+1"]]
    content = workbook(rows, SHEET, lambda xml: re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>3</v>", xml))
    pd.testing.assert_frame_equal(read(content), TABLE)


def test_a_workbook_past_the_limit_is_refused_unparsed(read, monkeypatch):
    monkeypatch.setattr(sheet, "MOST_CELLS", 7)
    monkeypatch.delattr(workbooks, "iterparse")
    with pytest.raises(ValueError, match="more than 7 cells"):
        read(workbook(ROWS))


CELLS = [
    "",
    ".",
    "NaN",
    " 1.5 ",
    "+2",
    "1e3",
    ".5",
    "5.",
    "1,5",
    "1.234",
    "3%",
    "$4",
    "2 p",
    "x",
    "inf",
    "-999",
]
CELLS += ['"7"', ' "7"', '"a\nb"', '"8', "1_0", "0x10", "nan(1)", "1e999", "2020-01-01", "1\n", "1e", "١"]


@pytest.mark.parametrize(("separator", "digits"), [(",", "%.17g"), (";", "%.2f"), ("\t", "%.3f")])
def test_the_quick_way_gives_what_cell_by_cell_gives(read, monkeypatch, separator, digits):
    def outcome(text):
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                result = read(text, missing=-999).to_csv()
            except ValueError as error:
                result = str(error)
        return result, [str(warning.message) for warning in caught]

    values = np.random.default_rng(0).uniform(1, 900, (320, 2))
    table = pd.DataFrame(values, pd.date_range("2001", periods=320, name="date"), ["a", "b"])
    lines = table.to_csv(sep=separator, float_format=digits).splitlines()
    assert isinstance(text_files.read_text("\n".join(lines).encode(), "", None).rows, text_files.PackedGrid)
    texts = [
        "\n".join([*lines[:210], lines[210].rpartition(separator)[0] + separator + cell, *lines[211:]])
        for cell in CELLS
    ]
    quick = list(map(outcome, texts))
    monkeypatch.setattr(text_files, "_packed_sheet", lambda *_: None)
    assert quick == list(map(outcome, texts))


@pytest.mark.parametrize("number_format", ["#,##0.0_D_M", "0.0 _m", '0.0" m"', "0.0\\d", "[Red]0.0"])
def test_letters_in_a_number_format_do_not_make_a_date(tmp_path, number_format):
    book = openpyxl.Workbook()
    for row in (["date", "x"], ["2020Q1", 1.5], ["2020Q2", 2.5]):
        book.active.append(row)
        book.active.cell(book.active.max_row, 2).number_format = number_format
    book.save(tmp_path / "a.xlsx")
    assert dx.read_table(tmp_path / "a.xlsx")["x"].tolist() == [1.5, 2.5]
