"""Each command gives what the library gives."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import densexplain as dx

QUICK = "data.csv --target inflation --model ar --lags 1"
EXPLAIN = f"explain {QUICK} --band 0 --history 2"


def test_the_demo_is_a_whole_round_and_gives_the_readme_its_picture(run):
    ran = run("demo --out here")
    assert (ran.status, ran.errors) == (0, [])
    data, page = dx.datasets.us_inflation(), Path("here/report.html").read_text("utf-8")
    assert all(f'<section id="{name}">' in page for name in ("years", "events", "revision", "scenarios"))
    assert len(ran.out.partition("Drivers of the forecast for")[0].split()) <= 200

    # Three of the next year-on-year rate's four quarters are known, and a direct fit gives the fourth.
    design = dx.lagged_design(data, target="inflation", horizon=1, lags=4)
    density = dx.model("lsbp", seed=0).fit(design.X_train, design.y_train).predict_density(design.X.iloc[-1:])
    quarter = density.quantile(np.linspace(0.0005, 0.9995, 1000))
    expected = 100 * np.expm1((data["inflation"].iloc[-3:].sum() + quarter) / 400).mean()
    means = pd.read_csv("here/tables/risk.csv").query("measure == 'mean'")["forecast"]
    assert len(means) == 8
    assert means.iloc[0] == pytest.approx(expected, abs=0.02)
    assert f"is {means.iloc[0]:.1f}% for {data.index[-1] + 1}" in " ".join(ran.out.split())

    script = Path(__file__).parents[2] / "examples" / "demo_picture.py"
    runpy.run_path(str(script))["main"](["here", "picture.png"])
    assert Path("picture.png").stat().st_size > 50_000


def test_every_option_of_explain_reaches_the_result(run, pages, economy):
    ran = run(
        "explain data.csv --target Inflation --model ar:draws=20 --horizons 1,3 --lags 2 --origin 2017Q2",
        "--target-band 1:3 --alpha 1 --beta 3 --weight 0.25 --band 0.5 --bins -2:6:2 --history 2 --seed 5",
        "--group outside=oil,slack --measure Quantile:level=0.9 --transform slack=diff",
    )
    assert ran.status == 0
    data = dx.transform(economy, {"slack": "diff"}).loc[:"2017Q2"]
    design = dx.lagged_design(data, target="inflation", horizon=3, lags=2)
    fitted = dx.model("ar", draws=20, seed=5).fit(design.X_train, design.y_train, horizon=3)
    options = {"background": design.X.iloc[:-1], "groups": design.groups | {"outside": ["oil", "slack"]}}
    measures = {
        "balance of risk": dx.risk.BalanceOfRisk(lower=1, upper=3, alpha=1, beta=3, weight=0.25),
        dx.risk.Quantile(0.9).label: dx.risk.Quantile(0.9),
    }
    expected = {
        "risk": dx.explain_risk(fitted, design.X.iloc[-1:], measures=measures, band=0.5, **options),
        "density": dx.explain_density(fitted, design.X.iloc[-1:], bins=[-2, 0, 2, 4, 6], **options),
    }
    for name, wanted in expected.items():
        found = pages[0].results[f"{name}-2017Q2-h3"]
        xr.testing.assert_allclose(found.reindex_like(wanted), wanted)
    assert "risk-2017Q2-h1" in pages[0].results


def test_files_of_other_frequencies_and_spellings_are_joined(run, pages, economy):
    months = pd.period_range("2005-01", periods=180, freq="M")
    prices = pd.Series(np.arange(180) % 7 + 100.5, months.strftime("%d.%m.%Y"), name="Preis")
    prices.rename_axis("Datum").to_csv("Preise.csv", sep=";", decimal=",", encoding="utf-16")
    ran = run(
        EXPLAIN,
        "Preise.csv --rename Preise.csv=Preis=price --aggregate price=last --transform price=annualised",
    )
    assert ran.status == 0
    used = pages[0].tables["data"].set_index("period")
    last_months = prices.to_numpy()[2::3]
    np.testing.assert_allclose(used["price"].dropna(), 400 * np.diff(np.log(last_months)))
    np.testing.assert_allclose(used["oil"].dropna(), economy["oil"].iloc[-used["oil"].count() :])


def test_real_downloads(run, pages, raw_data):
    files = [str(raw_data / f"fred_new_{name}.csv") for name in ("CPIAUCSL", "GDPC1", "NFCI")]
    ran = run(
        "explain --target CPIAUCSL --transform CPIAUCSL=annualised --transform GDPC1=annualised",
        "--model ar --band 0 --history 2 --since 1990",
        files,
    )
    assert ran.status == 0
    assert any("Ragged edge" in line for line in ran.errors)
    assert set(pages[0].tables["risk-drivers"]["driver"]) == {"past CPIAUCSL", "GDPC1", "NFCI"}


def test_explain_can_test_the_model_against_a_benchmark(run, pages, economy):
    ran = run(EXPLAIN, "--backtest-start 2018Q1 --benchmark t-ar")
    assert ran.status == 0
    assert list(pages[0].results["trust-backtest"]["model"]) == ["ar", "t-ar"]
    assert "Scores out of sample" in ran.out


@pytest.mark.filterwarnings("ignore::densexplain.toolkit.DataWarning")
def test_backtest_writes_the_librarys_result_and_resumes(run, pages, economy, monkeypatch):
    command = f"backtest {QUICK} --model sv-ar --horizons 1-2 --start 2017Q1 --window 30"
    assert run(command).status == 0
    expected = dx.backtest(
        economy,
        target="inflation",
        models=["ar", "sv-ar"],
        horizons=[1, 2],
        lags=1,
        start="2017Q1",
        window=30,
    )
    xr.testing.assert_allclose(pages[0].results["backtest"], expected)

    monkeypatch.setattr(dx.toolkit, "training_data", None)  # so no fit can succeed
    assert run(command).status == 0
    xr.testing.assert_identical(pages[1].results["backtest"], pages[0].results["backtest"])
    assert run(command, "--checkpoint elsewhere").status == 1


def test_monitor_gives_the_librarys_result(run, pages, economy):
    assert run(f"monitor {QUICK} --start 2019Q1 --target-band 2 --horizon 2").status == 0
    expected = dx.explain_real_time(
        "ar", economy, target="inflation", horizon=2, lags=1, start="2019Q1", measures=dx.risk.Mean()
    )
    found = pages[0].results["monitor-h2"]
    xr.testing.assert_allclose(found["contribution"].sel(measure=["mean"]), expected["contribution"])


@pytest.mark.parametrize("command", ["backtest", "monitor"])
def test_the_other_pages_are_written_whole(run, economy, command):
    ran = run(f"{command} {QUICK} --start 2014Q1 --out out")
    assert (ran.status, ran.errors) == (0, [])
    listed = json.loads(Path(f"out/.{command}.html.files").read_text())
    assert {Path(name).suffix for name in listed} == {
        ".html",
        ".xlsx",
        ".csv",
        ".nc",
        ".png",
        ".svg",
        ".toml",
        ".parquet",
    }
    assert all(Path("out", name).stat().st_size for name in listed)


def test_plugins_lists_models_with_their_settings(run):
    ran = run("plugins")
    assert ran.status == 0
    assert "model lsbp: method=vb, components=5" in ran.out
    assert "failed" not in ran.out


def test_version_and_help(run):
    assert run("--version").out == f"densexplain {dx.__version__}\n"
    assert all(command in run("").out for command in ("demo", "explain", "backtest", "monitor", "plugins"))


@pytest.mark.filterwarnings("ignore::densexplain.toolkit.DataWarning")
def test_the_flags_of_a_round_are_its_study_which_runs_again(run, economy, undrawn):
    economy[:-1].to_csv("old.csv")
    assert run(EXPLAIN.replace("data.csv", "old.csv"), "--cumulate mean --horizons 2 --out march").status == 0
    ran = run(
        EXPLAIN,
        "--cumulate mean --horizons 2 --predictor-lags oil=2 --ragged shift --seasonal --exclude "
        "2010Q1:2010Q2",
        "--background 2008:2018 --dependence gaussian --causal-order oil --causal-order ... --judgement 2=3",
        "--headline Quantile:level=0.9 --label slack=gap --scenario up:oil=+1,slack=-10% --previous march "
        "--out june",
    )
    assert ran.status == 0, ran.errors
    study = dx.Study.read("june/study.toml")
    assert (study.predictor_lags, study.exclude, study.seasonal) == ({"oil": 2}, ("2010Q1:2010Q2",), True)
    assert (study.causal_order, study.scenarios) == (
        [["oil"], ["..."]],
        {"up": {"oil": "+1", "slack": "-10%"}},
    )
    assert "Since the last round (2019Q3)" in ran.out
    assert run("run june/study.toml --out again").status == 0
    for name in ("risk-drivers", "rounds-drivers", "scenarios"):
        assert Path(f"again/tables/{name}.csv").read_text() == Path(f"june/tables/{name}.csv").read_text()


def test_sheet_applies_to_workbooks_only_and_a_group_takes_commas(run, pages, economy):
    with pd.ExcelWriter("more.xlsx") as book:
        for sheet, power in (("A", 2), ("B", 3)):
            (economy[["oil"]] ** power).set_axis(["Oil, crude"], axis=1).rename(index=str).to_excel(
                book, sheet_name=sheet
            )
    ran = run(EXPLAIN, "more.xlsx --sheet B --group", ["fuel=Oil, crude,oil"])
    assert ran.status == 0, ran.errors
    np.testing.assert_allclose(pages[0].tables["data"]["Oil, crude"], economy["oil"] ** 3)
    assert set(pages[0].tables["risk-drivers"]["driver"]) == {"past inflation", "fuel", "slack"}


def test_each_command_spells_a_setting_its_own_way(run, economy):
    Path("round.toml").write_text('target = "inflation"\nfiles = "data.csv"\norigin = "2050Q1"')
    assert 'origin = "2050Q1" is out of range' in run("run round.toml").errors[0]
