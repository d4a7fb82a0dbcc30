"""Replacing a set of files in a folder that the user may keep files in too.

A manifest records the checksum of each file written. Only a file that still has its recorded checksum is
ever deleted; any other file that is in the way is renamed.
"""

import errno
import hashlib
import itertools
import json
import os
import shutil
import tempfile
import warnings
from collections.abc import Container, Iterator
from contextlib import contextmanager
from pathlib import Path

from densexplain.common.messages import setting
from densexplain.toolkit.alerts import DataWarning

Move = tuple[Path, Path]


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
    return folder


@contextmanager
def replacing_output(folder: Path, page: str) -> Iterator[Path]:
    """Yield an empty folder whose files then replace those last written with `page`, all or none.

    All old files leave before a new one arrives, the page first out and last in. So even a power cut never
    mixes two runs, nor leaves a page without its files.
    """
    folder.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=folder))
    new, old = scratch / "new", scratch / "old"
    try:
        new.mkdir()
        yield new
        manifest = f".{page}.files"
        written = {path.relative_to(new).as_posix(): _checksum(path) for path in _files(new)}
        (new / manifest).write_text(json.dumps(written, indent=0), encoding="utf-8")
        arriving = [manifest, *sorted(written, key=lambda name: name == page)]
        # Pages that share a folder share its study.toml, which is the latest run's.
        shared = [
            name for other in folder.glob(".*.files") for name in _unchanged(folder, other.name, written)
        ]
        ours = dict.fromkeys([*_unchanged(folder, manifest), *shared])
        leaving = [*sorted(ours, key=lambda name: name != page), manifest]
        kept = [(path, _free_name(path)) for path in _in_the_way(folder, arriving, leaving)]
        _move_all(
            [(folder / name, old / name) for name in leaving if os.path.lexists(folder / name)]
            + kept
            + [(new / name, folder / name) for name in arriving]
        )
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    for path, renamed in kept:
        warnings.warn(
            f"{path} was yours or had been edited, so it is kept as {renamed.name}.",
            DataWarning,
            stacklevel=5,
        )


def _files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _unchanged(folder: Path, manifest: str, among: Container[str] | None = None) -> list[str]:
    try:
        recorded = dict(json.loads((folder / manifest).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return []  # with no record, every file counts as the user's

    def is_ours(name: str) -> bool:
        path = folder / name
        inside = not Path(name).anchor and ".." not in Path(name).parts
        return inside and path.is_file() and not path.is_symlink() and _checksum(path) == recorded[name]

    return [name for name in recorded if (among is None or name in among) and is_ours(name)]


def _in_the_way(folder: Path, arriving: list[str], leaving: list[str]) -> list[Path]:
    """What has the name of a new file, or of a folder that one needs."""
    files = [folder / name for name in arriving if name not in leaving]
    parents = [path.parent for path in files if not path.parent.is_dir()]
    return [path for path in dict.fromkeys(parents + files) if os.path.lexists(path)]


def _free_name(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}.kept-{n}{path.suffix}") for n in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def _move_all(moves: list[Move]) -> None:
    begun: list[Move] = []
    try:
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, destination))
            _move(source, destination)
    except BaseException as error:
        for origin, moved in reversed(begun):
            if not os.path.lexists(origin):
                _move(moved, origin)
        if isinstance(error, PermissionError):
            raise PermissionError(
                f"Cannot replace {error.filename}, so the old output stays. If it is open, close it."
            ) from error
        raise


def _move(source: Path, destination: Path) -> None:
    try:
        source.rename(destination)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        shutil.move(source, destination)  # a subfolder links to another disk
