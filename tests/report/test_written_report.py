"""One report, full of awkward names, as it lies on disk and as a browser shows it."""

import base64
import csv
import io
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest

import densexplain as dx
from densexplain.report.document import Document, Figure, Section, Table, Text, file_stems
from densexplain.report.writers import spreadsheets
from densexplain.report.writers.publish import publish

pytestmark = pytest.mark.filterwarnings("error:The Axes is too small")

TARGET = "<script>document.title='run'</script>"
FORMULA = "=1+1"
MARKUP = '_$x^$ <img src="missing.png"> {{ 7*7 }}'
MEASURE = "../../up/$5%" + "long" * 30
SECTIONS = ["summary", "density", "risks", "change", "history", "trust", "record"]


@pytest.fixture(scope="module")
def page(economy, tmp_path_factory):
    return dx.write_report(
        economy.set_axis([TARGET, FORMULA, MARKUP], axis="columns"),
        target=TARGET,
        model=dx.model("ar", draws=10),
        out=tmp_path_factory.mktemp("written") / "new" / "folder",
        lags=1,
        target_band=(1, 3),
        measures={MEASURE: dx.risk.Quantile(0.05)},
        history=6,
        backtest="2014Q1",
        benchmarks="ar",
        unit="$ per $",
    )


def test_every_figure_is_there_twice_and_every_name_is_tame(page):
    names = [path.relative_to(page.parent).as_posix() for path in page.parents[2].rglob("*.*")]
    assert all(re.fullmatch(r"((figures|tables|results|round)/)?[\w.-]{1,90}", name) for name in names)
    svg, png = ({path.stem for path in page.parent.glob(f"figures/*.{kind}")} for kind in ("svg", "png"))
    assert svg == png
    assert len(svg) == page.read_text(encoding="utf-8").count("<figure>") == 11
    for stem in svg:
        assert ElementTree.parse(page.parent / "figures" / f"{stem}.svg").getroot().tag.endswith("svg")
        assert (page.parent / "figures" / f"{stem}.png").read_bytes().startswith(b"\x89PNG")


def test_csv_workbook_and_netcdf_hold_the_same_numbers(page):
    result = dx.load(page.parent / "results" / "risk-2019Q4-h1.nc")
    expected = result["contribution"].transpose("row", "measure", "driver").to_numpy().ravel()
    sheets = pd.read_excel(page.parent / "report.xlsx", sheet_name=None)
    assert set(sheets) == {path.stem for path in page.parent.glob("tables/*.csv")}
    for table in (sheets["risk-drivers"], pd.read_csv(page.parent / "tables" / "risk-drivers.csv")):
        np.testing.assert_allclose(table["contribution"], expected, atol=1e-14)
        assert (table["contribution_lower"] <= table["contribution_upper"]).all()
    assert {FORMULA, MARKUP} < set(result["driver"].to_numpy())


def test_no_spreadsheet_runs_a_name(page):
    cells = [
        cell for sheet in openpyxl.load_workbook(page.parent / "report.xlsx") for row in sheet for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value == FORMULA} == {"s"}
    texts = "".join(path.read_text(encoding="utf-8-sig") for path in page.parent.glob("tables/*.csv"))
    fields = [field for row in csv.reader(io.StringIO(texts)) for field in row]
    assert f"'{FORMULA}" in fields
    assert not any(field.startswith("=") for field in fields)


@pytest.mark.parametrize("width", [1200, 360])
def test_a_browser_finds_every_section_with_no_network_and_no_sideways_scrolling(browser, page, width):
    requests = browser.open(page, width)
    assert [address for address in requests if not address.startswith("data:")] == [page.as_uri()]
    assert browser.evaluate("[...document.querySelectorAll('section')].map(each => each.id)") == SECTIONS
    assert browser.evaluate(
        "[...document.querySelectorAll('section')].every(each => each.offsetHeight > 100)"
    )
    assert browser.evaluate("[...document.images].map(each => each.naturalWidth > 0)") == [True] * 11
    assert browser.evaluate("innerWidth") == width
    assert browser.evaluate("document.documentElement.scrollWidth") <= width


def test_a_browser_shows_names_as_text(browser, page):
    browser.open(page, 1200)
    text = browser.evaluate("document.body.innerText")
    assert all(name in text for name in (TARGET, FORMULA, MARKUP, MEASURE))
    assert TARGET in browser.evaluate("document.title")
    assert browser.evaluate("document.scripts.length") == 0


def test_the_longest_first_section_prints_on_one_page(browser, tmp_path):
    def blank(ax):
        ax.set_axis_off()

    forty_words = "The chance of year-on-year inflation above 3% is 99% today. " * 4
    blocks = [Text(forty_words, kind) for kind in ["paragraph"] * 4 + ["warning"]]
    blocks += [Figure(name, "The outlook.", blank, 8, half=True) for name in "ab"]
    blocks.append(Table("The years.", ["Chance above 2%"] * 7, [["2027"] * 7] * 4))
    sections = [Section("summary", "In brief", blocks), Section("next", "Next", [Text("More.")])]
    document = Document(
        "report", "A title of two lines, " * 4, "Subtitle", sections, {"a": pd.DataFrame({"b": [1]})}
    )
    browser.open(publish(document, tmp_path), 1200)
    printed = base64.b64decode(browser.call("Page.printToPDF")["data"])
    assert len(re.findall(rb"/Type /Page\b", printed)) == 2


def test_it_prints_on_a_few_pages(browser, page):
    browser.open(page, 1200)
    printed = base64.b64decode(browser.call("Page.printToPDF")["data"])
    assert 4 <= len(re.findall(rb"/Type /Page\b", printed)) <= 12


def test_the_public_name_loads_no_drawing_library():
    script = "import sys, densexplain; densexplain.write_report; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"matplotlib", "numba", "jinja2"} & set(loaded.split())


def test_names_that_differ_only_in_what_a_file_name_cannot_hold():
    assert list(file_stems(["a/b", "A b", "物価", "", "a-b-2"]).values()) == [
        "a-b",
        "a-b-2",
        "unnamed",
        "unnamed-2",
        "a-b-2-2",
    ]


def test_a_long_table_continues_on_the_next_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheets, "_SHEET_ROWS", 2)
    table = pd.DataFrame({"name": ["bell\a", "-x", "é"], "value": [-np.inf, np.nan, -1.5]})
    spreadsheets.write_workbook({"long": table}, tmp_path / "book.xlsx")
    sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "book.xlsx")}
    assert sheets == {
        "long": [("name", "value"), ("bell\ufffd", "-inf"), ("-x", None)],
        "long 2": [("name", "value"), ("é", -1.5)],
    }
