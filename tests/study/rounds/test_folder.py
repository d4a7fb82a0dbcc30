import errno
import itertools
import json
import shutil
import threading
from pathlib import Path

import pytest

from densexplain.study.rounds.folder import check_folder, recover, replacing_output
from densexplain.toolkit import DataWarning

OLD = {"report.html": "old", "figures/a.svg": "old", "figures/b.svg": "old"}
NEW = {"report.html": "new", "figures/a.svg": "new", "tables/c.csv": "new"}


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def write(folder, files, page="report.html"):
    with replacing_output(folder, page) as new:
        put(new, files)


def contents(folder, *, hidden=False):
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_text() for name, path in files.items() if hidden or not name.startswith(".")}


def test_a_new_run_replaces_the_old_one_and_nothing_else(tmp_path):
    others = {"notes.txt": "mine", "figures/own.png": "mine"}
    backtest = {"backtest.html": "other", "figures/backtest.svg": "other"}
    write(tmp_path, OLD)
    write(tmp_path, backtest, "backtest.html")
    put(tmp_path, others)
    write(tmp_path, NEW)
    assert contents(tmp_path) == NEW | others | backtest
    assert not list(tmp_path.glob(".partial*"))


def test_edited_and_foreign_files_in_the_way_are_kept(tmp_path):
    write(tmp_path, OLD)
    put(tmp_path, {"report.html": "edited", "report.kept-1.html": "older", "figures/b.svg": "edited"})
    put(tmp_path, {"tables": "a file where a folder belongs"})
    with pytest.warns(DataWarning, match="is kept as") as raised:
        write(tmp_path, NEW)
    assert len(raised) == 2
    assert contents(tmp_path) == NEW | {
        "report.kept-1.html": "older",
        "report.kept-2.html": "edited",
        "figures/b.svg": "edited",
        "tables.kept-1": "a file where a folder belongs",
    }


@pytest.mark.parametrize("manifest", ["", "[1]", "null"])
def test_with_a_damaged_manifest_every_file_counts_as_the_users(tmp_path, manifest):
    write(tmp_path, OLD)
    (tmp_path / ".report.html.files").write_text(manifest)
    with pytest.warns(DataWarning):
        write(tmp_path, NEW)
    assert list(contents(tmp_path).values()).count("old") == len(OLD)


def test_a_manifest_cannot_reach_outside_the_folder(tmp_path):
    out = tmp_path / "out"
    write(out, OLD)
    put(tmp_path, {"outside.txt": "old"})
    recorded = json.loads((out / ".report.html.files").read_text())
    outside = dict.fromkeys(["../outside.txt", str(tmp_path / "outside.txt")], recorded["report.html"])
    (out / ".report.html.files").write_text(json.dumps(recorded | outside))
    write(out, NEW)
    assert (tmp_path / "outside.txt").read_text() == "old"


def test_a_failure_while_writing_leaves_the_old_run(tmp_path):
    write(tmp_path, OLD)
    before = contents(tmp_path, hidden=True)
    with pytest.raises(FileNotFoundError):
        write(tmp_path, NEW | {"no/such/folder.csv": "new"})
    assert contents(tmp_path, hidden=True) == before


@pytest.mark.parametrize("failure", [KeyboardInterrupt, PermissionError])
@pytest.mark.parametrize("failing", range(9))
def test_a_failure_at_any_move_is_undone_and_never_mixes_runs(tmp_path, monkeypatch, failing, failure):
    write(tmp_path, OLD)
    put(tmp_path, {"tables/c.csv": "mine"})
    before, moves, rename = contents(tmp_path, hidden=True), itertools.count(), Path.rename

    def unreliable(source, destination):
        seen = contents(tmp_path)  # what a power cut would leave
        assert not {"old", "new"} <= set(seen.values())
        assert "report.html" not in seen or OLD.items() <= seen.items()
        if next(moves) == failing:
            raise failure
        return rename(source, destination)

    monkeypatch.setattr(Path, "rename", unreliable)
    with pytest.raises(failure):
        write(tmp_path, NEW)
    assert contents(tmp_path, hidden=True) == before


@pytest.mark.filterwarnings("ignore::densexplain.toolkit.DataWarning")
def test_whatever_a_kill_leaves_becomes_one_whole_run(tmp_path, monkeypatch):
    """A copy of the folder before each move or deletion is what a kill at that moment would leave."""
    out, mine, left = tmp_path / "out", {"tables/c.csv": "mine"}, []
    write(out, OLD)
    put(out, mine)

    def copying_first(act):
        def step(path, *arguments, **options):
            left.append(shutil.copytree(out, tmp_path / f"killed-{len(left)}"))
            return act(path, *arguments, **options)

        return step

    with monkeypatch.context() as patched:
        for name in ("rename", "replace", "unlink"):
            patched.setattr(Path, name, copying_first(getattr(Path, name)))
        write(out, NEW)
    outcomes = []
    for folder in left:
        again = shutil.copytree(folder, tmp_path / f"again-{folder.name}")
        recover(folder)
        outcomes.append([OLD | mine, NEW | {"tables/c.kept-1.csv": "mine"}].index(contents(folder)))
        write(again, {"report.html": "third"})
        assert sorted(contents(again).values()) == ["mine", "third"]
        assert not list(again.glob(".partial*"))
    assert outcomes == sorted(outcomes)
    assert outcomes.count(0) >= 1 <= outcomes.count(1) - 8


def test_a_second_run_waits_for_the_first(tmp_path):
    second = threading.Thread(target=write, args=(tmp_path, NEW))
    with replacing_output(tmp_path, "report.html") as new:
        second.start()
        second.join(0.3)
        assert second.is_alive()
        put(new, OLD)
    second.join()
    assert contents(tmp_path) == NEW


def test_a_drive_without_locks_is_still_written(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    write(tmp_path, NEW)
    assert contents(tmp_path) == NEW


def test_a_full_disk_names_the_folder_and_leaves_the_old_run(tmp_path):
    write(tmp_path, OLD)
    with pytest.raises(OSError, match="Free some space") as raised, replacing_output(tmp_path, "report.html"):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert raised.value.filename == str(tmp_path)
    assert contents(tmp_path) == OLD


def test_a_file_is_no_folder(tmp_path):
    put(tmp_path, {"data.csv": "mine"})
    for out in ("data.csv", "data.csv/below"):
        with pytest.raises(NotADirectoryError, match="is not a folder"):
            check_folder(tmp_path / out)
