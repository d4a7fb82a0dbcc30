import dataclasses
import inspect
import pickle
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import densexplain as dx
from densexplain.study.spec.settings import SETTINGS
from densexplain.study.spec.source_file import FILE_OPTIONS
from densexplain.study.spec.study_file import FORMAT_VERSION

ROOT = Path(__file__).resolve().parents[3]
START = 'target = "inflation"\nfiles = "data.csv"\n'


def tables(folder):
    return {
        path.name: path.read_bytes() for path in Path(folder).glob("tables/*.csv") if path.stem != "settings"
    }


def test_every_setting_has_a_key_that_is_written_and_read():
    assert set(SETTINGS) == {field.name for field in dataclasses.fields(dx.Study)} - {"data", "read_from"}
    examples = {name: one.example for name, one in SETTINGS.items()}
    examples["files"] = [{name: one.example for name, one in FILE_OPTIONS.items()}]
    dx.Study(**examples).write("first.toml")
    written = tomllib.loads(Path("first.toml").read_text(encoding="utf-8"))
    assert written == {"format": FORMAT_VERSION} | examples  # so no example may be the default
    dx.Study.read("first.toml").write("second.toml")
    assert Path("second.toml").read_bytes() == Path("first.toml").read_bytes()


def test_every_setting_is_a_keyword_of_write_report(economy):
    assert set(inspect.signature(dx.write_report).parameters) == {*SETTINGS, "data", "progress"}
    with pytest.raises(TypeError, match=r"no setting 'horizon'\. Did you mean 'horizons'"):
        dx.write_report(economy, target="inflation", model="ar", out="out", horizon=2)


def test_the_manual_has_the_rows_of_every_setting():
    script = runpy.run_path(str(ROOT / "docs" / "site" / "settings.py"))
    for page in script["PAGES"]:
        text = page.read_text(encoding="utf-8")
        assert script["with_tables"](text) == text, "Run: python docs/site/settings.py"


def test_a_pickle_that_lacks_later_settings_gets_their_defaults():
    study = dx.Study(files="a.csv", target="y", horizons=[1, 2])
    older = dataclasses.replace(study)
    del vars(older)["labels"], vars(older)["history"]
    assert pickle.loads(pickle.dumps(older)) == study


