import importlib
import re
from pathlib import Path

BENCHMARKS = Path(__file__).resolve().parents[2] / "examples" / "benchmarks"


def test_every_part_runs_and_the_exact_values_are_shaps(monkeypatch, capsys):
    monkeypatch.syspath_prepend(BENCHMARKS)
    monkeypatch.setattr("sys.argv", ["explainers.py", "--quick"])
    benchmark = importlib.import_module("explainers")
    benchmark.main()
    printed = capsys.readouterr().out
    assert len(printed.strip().split("\n\n")) == len(benchmark.PARTS)
    assert not re.search(r"\bnan\b", printed)
    differences = [float(number) for number in re.findall(r"largest difference (\S+)", printed)]
    assert len(differences) == 2
    assert max(differences) < 1e-10
