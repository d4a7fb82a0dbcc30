"""Replacing the files of a page, all or none, in a folder that the user and other runs may use too.

A run takes the folder's lock, writes its files into a hidden subfolder, and marks them as ready. Then all old
files leave before a new one arrives, the page first out and last in. So no moment mixes two runs, or shows a
page without its files. If a run is killed before the mark, its files are thrown away; if after it, whoever
next reads or writes the folder finishes the moves.
"""

import errno
import itertools
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from filelock import FileLock

from densexplain.common.messages import setting
from densexplain.study.rounds.keeping import keep_replaced_round
from densexplain.study.rounds.manifest import (
    files_in,
    manifest_of,
    unchanged,
    unchanged_of_any_page,
    write_manifest,
)
from densexplain.toolkit.alerts import DataWarning, warn
from densexplain.toolkit.atomic import atomic_path, naming_the_path

Move = tuple[Path, Path]

_LOCK, _SCRATCH = ".densexplain.lock", ".partial"
_READY = f"{_SCRATCH}/ready"  # holds the name of the page


def check_folder(out: str | os.PathLike[str]) -> Path:
    """Refuse a folder that cannot be written, before any long work."""
    folder = Path(out).expanduser()
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise NotADirectoryError(
            f"Cannot write to {folder}: {nearest} is not a folder. Choose another " + setting("out") + "."
        )
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise PermissionError(
            f"Cannot write to {folder}: permission denied. Choose another " + setting("out") + "."
        )
    recover(folder)
    return folder


@contextmanager
def replacing_output(folder: Path, page: str) -> Iterator[Path]:
    """Yield an empty folder, whose files then replace those that were last written with `page`."""
    scratch = folder / _SCRATCH
    with naming_the_path(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            notes = _finish_killed_run(folder)
            new = scratch / "new"
            try:
                new.mkdir(parents=True)
                yield new
                write_manifest(new, page, files_in(new))
                _flush(new)
                notes += keep_replaced_round(folder, page, new, scratch / "kept")
                with atomic_path(folder / _READY) as mark:
                    mark.write_text(page, encoding="utf-8")
            except BaseException:
                _clear(folder)
                raise
            notes += _swap(folder, page, fresh=True)
    for note in notes:
        warn(note, DataWarning)


@contextmanager
def reading(folder: Path) -> Iterator[None]:
    """Keep other runs from replacing the folder's files, which are those of one whole run."""
    recover(folder)
    shared = (folder / _LOCK).exists() and os.access(folder / _LOCK, os.W_OK) and os.access(folder, os.W_OK)
    with _locked(folder) if shared else nullcontext():
        yield


def recover(folder: Path) -> None:
    """Finish the moves of a run that was killed, or wait for those of one that is at work."""
    if not os.path.isfile(folder / _READY):
        return
    if not os.access(folder, os.W_OK):
        raise PermissionError(
            f"{folder} is half written: a run was stopped while it put its files in place. Finishing that "
            "needs permission to write there. Get it, or copy the whole folder and use the copy."
        )
    with naming_the_path(folder), _locked(folder):
        notes = _finish_killed_run(folder)
    for note in notes:
        warn(note, DataWarning)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system drops the lock of a run that is killed. Colleagues who share the folder can take it too."""
    lock = FileLock(folder / _LOCK, mode=0o666)
    try:
        lock.acquire()
    except (NotImplementedError, OSError) as error:
        # Some network drives have no locks. One run at a time is still safe there.
        if getattr(error, "errno", errno.ENOLCK) not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
            raise
    try:
        yield
    finally:
        lock.release()


def _finish_killed_run(folder: Path) -> list[str]:
    if not (folder / _READY).is_file():
        _clear(folder)
        return []
    page = Path((folder / _READY).read_text(encoding="utf-8")).name
    renamed = _swap(folder, page, fresh=False)
    return [f"A run was stopped while it put {folder / page} in place. That is now finished.", *renamed]


def _swap(folder: Path, page: str, *, fresh: bool) -> list[str]:
    """Move the old files out and the new ones in, from wherever an earlier try has got to.

    The old manifest is the last to leave and the new one the first to arrive, which tells the two halves
    apart. After an error the moves are undone; if they began in this run, that leaves the old page whole.
    """
    new, old, manifest = folder / _SCRATCH / "new", folder / _SCRATCH / "old", manifest_of(page)
    arriving = sorted(files_in(new), key=lambda name: (name != manifest, name == page))
    leaving = []
    if manifest in arriving:
        ours = dict.fromkeys([*unchanged(folder, manifest), *unchanged_of_any_page(folder, arriving)])
        leaving = [*sorted(ours, key=lambda name: name != page), manifest]
    aside = [(path, _free_name(path)) for path in _in_the_way(folder, arriving, leaving)]
    moves = [(folder / name, old / name) for name in leaving if os.path.lexists(folder / name)]
    moves += aside + [(new / name, folder / name) for name in arriving]
    begun: list[Move] = []
    try:
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, destination))
            _move(source, destination)
    except BaseException as error:
        for source, destination in reversed(begun):
            if not os.path.lexists(source):
                _move(destination, source)
        if fresh:
            _clear(folder)
        if isinstance(error, PermissionError):
            raise PermissionError(
                f"Cannot replace {error.filename}, so nothing is changed. If the file is open, close it."
            ) from error
        raise
    _clear(folder)
    return [f"{path} was yours or had been edited, so it is kept as {kept.name}." for path, kept in aside]


def _clear(folder: Path) -> None:
    """The mark goes first: files that are half deleted must not count as ready."""
    (folder / _READY).unlink(missing_ok=True)
    shutil.rmtree(folder / _SCRATCH, ignore_errors=True)


def _flush(folder: Path) -> None:
    """Put the files on the disk, so that a power cut after the mark finds them whole."""
    for name in files_in(folder):
        with (folder / name).open("rb+") as file:
            os.fsync(file.fileno())


def _in_the_way(folder: Path, arriving: list[str], leaving: list[str]) -> list[Path]:
    """What has the name of a new file, or of a folder that one needs."""
    names = [Path(name) for name in arriving if name not in leaving]
    parents = [each for name in names for each in name.parents if not (folder / each).is_dir()]
    return [folder / name for name in dict.fromkeys(parents + names) if os.path.lexists(folder / name)]


def _free_name(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}.kept-{n}{path.suffix}") for n in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def _move(source: Path, destination: Path) -> None:
    try:
        source.rename(destination)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        shutil.move(source, destination)  # a subfolder links to another disk
