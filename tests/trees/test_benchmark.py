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
