"""Small files that unpack to far more than the limits."""

import io
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from densexplain.files.formats import typed_tables
from densexplain.toolkit import DataWarning


def parquet(column, **options):
    file, years = io.BytesIO(), [str(1700 + row) for row in range(len(column))]
    table = pa.table({"date": years, "x": np.ones(len(column)), "note": column})
    pq.write_table(table, file, compression="zstd", store_schema=False, **options)
    return file.getvalue()


def test_a_text_that_parquet_stores_once(read):
    with pytest.raises(ValueError, match="250 MB, which is the limit"):
        read(parquet(pa.DictionaryArray.from_arrays(np.zeros(5000, "int32"), ["x" * 10**6])))


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (pa.string(), {"use_dictionary": False}),
        (pa.string(), {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}}),
        (pa.binary(10**4), {}),
    ],
)
def test_parquets_other_ways_to_pack_a_text(monkeypatch, kind, options):
    monkeypatch.setattr(typed_tables, "MOST_UNPACKED_BYTES", 10**6)
    typed_tables.check_parquet(parquet(pa.array([b"x" * 10**4] * 50, kind), **options), "a")
    with pytest.raises(ValueError, match="1 MB, which is the limit"):
        typed_tables.check_parquet(parquet(pa.array([b"x" * 10**4] * 200, kind), **options), "a")


def test_lists_in_parquet_are_not_unpacked(read):
    with pytest.warns(DataWarning, match="lists or records were left out: 'note'"):
        assert list(read(parquet(pa.array([[1, 2], [3], []])))) == ["x"]


def workbook(part, before, added):
    """Two sheets, with `added` put into each part whose name has `part` in it."""
    book, plain, padded = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for sheet in (book.active, book.create_sheet()):
        for row in (["date", "x"], ["2020Q1", 1.5], ["2020Q2", 2.5]):
            sheet.append(row)
    book.save(plain)
    with (
        zipfile.ZipFile(plain) as source,
        zipfile.ZipFile(padded, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, content.replace(before, added + before, 1) if part in name else content)
    return padded.getvalue()


@pytest.mark.parametrize(
    ("part", "before", "element", "count"),
    [
        ("styles", b"</cellXfs>", b"<xf/>", 1_100_000),
        ("xl/workbook.xml", b"</workbook>", b"<a/>", 1_100_000),
        ("workbook.xml.rels", b"</Relationships>", b"<a/>", 1_100_000),
        ("sheet1", b"</sheetData>", b"<row/>", 5_100_000),
        ("sheet1", b"</row>", b"<c/>", 1_100_000),
        ("worksheets", b"</sheetData>", b'<row r="2000"><c r="BZZ2000"><v>1</v></c></row>', 1),
        ("styles", b"<styleSheet", b'<!DOCTYPE a [<!ENTITY b "c">]>', 1),
    ],
)
def test_any_part_of_a_workbook(read, part, before, element, count):
    with pytest.raises(ValueError, match="limit"):
        read(workbook(part, before, element * count))


@pytest.mark.parametrize(("added", "times"), [(b"<si/>", 1_100_000), (b"x", 10**6)])
def test_a_workbooks_shared_texts(read, added, times):
    strings = b"<si><t>%b</t></si>" % (added * times) if added == b"x" else added * times
    cells = b'<row><c t="s"><v>0</v></c></row>' * 300
    link = b'<Relationship Id="s" Type="/sharedStrings" Target="strings.xml"/></Relationships>'
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook("sheet1", b"</sheetData>", cells))) as source,
        zipfile.ZipFile(file, "w") as target,
    ):
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"</Relationships>", link))
        target.writestr("xl/strings.xml", b'<sst xmlns="a">%b</sst>' % strings)
    with pytest.raises(ValueError, match="which is the limit"):
        read(file.getvalue())
