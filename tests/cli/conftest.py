from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from densexplain.cli import main, running
from densexplain.study.rounds.folder import check_folder


@dataclass
class Ran:
    status: int
    out: str
    errors: list[str]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([word for each in arguments for word in (each.split() if isinstance(each, str) else each)])
        printed = capsys.readouterr()
        return Ran(stop.value.code, printed.out, printed.err.splitlines())

    return command


@pytest.fixture
def pages(monkeypatch):
    """The documents that commands compose, kept here and not drawn, since drawing is slow."""
    kept = []

    def keep(document, folder):
        kept.append(document)
        return check_folder(folder) / f"{document.name}.html"

    monkeypatch.setattr(running, "publish", keep)
    return kept


@pytest.fixture
def economy(tmp_path):
    """data.csv, in which next quarter's inflation is 2 + oil − slack + noise."""
    rng = np.random.default_rng(0)
    oil, slack, noise = rng.normal(size=(3, 60))
    inflation = 2 + np.r_[0, (oil - slack)[:-1]] + 0.5 * noise
    index = pd.period_range("2005Q1", periods=60, freq="Q", name="date")
    table = pd.DataFrame({"inflation": inflation, "oil": oil, "slack": slack}, index).round(4)
    table.to_csv(tmp_path / "data.csv")
    return table
