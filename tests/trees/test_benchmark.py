import re
import runpy
from pathlib import Path

SCRIPT = Path(__file__).resolve().parents[2] / "examples" / "benchmarks" / "trees.py"


def test_what_the_benchmark_times_is_exact(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["trees.py", "--quick"])
    runpy.run_path(str(SCRIPT), run_name="__main__")
    printed = capsys.readouterr().out
    assert re.findall(r"\((\w+)\)", printed) == ["exact"] * 4
    differences = [float(number) for number in re.findall(r"largest difference (\S+)", printed)]
    assert len(differences) == 7
    assert max(differences) < 1e-6


def test_the_benchmark_of_many_rows_agrees_with_shap(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["many_rows.py", "--quick"])
    monkeypatch.syspath_prepend(SCRIPT.parent)
    runpy.run_path(str(SCRIPT.with_name("many_rows.py")), run_name="__main__")
    assert float(re.findall(r"difference from shap (\S+)", capsys.readouterr().out)[0]) < 1e-6
