"""The example study files, on the publishers' downloads. Only what takes long is cut short."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import densexplain as dx

STUDIES = Path(__file__).resolve().parents[2] / "examples" / "studies"

pytestmark = pytest.mark.filterwarnings("ignore::densexplain.toolkit.DataWarning")


@pytest.fixture
def run(raw_data, tmp_path, undrawn):
    def tables_of(name, **changes):
        study = dx.Study.read(STUDIES / f"{name}.toml")
        files = [replace(file, path=raw_data / file.path.name) for file in study.files]
        table = study.series_table and raw_data / study.series_table.name
        dx.run_study(
            replace(study, files=files, series_table=table, out=tmp_path / name, history=1, **changes)
        )
        return {path.stem: pd.read_csv(path) for path in (tmp_path / name / "tables").iterdir()}

    return tables_of


def assert_adds_up(tables, name):
    totals = tables[name].set_index(["horizon", "measure"])
    parts = tables[f"{name}-drivers"].groupby(["horizon", "measure"])["contribution"].sum()
    np.testing.assert_allclose(parts[totals.index], totals["forecast"] - totals["baseline"], atol=1e-9)


def test_uk_inflation_is_the_published_index_and_meets_the_staffs_forecast(run, raw_data):
    tables = run("uk-cpi", band=None)
    index = pd.read_csv(raw_data / "ons_cpi_index.csv", index_col=0).iloc[:, 0]
    rise = 400 * np.log(float(index["2022 Q2"]) / float(index["2022 Q1"]))
    assert tables["data"].set_index("period")["CPI"]["2022Q2"] == pytest.approx(rise)
    risk = tables["risk"].set_index(["measure", "horizon"])
    assert risk["forecast"]["mean", 4] == pytest.approx(2.8)
    assert list(risk.loc["mean"].index) == list(range(1, 9))
    assert_adds_up(tables, "risk")


def test_tighter_financial_conditions_lower_growth_at_risk_more_than_the_mean(run):
    """The finding of Adrian, Boyarchenko and Giannone (2019)."""
    tables = run("us-growth-at-risk", backtest="2022Q1")
    tighter = tables["scenarios"].query("scenario == 'tighter conditions'").set_index(["measure", "horizon"])
    assert (tighter["change"]["5% quantile"] < tighter["change"]["mean"]).all()
    assert (tighter["change_upper"]["5% quantile"] < 0).all()
    assert_adds_up(tables, "risk")


def test_two_rounds_of_fred_qd_are_compared_exactly(run, tmp_path):
    quick = {"budget": 8000, "band": None}
    old, new = run("fred-qd-2024", **quick), run("fred-qd-2026", previous=tmp_path / "fred-qd-2024", **quick)
    # The oil price starts in 1986 in the first file, and before the sample in the second.
    assert "OILPRICEx" in set(new["data"]) - set(old["data"])
    np.testing.assert_allclose(new["rounds"]["baseline"], old["risk"]["forecast"])
    np.testing.assert_allclose(new["rounds"]["forecast"], new["risk"]["forecast"])
    assert_adds_up(new, "rounds")
    mean = new["rounds-drivers"].query("measure == 'mean'").set_index("driver")["contribution"]
    assert mean[["revisions", "sample", "re-estimation", "past inflation", "employment"]].all()
