"""A round is a record: it is kept, its inputs are fingerprinted, and its study file repeats it."""

import dataclasses
import shutil
from pathlib import Path

import pandas as pd
import pytest

import densexplain as dx
from densexplain.study.rounds.changes import changed_settings
from densexplain.toolkit import DataWarning

OWN_FILE = """# my notes
files = "m.csv"
target = "inflation"
model = "ar"
history = 1
band = 0
out = "."
"""


def files_of(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def risk(folder):
    return Path(folder, "tables", "risk-drivers.csv").read_text()


def test_a_round_of_another_origin_is_kept_whole(run_on, economy):
    run_on(economy[:-1], "out")
    Path("out/report.html").write_text("edited by hand")
    before = files_of("out")
    with pytest.warns(DataWarning) as raised:
        run_on(economy, "out")
    kept = Path("out/kept-rounds/2020Q3")
    assert any(f"kept, whole, in {kept}" in str(each.message) for each in raised)
    after = files_of(kept)
    assert {name.name for name in before if before[name] != after.get(name)} <= {
        "study.toml",
        ".report.html.files",
        ".densexplain.lock",
    }
    study = dx.Study.read(kept / "study.toml")
    assert (study.out, study.files[0].path) == (kept.resolve(), Path("download.csv").resolve())
    change = dx.compare_rounds(kept, "out")
    assert (change.attrs["previous_origin"], change.attrs["origin"]) == ("2020Q3", "2020Q4")


def test_other_settings_replace_a_round_and_revised_data_keep_it(run_on, economy):
    run_on(economy, "out")
    run_on(economy.assign(more=economy["slack"] ** 2), "out", lags=2)
    assert not Path("out/kept-rounds").exists()
    before = risk("out")
    with pytest.warns(DataWarning, match="2020Q4, made from other data"):
        run_on(economy + 0.01, "out")
    assert risk("out/kept-rounds/2020Q4") == before


def test_a_round_is_kept_for_revised_files_in_any_order_for_other_inputs_and_for_another_target(economy):
    economy[["inflation"]].to_csv("a.csv")
    economy[["slack"]].to_csv("b.csv")
    Path("staff.csv").write_text("origin,period,value,sd\n2020Q4,2021Q1,2,1\n")
    study = dx.Study(files=["a.csv", "b.csv"], target="inflation", model="ar", band=None, history=1)
    study = dataclasses.replace(study, beside=["staff.csv"], out="out")
    dx.run_study(study)
    (economy[["slack"]] + 0.01).to_csv("b.csv")
    study = dataclasses.replace(study, files=["b.csv", "a.csv"])
    with pytest.warns(DataWarning, match="made from other data"):
        dx.run_study(study)
    Path("staff.csv").write_text("origin,period,value,sd\n2020Q4,2021Q1,3,1\n")
    with pytest.warns(DataWarning, match="made from other data.*2020Q4-2"):
        dx.run_study(study)
    with pytest.warns(DataWarning, match="made for inflation.*2020Q4-3"):
        dx.run_study(dataclasses.replace(study, target="slack", beside=()))


def test_a_kept_round_from_python_repeats_from_its_own_copy(economy):
    options = {"target": "inflation", "model": "ar", "band": None, "history": 1, "out": "out"}
    dx.write_report(economy[:-1], **options)
    before = risk("out")
    with pytest.warns(DataWarning, match="is kept"):
        dx.write_report(economy, **options)
    dx.run_study(dataclasses.replace(dx.Study.read("out/kept-rounds/2020Q3/study.toml"), out="again"))
    assert risk("again") == before


def test_the_study_file_that_is_run_stays_as_it_is(economy, recwarn):
    economy.to_csv("m.csv")
    Path("study.toml").write_text(OWN_FILE)
    dx.run_study("study.toml")
    dx.run_study(dataclasses.replace(dx.Study.read("study.toml"), lags=2))
    assert Path("study.toml").read_text() == OWN_FILE
    assert dx.Study.read("study.as-run.toml").lags == 2
    assert not list(Path().glob("*kept*"))


def test_a_round_that_a_kill_left_half_moved_is_finished_before_it_is_read(run_on, economy, monkeypatch):
    run_on(economy, "out", lags=2)
    rename = Path.rename

    def copying(source, destination):
        if source.name == "study.toml" and ".partial" in source.parts:
            shutil.copytree("out", "killed")
        return rename(source, destination)

    with monkeypatch.context() as patched:
        patched.setattr(Path, "rename", copying)
        run_on(economy, "out")
    assert not Path("killed/report.html").exists()
    with pytest.warns(DataWarning, match="That is now finished"):
        change = dx.compare_rounds("killed", "out")
    assert change["contribution"].to_numpy() == pytest.approx(0, abs=1e-12)
    assert files_of("killed") == files_of("out")


def test_each_changed_input_is_named_and_a_round_has_its_own_copy(run_on, economy):
    Path("groups.csv").write_text("series,Group\noil,costs\nslack,real\n")
    run_on(economy[:-1], "march")
    shutil.copy("march/round/forecaster-h1.nc", "fit.nc")
    settings = {"series_table": "groups.csv", "group_column": "Group", "previous": "march"}
    run_on(economy, "june", model="fit.nc", **settings)
    run_on(economy, "plain", **settings)
    assert set(dx.Study.read("plain/study.toml").fingerprints) == {
        Path(name).resolve() for name in ("groups.csv", "march")
    }
    dataclasses.replace(
        dx.Study.read("june/study.toml"), out="again", model="fit.nc", fingerprints={"fit.nc": "0"}
    ).write("other.toml")
    with pytest.warns(DataWarning, match=r"fit\.nc has changed"):
        dx.run_study("other.toml")

    Path("groups.csv").write_text("series,Group\noil,all\nslack,all\n")
    run_on(economy[:-1], "march", lags=2)
    economy.to_csv("download.csv")
    with pytest.warns(DataWarning) as raised:
        dx.run_study(dataclasses.replace(dx.Study.read("plain/study.toml"), out="again"))
    changed = [str(each.message).partition(" has changed")[0] for each in raised]
    assert changed == ["groups.csv", f"The round in {Path('march').resolve()}"]
    dx.run_study(dataclasses.replace(dx.Study.read("plain/round/report.toml"), out="frozen"))
    assert risk("frozen") == risk("plain")


def test_a_round_that_lacks_a_file_is_refused(run_on, economy):
    run_on(economy, "out")
    Path("out/round/report-data-1.parquet").unlink()
    with pytest.raises(ValueError, match=r"report-data-1\.parquet is missing from the round in out"):
        dx.compare_rounds("out", "out")


def test_changed_settings_are_those_that_can_move_a_number():
    old = dx.Study(
        files="a.csv",
        target="y",
        target_band=2,
        since=1990,
        predictors=["a", "b"],
        transform={"a": "log", "b": "diff"},
        background=("2000", None),
    )
    same = {"target_band": 2.0, "since": "1990", "predictors": ["B", "a"], "background": "2000:"}
    same |= {
        "files": "b.csv",
        "title": "June",
        "origin": pd.Period("2020Q1"),
        "groups": {},
        "seasonal": False,
    }
    assert changed_settings(old, dataclasses.replace(old, **same)) == []
    new = dataclasses.replace(
        old, transform={"A": "growth", "b": "diff"}, window=40, target_band=(1, 3), seed=1
    )
    assert changed_settings(old, new) == [
        ("transform", "A", "log", "growth"),
        ("window", None, None, "40"),
        ("target_band", None, "2", "1, 3"),
        ("seed", None, "0", "1"),
    ]
