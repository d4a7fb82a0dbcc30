"""The calls that write a page."""

import inspect
import os
from collections.abc import Hashable
from pathlib import Path
from typing import Any

from densexplain.study.notes import taking_notes
from densexplain.study.spec.settings import SETTINGS, Study
from densexplain.study.spec.study_file import nearest_setting


def write_report(
    data: Any,
    *,
    target: Hashable,
    model: Any,
    out: str | os.PathLike[str],
    progress: bool | None = None,
    **settings: Any,
) -> Path:
    """Fit a model, explain its forecast, and write a briefing. This is `densexplain explain` in Python.

    The folder `out` gets a self-contained `report.html`, whose path is returned, a workbook, a
    `study.toml` that repeats the run, and the subfolders `figures`, `tables`, `results` and `round`.
    An earlier report there is replaced as a whole, once the new one is complete. If it was of another
    origin or other data, it is kept in the subfolder `kept-rounds`. Your own files stay; one that is in the
    way is renamed, with a warning.

    Args:
        data, target: As in `backtest`.
        model: Anything that `as_model` takes. A model that is fitted already, or a dict of them by horizon,
            is used as it is, and what needs a refit is left out.
        progress: Whether to show progress bars. By default on a terminal only.
        settings: Any other setting of a `Study`, such as `horizons`, `target_band`, `groups`, `origin`,
            `backtest`, `judgement` or `previous`. The manual's page on study files lists them all. Wherever
            a file names a model or a measure, Python can give the object.

    Example:
        >>> data = dx.datasets.us_inflation()[["inflation", "oil_price"]]
        >>> page = dx.write_report(data, target="inflation", model="ar", target_band=2, band=None, out="new")
        >>> page.as_posix()
        'new/report.html'
    """
    if unknown := [name for name in settings if name not in SETTINGS]:
        raise TypeError(f"In write_report, {nearest_setting(unknown[0], SETTINGS)}")
    return run_study(Study(data=data, target=target, model=model, out=out, **settings), progress=progress)


def _with_every_setting(signature: inspect.Signature) -> inspect.Signature:
    """So that `help` and a notebook's completion show each setting as a keyword, with its default."""
    *own, _ = signature.parameters.values()
    settings = [one for one in inspect.signature(Study).parameters.values() if one.name in SETTINGS]
    return signature.replace(
        parameters=own + [one for one in settings if one.name not in signature.parameters]
    )


write_report.__signature__ = _with_every_setting(inspect.signature(write_report))  # type: ignore[attr-defined]


def run_study(study: Study | str | os.PathLike[str], *, progress: bool | None = None) -> Path:
    """Run a study, or the one in a file, and return the path of its page, as `densexplain run` does.

    Example:
        >>> dx.datasets.us_inflation()[["inflation", "oil_price"]].to_csv("us.csv")
        >>> study = dx.Study(files="us.csv", target="inflation", model="ar", band=None, history=1, out="june")
        >>> dx.run_study(study).as_posix()
        'june/report.html'
    """
    # matplotlib, Jinja2 and openpyxl load only when a page is written.
    from densexplain.report.running import compose, read_recovered
    from densexplain.report.writers.publish import publish

    study = study if isinstance(study, Study) else read_recovered(study)
    with taking_notes() as notes:
        document = compose(study, notes, progress=progress)
    return publish(document, Path(study.out).expanduser(), progress=progress)
