"""Keeping the round that a run would replace, if it is of another origin, target or data."""

import itertools
import os
import re
import shutil
import tomllib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from densexplain.common.names import folded
from densexplain.study.rounds.manifest import listed, manifest_of, unchanged, write_manifest
from densexplain.study.spec.inputs import checksum, with_paths
from densexplain.study.spec.settings import Study, study_text

KEPT = "kept-rounds"
BRIEFING, FROZEN_STUDY = "report.html", "round/report.toml"

_RISK_RESULT = re.compile(r"results/risk-(?!change-)(.+)-h\d+\.nc")
_DATA_COPY = re.compile(r"round/report-data-\d+\.parquet")
_INPUT_COPY = re.compile(r"round/report-input-\d+/.+")


def origin_stem(label: object) -> str:
    """An origin as part of a file's name. The label of a week holds a slash, and that of an hour a colon."""
    return re.sub(r"[^\w-]", "", str(label).rpartition("/")[2].replace(" ", "T"))


def keep_replaced_round(folder: Path, page: str, new: Path, scratch: Path) -> list[str]:
    """Copy the briefing in `folder` to a subfolder, unless that in `new` has its origin, target and data.

    The copy is made in `scratch` and appears in one step. Returns what to tell the user.
    """
    names = _files_of_briefing(folder) if page == BRIEFING else []
    if not names or (origin := _origin(folder, names)) is None:
        return []
    if origin != _origin(new, _files_of_briefing(new)):
        made = ""
    elif (target := _frozen(folder, "target")) and folded(target) != folded(_frozen(new, "target")):
        made = f", made for {target}"
    elif _has_other_data(folder, new, names):
        made = ", made from other data"
    else:
        return []
    for copies in itertools.count(1):
        kept = folder / KEPT / (origin if copies == 1 else f"{origin}-{copies}")
        if not os.path.lexists(kept):
            _copy(folder, names, scratch, kept)
            kept.parent.mkdir(exist_ok=True)
            shutil.move(scratch, kept)
            break
        if _is_copy(kept, folder, names):  # a run that was stopped got this far
            break
    return [f"{folder} held the round of {origin}{made}. It is kept, whole, in {kept}."]


def _files_of_briefing(folder: Path) -> list[str]:
    """Edited files belong to it too. A copied folder may have lost its hidden manifest."""
    if names := list(listed(folder, manifest_of(BRIEFING))):
        return names
    if not (folder / FROZEN_STUDY).is_file():
        return []
    patterns = ("report.*", "study.toml", "figures/*", "tables/*", "results/*", "round/**/*")
    found = (path for pattern in patterns for path in folder.glob(pattern))
    return [path.relative_to(folder).as_posix() for path in found if path.is_file()]


def _frozen(folder: Path, key: str) -> str | None:
    """A setting of the round's own study, if that can be read."""
    with suppress(OSError, ValueError, KeyError):
        return str(tomllib.loads((folder / FROZEN_STUDY).read_text(encoding="utf-8"))[key])
    return None


def _origin(folder: Path, names: list[str]) -> str | None:
    if origin := _frozen(folder, "origin"):
        return origin_stem(origin)
    # The first release kept no study with a round. Its latest result is that of the origin.
    stems = [found[1] for name in names if (found := _RISK_RESULT.fullmatch(name))]
    return max(stems, key=lambda stem: (len(stem), stem), default=None)


def _has_other_data(folder: Path, new: Path, names: list[str]) -> bool:
    """Whether a series or another input that both rounds read has changed, in whatever order they came.

    An added or dropped one does not count.
    """
    arriving = _files_of_briefing(new)
    old_inputs, new_inputs = _other_inputs(folder, names), _other_inputs(new, arriving)
    if any(new_inputs.get(name, digest) != digest for name, digest in old_inputs.items()):
        return True
    try:
        before, now = _series(folder, names), _series(new, arriving)
    except (OSError, ValueError):
        return True
    return any(
        not any(values.equals(other) for other in now[name])
        for name in before.keys() & now.keys()
        for values in before[name]
    )


def _series(folder: Path, names: list[str]) -> dict[str, list[pd.Series]]:
    """The values under each column name, which several files may share."""
    found: dict[str, list[pd.Series]] = {}
    for name in filter(_DATA_COPY.fullmatch, names):
        for column, values in pd.read_parquet(folder / name).items():
            found.setdefault(str(column), []).append(values.dropna())
    return found


def _other_inputs(folder: Path, names: list[str]) -> dict[str, str]:
    """The checksum of each input besides the data, such as a file of forecasts, by its file name."""
    return {Path(name).name: checksum(folder / name) for name in filter(_INPUT_COPY.fullmatch, names)}


def _is_copy(kept: Path, folder: Path, names: list[str]) -> bool:
    same_bytes = [name for name in names if not _is_study(name)]
    return all(
        (kept / name).is_file() and checksum(kept / name) == checksum(folder / name) for name in same_bytes
    )


def _is_study(name: str) -> bool:
    return "/" not in name and name.endswith(".toml")


def _copy(folder: Path, names: list[str], scratch: Path, kept: Path) -> None:
    """The files, with the paths in their study file mended for the place that they will have."""
    for name in names:
        (scratch / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(folder / name, scratch / name)
    whole = folder.resolve()
    moved = {whole / name: kept / name for name in names}
    untouched = unchanged(folder, manifest_of(BRIEFING))
    for name in filter(_is_study, names):
        with suppress(OSError, ValueError):  # then it stays as it was copied
            # One that was edited since, or that another page wrote, no longer describes this round.
            study = Study.read(folder / (name if name in untouched else FROZEN_STUDY))
            study = replace(with_paths(study, lambda path: moved.get(path, path)), out=kept)
            (scratch / name).write_text(study_text(study, kept), encoding="utf-8")
    write_manifest(scratch, BRIEFING, [name for name in names if name in untouched or _is_study(name)])