def test_the_help_of_a_command_loads_no_numerical_library():
    code = (
        "import atexit, sys; from densexplain.cli import main; "
        "atexit.register(lambda: print({'numpy', 'pandas'} & set(sys.modules))); main(['explain', '--help'])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert b"--target" in done.stdout
    assert done.stdout.split()[-1] == b"set()"


def test_the_file_beside_a_report_repeats_it_from_any_folder(run_on, economy, monkeypatch):
    settings = {
        "model": dx.model("ar", draws=12, seed=3),
        "band": 0.5,
        "measures": [dx.risk.Quantile(0.9)],
        "seed": None,
    }
    settings |= {"groups": {'a "b"': ["oil", "slack"]}, "background": ("2010", None), "judgement": {1: 3}}
    first = run_on(economy, "rounds/first", **settings).resolve()
    monkeypatch.chdir(first / "tables")
    dx.run_study(dataclasses.replace(dx.Study.read("../study.toml"), out="../../second"))
    assert tables(first) == tables(first.parent / "second")
    saved = dx.load(first / "round" / "forecaster-h1.nc")
    assert saved.horizon == 1


def test_a_table_from_python_is_kept_so_that_the_run_repeats(economy):
    data = economy.reset_index(drop=True).set_axis(range(10, 74)) / 3
    options = {
        "target": "inflation",
        "model": "ar",
        "band": None,
        "history": 1,
        "predictors": ["slack", "oil"],
    }
    dx.write_report(data, out="first", **options)
    before = tables("first")
    dx.run_study("first/study.toml")
    assert tables("first") == before
    assert not list(Path("first").rglob("*kept*"))


def test_a_changed_download_is_noticed(run_on, economy):
    run_on(economy, "first")
    economy[:-1].to_csv("download.csv")
    with pytest.warns(dx.toolkit.DataWarning, match="download.csv has changed"):
        dx.run_study("first/study.toml")


def test_pages_can_share_a_folder(run_on, economy, recwarn):
    run_on(economy, "out")
    run_on(economy, "out", page="backtest", start="2020Q1")
    assert [str(each.message) for each in recwarn if "kept" in str(each.message)] == []
    assert dx.Study.read("out/study.toml").page == "backtest"
    assert dx.compare_rounds("out", "out")["contribution"].to_numpy() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (START + "horizon = 4", "line 3: there is no setting 'horizon'. Did you mean 'horizons'"),
        (START + "# lags = 1\n\nlags = 'two'", r'line 5: lags cannot be "two". Write it like lags = 2'),
        (START + "lags = true", "lags cannot be true"),
        (START + "[transfrom]\na = 'log'", "line 3: .* Did you mean 'transform'"),
        (
            START + "[transform]\na = 'log'\nlags = 2",
            "line 5: lags is a setting of the whole study. Move it above",
        ),
        (START + "sheet = 'Data'", r"Move it into that file's \[\[files\]\] table"),
        ("target = 'y'\n[[files]]\npath = 'a.csv'\nshet = 'x'", "line 4: .* Did you mean 'sheet'"),
        ("target = 'y'\n[[files]]\nsheet = 'x'", "needs a path"),
        ("files = 'a.csv'", "needs target ="),
        (START + "[scenarios]\nup = {rate = +1}", 'Write it like .*"\\+50%"'),
        (START + "format = 99", "has format 99.*Upgrade"),
        pytest.param(START + "bins = " + "[" * 5000 + "]" * 5000, "limit is 16 levels", id="lists"),
        pytest.param(START + "a = " + "{a = " * 900 + "1" + "}" * 900, "limit is 16 levels", id="tables"),
        pytest.param(START + '"a".' * 100_000 + "a = 1", "limit is 16 levels", id="dotted"),
        pytest.param(START + "#" * 2**20, "limit is 1 MB", id="long"),
        pytest.param(START + f"bins = {list(range(10_001))}", "limit is 10,000", id="edges"),
        (START + "horizons = [1, 1000000000]", "limit is 10,000"),
        (START + "unit = %", "not valid TOML.*line 3"),
    ],
)
def test_a_mistake_is_named_with_its_place(text, message):
    Path("round.toml").write_text(text)
    with pytest.raises(ValueError, match=message):
        dx.Study.read("round.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows(encoding):
    Path("round.toml").write_bytes((START + 'title = "Prévision"\n').replace("\n", "\r\n").encode(encoding))
    assert dx.Study.read("round.toml").title == "Prévision"


@pytest.mark.parametrize(
    "model", ["\"ar:draws=open('ran', 'w')\"", "{python = \"open('ran', 'w')\"}", '"os.system"']
)
def test_a_file_runs_no_code(economy, model):
    economy.to_csv("data.csv")
    Path("round.toml").write_text(f"{START}model = {model}")
    with pytest.raises((ValueError, TypeError)):
        dx.run_study("round.toml")
    assert not Path("ran").exists()


def test_a_round_of_the_first_format_is_read_rerun_and_compared():
    old = Path(__file__).parents[1] / "formats" / "1"
    study = dx.Study.read(old / "study.toml")
    assert (study.horizons, study.transform, study.judgement) == ((1, 2), {"oil": "growth"}, {"2": 3.0})
    dx.run_study(dataclasses.replace(study, out="again", previous=old))
    result = dx.load("again/results/rounds.nc")
    expected = pd.read_csv(old / "tables" / "risk.csv")["forecast"]
    assert result["baseline"].to_numpy().ravel() == pytest.approx(expected, rel=1e-12)
    assert result["contribution"].sel(driver=["revisions", "oil", "slack"]).to_numpy() == pytest.approx(
        0, abs=1e-9
    )


@pytest.mark.filterwarnings("error:.*has changed")
def test_a_round_of_the_second_format_is_read_rerun_and_compared():
    old = Path(__file__).parents[1] / "formats" / "2"
    study = dx.Study.read(old / "study.toml")
    assert {path.name for path in study.fingerprints} == {"groups.csv", "assumed.csv", "staff.csv"}
    assert (study.view, study.events) == ("year-on-year", {"overshoot": "prices > 3 in 2022Q4"})
    dx.run_study(dataclasses.replace(study, out="again"))
    change = dx.compare_rounds(old, "again", by="period")
    published = pd.read_csv(old / "tables" / "risk.csv").query("measure == 'mean'").set_index("target_period")
    baseline = change["baseline"].sel(measure="mean", period=published.index.to_numpy())
    assert baseline.to_numpy() == pytest.approx(published["forecast"], rel=1e-12)


def test_a_setting_of_another_page_is_not_passed_over_in_silence(run_on, economy):
    with pytest.warns(dx.toolkit.DataWarning, match="end= has no effect on a report page"):
        run_on(economy, "out", end="2015Q1")
