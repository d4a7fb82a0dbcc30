"""What a run leaves behind so that it can be repeated, and compared with later rounds.

`study.toml` points to the user's files. The folder `round` holds a study of its own, with copies of the
tables as they were read, so a round outlives the next download of its data.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from densexplain.common.periods import period_label
from densexplain.design.timeline import Vintage
from densexplain.host.storage import load, save
from densexplain.refit.runs import described
from densexplain.study.prepare.preferences import Preferences
from densexplain.study.prepare.setup import Setup, prepare
from densexplain.study.prepare.sources import checksum, store
from densexplain.study.spec.named_parts import FromPython
from densexplain.study.spec.settings import Study, study_text
from densexplain.study.spec.source_file import SourceFile
from densexplain.toolkit.alerts import DataWarning, warn

_ROUND = "round"


@dataclass(frozen=True, eq=False)
class Round:
    """A briefing's forecasts by horizon, and the means to make them again."""

    setup: Setup
    vintage: Vintage
    measures: dict[str, Any]
    risk: dict[int, xr.Dataset]
    fans: dict[int, xr.Dataset]
    forecasters: dict[int, Any]


def result_stem(origin: object, horizon: int) -> str:
    """Such as "2022Q1-h4". The label of a week holds a slash, and that of an hour a colon."""
    return f"{period_label(origin).rpartition('/')[2].replace(':', '').replace(' ', 'T')}-h{horizon}"


def write_archive(setup: Setup, origin: Any, forecasters: Mapping[int, Any], scratch: Path) -> None:
    """Write into `scratch` what will be moved to the study's folder."""
    study, out = setup.study, Path(setup.study.out).expanduser()
    (scratch / _ROUND).mkdir()
    copies = []
    for number, table in enumerate(setup.read, start=1):
        name = f"{_ROUND}/{study.page}-data-{number}.parquet"
        store(table, scratch / name)
        copies.append(SourceFile(out / name, sha256=checksum(scratch / name)))
    saved = {}
    for horizon, forecaster in forecasters.items():
        name = f"{_ROUND}/forecaster-h{horizon}.nc"
        try:
            save(forecaster, scratch / name)
        except (TypeError, ValueError):
            continue  # another library's model; the study refits it
        saved[horizon] = out / name
    kept: dict[str, Any] = {"data": None, "files": copies, "rename": {}}
    model: dict[str, Any] = {"model": saved} if setup.fitted and len(saved) == len(forecasters) else {}
    given = replace(setup.given, **({} if study.files else kept), **model)
    if given.checkpoint == out / "checkpoint":  # which is where the command line puts it anyway
        given = replace(given, checkpoint=None)
    (scratch / "study.toml").write_text(study_text(given, out), encoding="utf-8")
    ended: dict[str, Any] = {
        "origin" if study.page == "report" else "end": period_label(origin)
        if isinstance(origin, pd.Period)
        else int(origin)
    }
    frozen = replace(study, **kept, **model, **ended, previous=None, checkpoint=None)
    (scratch / _ROUND / f"{study.page}.toml").write_text(study_text(frozen, out / _ROUND), encoding="utf-8")


def read_round(folder: Path, *, like: Setup | None = None) -> Round:
    """The briefing in `folder`. A model from Python is taken from `like`, if that has the same one."""
    folder = folder.expanduser()
    file = folder / _ROUND / "report.toml"
    if not file.is_file():
        raise ValueError(_no_round(folder))
    study = Study.read(file)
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
        setup = prepare(study)
        vintage = setup.known_at(study.origin).vintages[-1]
    if changed := [
        then.path.name for then, now in zip(study.files, setup.given.files, strict=True) if then != now
    ]:
        raise ValueError(
            f"{folder / _ROUND / changed[0]} has changed since that round. Restore it, or run it again."
        )
    horizons = setup.study.horizons
    risk, fans = (
        {
            horizon: load(folder / "results" / f"{kind}-{result_stem(vintage.origin, horizon)}.nc")
            for horizon in horizons
        }
        for kind in ("risk", "fan")
    )
    files = {horizon: folder / _ROUND / f"forecaster-h{horizon}.nc" for horizon in horizons}
    measures = Preferences.of(study, vintage, horizons[0]).measures()
    if like is None and (
        lost := [label for label in risk[horizons[0]]["measure"].to_numpy() if label not in measures]
    ):
        warn(f"Left out, because only Python can make them: {', '.join(lost)}.", DataWarning)
    return Round(
        setup, vintage, measures, risk, fans, {h: load(path) for h, path in files.items() if path.is_file()}
    )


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
