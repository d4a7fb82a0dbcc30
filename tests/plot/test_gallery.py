"""The script behind the manual's images, which also runs every figure on real results."""

import re
import runpy
from pathlib import Path

from matplotlib.figure import Figure

import densexplain as dx

ROOT = Path(__file__).resolve().parents[2]


def test_the_gallery_draws_every_figure_cleanly_and_the_manual_shows_them(read, tmp_path, monkeypatch):
    faults, save = [], Figure.savefig

    def check_and_save(figure, path, **options):
        writes_in_cells = path.stem == "joint_drivers"
        faults.extend(
            one for one in read.label_faults(figure) if not (writes_in_cells and "on the data" in one)
        )
        save(figure, path, **options)

    monkeypatch.setattr(Figure, "savefig", check_and_save)
    runpy.run_path(str(ROOT / "examples" / "gallery.py"))["main"]([str(tmp_path), "--quick"])
    assert faults == []
    drawn = {path.stem for path in tmp_path.glob("*.png")}
    assert drawn == set(dx.plot.__all__) - {"driver_colors"}
    assert drawn == set(re.findall(r"images/(\w+)\.png", (ROOT / "docs" / "figures.md").read_text("utf-8")))
