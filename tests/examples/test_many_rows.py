import runpy
from pathlib import Path

SCRIPT = Path(__file__).resolve().parents[2] / "examples" / "many_rows.py"


def test_the_example_finds_what_was_simulated(tmp_path):
    ranks, missed = runpy.run_path(str(SCRIPT))["main"](tmp_path, n_rows=120)
    assert (ranks.index[0], ranks.index[-1]) == ("promotion", "temperature")
    assert set(ranks["uncertainty"].nlargest(2).index) == {"promotion", "new product"}
    assert missed.loc["new product", "contribution"] > 2 * missed.loc["new product", "row_stderr"]
    assert (tmp_path / "many_rows.png").stat().st_size > 10_000
