import dataclasses
import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import densexplain as dx
from densexplain.study.spec.keys import FILE_KEYS, KEYS

ROOT = Path(__file__).resolve().parents[2]
START = 'target = "inflation"\nfiles = "data.csv"\n'


def tables(folder):
    return {
        path.name: path.read_bytes() for path in Path(folder).glob("tables/*.csv") if path.stem != "settings"
    }


def test_every_setting_has_a_key_that_is_written_read_and_documented():
    assert set(KEYS) == {field.name for field in dataclasses.fields(dx.Study)} - {"data"}
    examples = {name: key.example for name, key in KEYS.items()}
    examples["files"] = [{name: key.example for name, key in FILE_KEYS.items()}]
    dx.Study(**examples).write("first.toml")
    written = tomllib.loads(Path("first.toml").read_text(encoding="utf-8"))
    defaults = {name for name in KEYS if name not in written}
    assert defaults <= {"alpha", "beta", "weight", "band", "history"}
    assert written == {"format": 1} | {
        name: value for name, value in examples.items() if name not in defaults
    }
    dx.Study.read("first.toml").write("second.toml")
    assert Path("second.toml").read_bytes() == Path("first.toml").read_bytes()
    manual = (ROOT / "docs" / "study-file.md").read_text(encoding="utf-8")
    assert [name for name in (*KEYS, *FILE_KEYS) if not re.search(rf"`\[*{name}\b", manual)] == []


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
        (START + "# lags = 1\n\nlags = 'two'", r'line 5: lags cannot be "two". Write it like lags = 4'),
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
        (START + "format = 2", "has format 2.*Upgrade"),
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
    old = Path(__file__).parent / "formats" / "1"
    study = dx.Study.read(old / "study.toml")
    assert (study.horizons, study.transform, study.judgement) == ((1, 2), {"oil": "growth"}, {"2": 3.0})
    dx.run_study(dataclasses.replace(study, out="again", previous=old))
    result = dx.load("again/results/rounds.nc")
    expected = pd.read_csv(old / "tables" / "risk.csv")["forecast"]
    assert result["baseline"].to_numpy().ravel() == pytest.approx(expected, rel=1e-12)
    assert result["contribution"].sel(driver=["revisions", "oil", "slack"]).to_numpy() == pytest.approx(
        0, abs=1e-9
    )


def test_a_setting_of_another_page_is_not_passed_over_in_silence(run_on, economy):
    with pytest.warns(dx.toolkit.DataWarning, match="end= has no effect on a report page"):
        run_on(economy, "out", end="2015Q1")
