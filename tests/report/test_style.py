"""A document's style and writers, on a small document made by hand."""

import warnings
from dataclasses import replace
from functools import partial
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import densexplain as dx
from densexplain.plot._canvas.style import Style
from densexplain.report.document import Document, Figure, Section
from densexplain.report.writers.publish import publish


def document(names=("oil", "wages"), **more):
    X = pd.DataFrame([[0.0, 1.0], [1.0, 0.0], [3.0, 2.0]], columns=list(names))
    model = lambda X: dx.NormalMixture(1, X.sum(axis=1).to_numpy()[:, None], 1)  # noqa: E731
    result = dx.explain_risk(model, X[-1:], background=X[:-1], measures=dx.risk.Mean())
    figures = [Figure(name, "Steps.", partial(dx.plot.waterfall, result), 2.6) for name in ("one", "two")]
    tables = {"table": pd.DataFrame({"a": [1]})}
    return Document("report", "Title", "", [Section("summary", "In brief", figures)], tables, **more)


def svg_texts(folder):
    return list(ElementTree.parse(folder / "figures/one.svg").iter("{http://www.w3.org/2000/svg}text"))


def test_house_colours_and_font_reach_the_page_and_the_figures_and_no_global_setting(tmp_path):
    before, seen = dict(matplotlib.rcParams), []
    plain = document(style=Style(("#123456", "orange", "#00aa00"), "DejaVu Serif"))
    first = plain.figures[0]

    def draw(ax):
        seen.append((dict(matplotlib.rcParams), first.draw(ax=ax)))

    watched = replace(plain, sections=[Section("summary", "In brief", [replace(first, draw=draw)])])
    page = publish(watched, tmp_path).read_text(encoding="utf-8")
    ((during, ax),) = seen
    assert during == before == dict(matplotlib.rcParams)
    assert "--accent: #123456" in page
    assert "'DejaVu Serif', " in page
    assert {label.get_fontname() for label in (*ax.get_xticklabels(), *ax.texts)} == {"DejaVu Serif"}
    pixels = np.round(255 * imread(tmp_path / "figures/one.png")[..., :3]).reshape(-1, 3)
    assert all((pixels == color).all(axis=1).any() for color in [(18, 52, 86), (255, 165, 0), (0, 170, 0)])
    assert dx.plot.driver_colors(first.draw.args[0])["oil"] == "#88CCEE"


@pytest.mark.filterwarnings("ignore:The figures. font")
def test_svg_text_stays_text_and_the_file_repeats(tmp_path):
    for folder in "ab":
        publish(document(["<oil> & gas", "bell\a"]), tmp_path / folder)
    assert {"<oil> & gas", "bell\ufffd", "+2.50"} <= {text.text for text in svg_texts(tmp_path / "a")}
    assert (tmp_path / "a/figures/one.svg").read_bytes() == (tmp_path / "b/figures/one.svg").read_bytes()


@pytest.mark.parametrize(
    ("names", "font", "message"),
    [
        (["油价", "मजदूरी"], None, "cannot write .*'油价'.* font="),
        (["oil", "wages"], "No '</style> font", "is not installed here.* font="),
    ],
)
def test_a_font_that_will_not_do_gets_one_warning_with_the_fix(tmp_path, caplog, names, font, message):
    with pytest.warns(UserWarning, match=message) as raised:
        page = publish(document(names, style=Style(font=font)), tmp_path)
    assert len(raised) == 1
    assert not caplog.records
    assert set(names) <= {text.text for text in svg_texts(tmp_path)}
    assert page.read_text(encoding="utf-8").count("</style>") == 1


def test_a_further_writer_finds_the_figures_and_its_file_is_published(tmp_path):
    def write_list(document, folder):
        (folder / "list.txt").write_text(" ".join(sorted(path.name for path in folder.glob("*/*.png"))))

    with warnings.catch_warnings(action="error"):
        publish(document(writers=[write_list]), tmp_path)
    assert (tmp_path / "list.txt").read_text() == "one.png two.png"
