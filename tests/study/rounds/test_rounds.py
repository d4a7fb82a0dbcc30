"""The split between two rounds, against fits made by hand."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import densexplain as dx

pytestmark = pytest.mark.filterwarnings("ignore::densexplain.toolkit.DataWarning")


def mean_by_hand(table, lags=1, horizon=1):
    data = dx.transform(table, {"oil": "growth"})
    design = dx.lagged_design(data, target="inflation", lags=lags, horizon=horizon)
    fitted = dx.model("ar", seed=0).fit(design.X_train, design.y_train, horizon=horizon)
    return dx.risk.Mean()(fitted.predict_density(design.X[-1:]))[0]


def steps(result, horizon=1, measure="mean"):
    return result["contribution"].sel(horizon=horizon, measure=measure).to_series()


def published(folder):
    return pd.read_csv(Path(folder, "tables", "risk.csv")).set_index(["horizon", "measure"])["forecast"]


def assert_leads_from_one_to_the_other(result, old="old", new="new"):
    for name, folder in (("baseline", old), ("forecast", new)):
        values = result[name].to_series()
        np.testing.assert_allclose(values, published(folder)[values.index], atol=1e-12)
    np.testing.assert_allclose(
        result["baseline"] + result["contribution"].sum("driver"), result["forecast"], atol=1e-12
    )


def test_each_step_is_the_gap_between_two_fits(run_on, economy):
    noise = np.random.default_rng(1).normal(scale=0.2, size=(60, 3))
    first = (economy[:60] + noise).assign(oil=lambda table: 3 * table["oil"].mask(table.index < "2009Q1"))
    run_on(first, "old", horizons=[1, 2])
    run_on(economy, "new", horizons=[1, 2], lags=2, previous="old")
    result = dx.compare_rounds("old", "new")
    assert result["contribution"].dims == ("horizon", "driver", "measure")
    assert_leads_from_one_to_the_other(result)
    for horizon in (1, 2):
        old = mean_by_hand(first, horizon=horizon)
        revised = mean_by_hand(economy[:60].where(first.notna()), horizon=horizon)
        rebuilt = mean_by_hand(economy[:60], lags=2, horizon=horizon)
        found = steps(result, horizon)
        assert found[["revisions", "sample"]].tolist() == pytest.approx([revised - old, rebuilt - revised])
        assert min(abs(revised - old), abs(rebuilt - revised)) > 1e-3
    xr.testing.assert_allclose(dx.load("new/results/rounds.nc"), result)
    assert "different periods, 2020Q1 and 2021Q1" in Path("new/report.html").read_text(encoding="utf-8")


def test_new_periods_alone_are_no_revision_nor_is_a_rebased_index(run_on, economy):
    run_on(economy[:62].assign(oil=4 * economy["oil"]), "old")
    run_on(economy, "new")
    found = steps(dx.compare_rounds("old", "new"))
    assert (
        found[["revisions", "sample"]].abs().max()
        < 1e-9
        < found[["oil", "slack", "re-estimation"]].abs().min()
    )


@pytest.mark.parametrize(
    "change",
    [
        {"transform": {"oil": "log"}},
        {"predictors": ["oil"]},
        {"since": 2010},
        {"model": "t-ar"},
        {"window": 30},
    ],
)
def test_another_set_up_is_sample_and_nothing_else(run_on, economy, change):
    run_on(economy, "old", alpha=1, beta=1)
    run_on(economy, "new", alpha=1, beta=1, **change)
    result = dx.compare_rounds("old", "new")
    assert_leads_from_one_to_the_other(result)
    assert steps(result).drop("sample").abs().max() < 1e-9 < abs(steps(result)["sample"])


def test_values_that_the_new_download_lacks_are_sample(run_on, economy):
    run_on(economy, "old")
    run_on(economy.assign(oil=2 * economy["oil"].mask(economy.index < "2012Q1")), "new")
    found = steps(dx.compare_rounds("old", "new"))
    assert abs(found["revisions"]) < 1e-9 < abs(found["sample"])


def test_a_new_target_and_judgement_keep_both_published_numbers(run_on, economy):
    run_on(economy[:63], "old", judgement={1: 5}, band=0.8)
    run_on(economy, "new", judgement={1: 1}, target_band=3, previous="old", band=0.8)
    result = dx.compare_rounds("old", "new")
    assert_leads_from_one_to_the_other(result)
    moves = 1 - mean_by_hand(economy), 5 - mean_by_hand(economy[:63])
    assert steps(result)["judgement"] == pytest.approx(moves[0] - moves[1])
    assert "The target or the preferences have changed" in Path("new/report.html").read_text(encoding="utf-8")


def test_a_round_can_be_moved_and_outlives_its_files(run_on, economy):
    run_on(economy[:63], "old")
    run_on(economy, "new")
    expected = dx.compare_rounds("old", "new")
    Path("download.csv").unlink()
    shutil.move("old", "archive/march")
    xr.testing.assert_identical(dx.compare_rounds("archive/march", "new"), expected)


class Constant:
    def fit(self, X, y, *, horizon=1):
        return lambda X: dx.NormalMixture(1, np.full((len(X), 1), y.mean()), 1)


def test_a_model_from_python_is_compared_while_it_is_at_hand(run_on, economy):
    run_on(economy[:63], "old", model=Constant())
    run_on(economy, "new", model=Constant(), previous="old")
    outcomes = economy["inflation"][2:]
    assert steps(dx.load("new/results/rounds.nc"))["re-estimation"] == pytest.approx(
        outcomes.mean() - outcomes[:-1].mean()
    )
    with pytest.raises(ValueError, match="made in Python"):
        dx.compare_rounds("old", "new")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"origin": "2015Q1"}, "Swap them"),
        ({"transform": {"inflation": "diff"}}, r"this one inflation \(diff\)"),
        ({"horizons": 3}, "horizons 1"),
        ({"previous": "nowhere"}, "no folder"),
        ({"previous": "."}, "holds no briefing"),
        ({"previous": "earlier"}, "an earlier release wrote it"),
        ({"previous": "new"}, "would overwrite"),
    ],
)
def test_rounds_that_cannot_be_compared(run_on, economy, change, message):
    run_on(economy, "old")
    shutil.copytree("old", "earlier", ignore=shutil.ignore_patterns("round", "study.toml"))
    with pytest.raises(ValueError, match=message):
        run_on(economy, "new", **{"previous": "old"} | change)
    assert not Path("new").exists()


def test_a_real_time_table_gives_each_round_its_own_vintage(shared_data):
    file = shared_data / "publishers" / "philfed_routput_vintages.xlsx"
    settings = {
        "files": file,
        "target": "gdp",
        "rename": {"ROUTPUT": "gdp"},
        "transform": {"gdp": "annualised"},
    }
    settings |= {"model": "ar", "lags": 1, "band": None, "history": 1, "target_band": 2, "since": 1985}
    dx.run_study(dx.Study(origin="2008Q4", out="old", **settings))
    dx.run_study(dx.Study(origin="2009Q2", out="new", previous="old", **settings))
    known = pd.read_csv("old/tables/data.csv", index_col="period")["gdp"]
    assert known["2008Q4"] == pytest.approx(-3.88, abs=0.01)  # the first release was −3.8%, compounded
    result = dx.load("new/results/rounds.nc")
    assert_leads_from_one_to_the_other(result)
    assert steps(result)["revisions"] < -0.3
    assert abs(steps(result)["sample"]) < 1e-9
