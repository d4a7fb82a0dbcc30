"""What a run leaves behind so that it can be repeated, and compared with later rounds.

`study.toml` points to the user's files. The folder `round` holds a study of its own, with copies of the
tables as they were read and of every other input, so a round
outlives the next download of its data.
"""

import shutil
import warnings
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from densexplain.common.periods import period_label
from densexplain.design.timeline import Vintage
from densexplain.refit.runs import described
from densexplain.storage.saving import load, save
from densexplain.study.calendar.agenda import agenda_of, is_on_calendar
from densexplain.study.calendar.periods import YEAR_ON_YEAR
from densexplain.study.prepare.preferences import Preferences
from densexplain.study.prepare.setup import Setup, prepare
from densexplain.study.prepare.sources import store
from densexplain.study.rounds.folder import reading
from densexplain.study.rounds.keeping import FROZEN_STUDY, origin_stem
from densexplain.study.rounds.manifest import unchanged_of_any_page
from densexplain.study.spec.inputs import checksum, fingerprints_by_path, inputs, whole_path, with_paths
from densexplain.study.spec.named_parts import FromPython
from densexplain.study.spec.settings import Study, study_text
from densexplain.study.spec.source_file import SourceFile
from densexplain.toolkit.alerts import DataWarning, warn

_ROUND = "round"


@dataclass(frozen=True, eq=False)
class Round:
    """A briefing's forecasts by horizon, and the means to make them again.

    A round on the calendar also has the target's measures by period and year, and its events' chances.
    """

    setup: Setup
    vintage: Vintage
    measures: dict[str, Any]
    risk: dict[int, xr.Dataset]
    fans: dict[int, xr.Dataset]
    forecasters: dict[int, Any]
    periods: xr.Dataset | None = None
    events: xr.Dataset | None = None


def result_stem(origin: object, horizon: int) -> str:
    """Such as "2022Q1-h4"."""
    return f"{origin_stem(period_label(origin))}-h{horizon}"


def write_archive(setup: Setup, origin: Any, forecasters: Mapping[int, Any], scratch: Path) -> None:
    """Write into `scratch` what will be moved to the study's folder."""
    study, out = setup.study, whole_path(setup.study.out)
    (scratch / _ROUND).mkdir()
    copies = []
    for number, table in enumerate(setup.read, start=1):
        name = f"{_ROUND}/{study.page}-data-{number}.parquet"
        store(table, scratch / name)
        copies.append(SourceFile(out / name, sha256=checksum(scratch / name)))
    digests, saved = fingerprints_by_path(setup.given), {}
    for horizon, forecaster in forecasters.items():
        name = f"{_ROUND}/forecaster-h{horizon}.nc"
        try:
            save(forecaster, scratch / name)
        except (TypeError, ValueError):
            continue  # another library's model; the study refits it
        saved[horizon] = out / name
        digests[out / name] = checksum(scratch / name)
    own_data: dict[str, Any] = {"data": None, "files": copies, "rename": {}}
    model: dict[str, Any] = {"model": saved} if setup.fitted and len(saved) == len(forecasters) else {}
    given = replace(setup.given, **({} if study.files else own_data), **model)
    if given.checkpoint is not None and whole_path(given.checkpoint) == out / "checkpoint":
        given = replace(given, checkpoint=None)  # the command line puts it there anyway
    _write_study(given, "study.toml", digests, scratch)

    label = period_label(origin) if isinstance(origin, pd.Period) else int(origin)
    ended: dict[str, Any] = {"origin" if study.page == "report" else "end": label}
    frozen = replace(study, **own_data, **model, **ended, previous=None, checkpoint=None)
    copied = _copy_inputs(frozen, scratch, but=saved.values())
    digests |= {copy: digests[path] for path, copy in copied.items() if path in digests}
    frozen = with_paths(frozen, lambda path: copied.get(path, path))
    _write_study(frozen, f"{_ROUND}/{study.page}.toml", digests, scratch)


def _copy_inputs(study: Study, scratch: Path, *, but: Container[Path]) -> dict[Path, Path]:
    """Copy the files that the study reads besides its data. Returns where each one's copy will be."""
    copied = {}
    for number, path in enumerate((each for each in inputs(study) if each not in but), start=1):
        name = f"{_ROUND}/{study.page}-input-{number}/{path.name}"  # a file's name can be its label
        (scratch / name).parent.mkdir()
        shutil.copyfile(path, scratch / name)
        copied[path] = whole_path(study.out) / name
    return copied


