"""The files and folders that a study reads besides its data, and their fingerprints.

Which settings name such inputs follows from their declarations.
"""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

from densexplain.study.spec.kinds import Kind, Relocate
from densexplain.study.spec.settings import SETTINGS, Study

# What a later round reads of an earlier one. The frozen study holds the fingerprints of that round's inputs.
_READ_OF_A_ROUND = (
    "round/report.toml",
    "round/forecaster-*.nc",
    "results/risk-*.nc",
    "results/fan-*.nc",
    "results/periods.nc",
    "results/events.nc",
)


def checksum(path: Path) -> str:
    with path.expanduser().open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def whole_path(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.realpath(Path(path).expanduser()))


def inputs(study: Study) -> list[Path]:
    """The whole path of each input that matters to the study's page."""
    found: list[Path] = []
    for name, one in SETTINGS.items():
        if one.kind.is_input and study.page in one.pages and getattr(study, name) is not None:
            found += map(whole_path, _paths_in(one.kind, getattr(study, name)))
    return list(dict.fromkeys(found))


def _paths_in(kind: Kind, value: object) -> list[Path]:
    paths = []

    def noted(path: Path) -> Path:
        paths.append(path)
        return path

    kind.paths(value, noted)
    return paths


def fingerprint(path: Path) -> str:
    """The SHA-256 of a file. That of a round's folder is made from those of its files."""
    if not path.is_dir():
        return checksum(path)
    files = [file for pattern in _READ_OF_A_ROUND for file in sorted(path.glob(pattern))]
    return hashlib.sha256("".join(map(checksum, files)).encode()).hexdigest()


def fingerprints_by_path(study: Study) -> dict[Path, str]:
    return {whole_path(path): digest.lower() for path, digest in study.fingerprints.items()}


def with_paths(study: Study, relocate: Relocate) -> Study:
    """The study with a function applied to the whole form of each path in its settings."""
    changed = {
        name: one.kind.paths(value, lambda path: relocate(whole_path(path)))
        for name, one in SETTINGS.items()
        if (value := getattr(study, name)) is not None
    }
    return replace(study, **changed)
