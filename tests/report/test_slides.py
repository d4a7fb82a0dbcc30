"""The deck, read back with python-pptx."""

import re
import sys
import zipfile
from functools import partial

import pytest

import densexplain as dx
from densexplain.report.document import Document, Figure, Section, Table, Text

pptx = pytest.importorskip("pptx")

from densexplain.report.writers.slides import write_slides  # noqa: E402

NAME = "=1+1 <b>&amp; 油价"


def texts(slide):
    return [shape.text_frame.text for shape in slide.shapes if shape.has_text_frame]


def grids(deck):
    tables = [shape.table for slide in deck.slides for shape in slide.shapes if shape.has_table]
    return [[[cell.text for cell in row.cells] for row in table.rows] for table in tables]


def inside(deck):
    return all(
        0 <= shape.left <= shape.left + shape.width <= deck.slide_width
        and 0 <= shape.top <= shape.top + shape.height <= deck.slide_height
        for slide in deck.slides
        for shape in slide.shapes
    )


@pytest.mark.filterwarnings("ignore::densexplain.toolkit.DataWarning")
def test_a_briefing_s_deck_has_its_findings_tables_and_cautions(compose, economy, tmp_path):
    data = economy.rename(columns={"demand": NAME})
    data.loc["2019Q4", NAME] = 12
    document = compose(data, target_band=20, slides=True, colors=["#123456"], font="DejaVu Serif")
    (write,) = document.writers
    write(document, tmp_path)
    deck = pptx.Presentation(tmp_path / "report.pptx")
    titles = [slide.shapes.title.text for slide in deck.slides]
    assert titles[0] == document.title
    assert len(set(titles)) == len(titles) <= 10
    assert all(re.search(r"\b(is|has) ", title) and re.search(r"20\d\dQ\d", title) for title in titles[1:])
    mean = document.tables["risk"].set_index("measure")["forecast"]["mean"]
    assert f"The mean forecast of output is {mean:.1f} for 2020Q1" in titles
    assert any(title.endswith(f"pushed up by {NAME}") for title in titles)
    on_page = [
        [list(block.header), *map(list, block.rows)]
        for section in document.sections
        for block in section.blocks
        if isinstance(block, Table)
    ]
    assert grids(deck)
    assert all(grid in on_page for grid in grids(deck))
    for slide in deck.slides:
        assert "lies far outside the data" in slide.notes_slide.notes_text_frame.text
        font = slide.shapes.title.text_frame.paragraphs[0].runs[0].font
        assert (font.name, str(font.color.rgb)) == ("DejaVu Serif", "123456")
        assert all(texts(slide))
    assert inside(deck)


@pytest.fixture
def small():
    def draw(ax):
        ax.plot([0, 1])

    blocks = [
        Text("Outlook: fine\a.", lead="Outlook:"),
        Figure("line", "A line.", draw, finding="It rises."),
        Figure("other", "For the page only.", draw),
        Table("Many.", ["Name", "Value"], [[f"row {n}", str(n)] for n in range(20)], finding="They count up"),
    ]
    return Document("report", "Title", "Sub", [Section("summary", "In brief", blocks, finding="All is well")])


@pytest.mark.parametrize("suffix", [".pptx", ".potx"])
def test_a_template_keeps_its_size_layouts_and_look_and_loses_its_samples(small, tmp_path, suffix):
    house = pptx.Presentation()
    house.slides.add_slide(house.slide_layouts[1]).shapes.title.text = "A sample"
    house.slide_layouts[1].name = "Titel und Inhalt"
    house.save(tmp_path / "saved.pptx")
    with (
        zipfile.ZipFile(tmp_path / "saved.pptx") as saved,
        zipfile.ZipFile(tmp_path / f"house{suffix}", "w") as copy,
    ):
        for name in saved.namelist():
            kind = b"template.main" if suffix == ".potx" else b"presentation.main"
            copy.writestr(name, saved.read(name).replace(b"presentation.main", kind))
    write_slides(small, tmp_path, template=tmp_path / f"house{suffix}")
    deck = pptx.Presentation(tmp_path / "report.pptx")
    titles = [slide.shapes.title.text for slide in deck.slides]
    assert titles == ["Title", "All is well", "It rises", "They count up", "They count up (continued)"]
    assert (deck.slide_width, deck.slides[2].slide_layout.name) == (house.slide_width, "Titel und Inhalt")
    assert deck.slides[1].shapes.title.text_frame.paragraphs[0].runs[0].font.color.type is None
    assert "Outlook: fine\ufffd." in texts(deck.slides[1])
    assert [row for grid in grids(deck) for row in grid[1:]] == small.sections[0].blocks[-1].rows
    with zipfile.ZipFile(tmp_path / "report.pptx") as written:
        assert not any(b"A sample" in written.read(name) for name in written.namelist())
    assert inside(deck)


def test_a_template_with_titles_alone_will_do(small, tmp_path):
    house = pptx.Presentation()
    for layout in [each for each in house.slide_layouts if each.name != "Title Only"]:
        house.slide_layouts.remove(layout)
    house.save(tmp_path / "house.pptx")
    write_slides(small, tmp_path, template=tmp_path / "house.pptx")
    deck = pptx.Presentation(tmp_path / "report.pptx")
    assert texts(deck.slides[0]) == ["Title", "Sub"]
    assert inside(deck)


class NeverFitted:
    def fit(self, X, y, *, horizon=1):
        raise AssertionError("a mistake should be found before the first fit")


def test_mistakes_come_before_any_work(economy, tmp_path, monkeypatch):
    run = partial(dx.write_report, economy, target="output", model=NeverFitted(), out=tmp_path / "out")
    (tmp_path / "house.pptx").write_text("no zip")
    with pytest.raises(ValueError, match="is not a PowerPoint file"):
        run(template=tmp_path / "house.pptx")
    with pytest.raises(FileNotFoundError, match=r"missing\.potx"):
        run(template=tmp_path / "missing.potx")
    with pytest.raises(ValueError, match="'navvy', which is no colour"):
        run(colors=["navvy"])
    for name in [name for name in sys.modules if re.match(r"pptx|densexplain.*\.(slides|template)$", name)]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "pptx", None)
    with pytest.raises(ValueError, match=r"densexplain\[slides\]"):
        run(slides=True)
    assert not (tmp_path / "out").exists()
