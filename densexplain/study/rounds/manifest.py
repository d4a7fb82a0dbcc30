"""The hidden list of the files that were written with a page, and their checksums.

The user may keep files in the same folder. Only a file that still has its listed checksum is ever deleted.
"""

import json
from collections.abc import Container, Iterable
from pathlib import Path

from densexplain.study.spec.inputs import checksum


def manifest_of(page: str) -> str:
    return f".{page}.files"


def files_in(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def write_manifest(folder: Path, page: str, names: Iterable[str]) -> None:
    checksums = {name: checksum(folder / name) for name in names}
    (folder / manifest_of(page)).write_text(json.dumps(checksums, indent=0), encoding="utf-8")


def listed(folder: Path, manifest: str) -> dict[str, str]:
    """The checksum of each listed file that is still there. With a damaged list, all are the user's."""
    try:
        checksums = dict(json.loads((folder / manifest).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}

    def is_here(name: object) -> bool:
        inside = isinstance(name, str) and not Path(name).anchor and ".." not in Path(name).parts
        return inside and (folder / str(name)).is_file() and not (folder / str(name)).is_symlink()

    return {name: recorded for name, recorded in checksums.items() if is_here(name)}


def unchanged(folder: Path, manifest: str, among: Container[str] | None = None) -> list[str]:
    """The listed files that nobody has edited."""
    return [
        name
        for name, recorded in listed(folder, manifest).items()
        if (among is None or name in among) and checksum(folder / name) == recorded
    ]


def unchanged_of_any_page(folder: Path, among: Container[str]) -> list[str]:
    """Pages that share a folder share its study.toml, which is the latest run's."""
    return [name for each in folder.glob(manifest_of("*")) for name in unchanged(folder, each.name, among)]