def _write_study(study: Study, name: str, digests: Mapping[Path, str], scratch: Path) -> None:
    """Write the study with its inputs' fingerprints, but not over the user's file that is being run."""
    out = whole_path(study.out)
    if study.read_from == whole_path(out / name) and not unchanged_of_any_page(out, [name]):
        name = name.replace(".toml", ".as-run.toml")
    study = replace(study, fingerprints={path: digests[path] for path in inputs(study) if path in digests})
    (scratch / name).write_text(study_text(study, (out / name).parent), encoding="utf-8")


def read_round(folder: Path, *, like: Setup | None = None) -> Round:
    """The briefing in `folder`. A model that its file cannot hold is taken from `like`, if it is the same."""
    with reading(folder.expanduser()):
        return _read_round(folder.expanduser(), like)


def _read_round(folder: Path, like: Setup | None) -> Round:
    file = folder / FROZEN_STUDY
    if not file.is_file():
        raise ValueError(_no_round(folder))
    study = Study.read(file)
    _check_whole(study, folder)
    parts = study.model.values() if isinstance(study.model, Mapping) else [study.model]
    if any(isinstance(part, FromPython) for part in parts):
        if like is None or study.model != FromPython(described(like.study.model)):
            raise ValueError(
                f"The round in {folder} used a model that was made in Python and that a file cannot hold. "
                "Compare with it by previous= in write_report, with that same model; or offer the model as a "
                "plugin."
            )
        study = replace(study, model=like.study.model)
    study = replace(
        study, benchmarks=(), measures=_nameable(study.measures), headline=_nameable(study.headline)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # that round has reported them
        setup = prepare(study, settled=True)
        vintage = setup.known_at(study.origin).vintages[-1]
    horizons = setup.study.horizons
    risk, fans = (
        {
            horizon: load(folder / "results" / f"{kind}-{result_stem(vintage.origin, horizon)}.nc")
            for horizon in horizons
        }
        for kind in ("risk", "fan")
    )
    files = {horizon: folder / _ROUND / f"forecaster-h{horizon}.nc" for horizon in horizons}
    viewed = agenda_of(setup, vintage).viewed if study.view == YEAR_ON_YEAR else vintage
    measures = Preferences.of(study, viewed, horizons[0]).measures()
    if like is None and (
        lost := [label for label in risk[horizons[0]]["measure"].to_numpy() if label not in measures]
    ):
        warn(f"Left out, because only Python can make them: {', '.join(lost)}.", DataWarning)
    forecasters = {horizon: load(path) for horizon, path in files.items() if path.is_file()}
    optional = (folder / "results" / f"{name}.nc" for name in ("periods", "events"))
    periods, events = (load(path) if is_on_calendar(setup) and path.is_file() else None for path in optional)
    return Round(setup, vintage, measures, risk, fans, forecasters, periods, events)


def _check_whole(study: Study, folder: Path) -> None:
    recorded = {file.path: file.sha256 for file in study.files} | fingerprints_by_path(study)
    for path, digest in recorded.items():
        if not path.is_file() or digest not in (None, checksum(path)):
            fault = "has changed since" if path.is_file() else "is missing from"
            raise ValueError(f"{path} {fault} the round in {folder}. Restore it, or run that round again.")


def _nameable(measures: Any) -> Any:
    if isinstance(measures, Mapping):
        return {label: each for label, each in measures.items() if not isinstance(each, FromPython)}
    if isinstance(measures, list):
        return [each for each in measures if not isinstance(each, FromPython)]
    return None if isinstance(measures, FromPython) else measures


def _no_round(folder: Path) -> str:
    if not folder.is_dir():
        return f"There is no folder {folder}. Give the one that holds the round's report.html."
    if not (folder / "report.html").is_file():
        return f"{folder} holds no briefing. Give the folder with the round's report.html."
    return (
        f"{folder} has no {_ROUND}/report.toml: an earlier release wrote it, and did not keep the round's "
        "set-up and data. Run that round again, on the files that it had, with the settings at the end of "
        "its report.html."
    )
