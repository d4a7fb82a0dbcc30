"""The commands that compute. Each imports the library only when it runs.

`given` holds the flags that were used, as settings of a study.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

from densexplain.cli.file_flags import with_files
from densexplain.cli.flags import DEFAULT_BENCHMARK, DEFAULT_MODEL, Files, StudyFile, with_flags
from densexplain.study.spec.settings import Study

Given = dict[str, Any]


@with_flags
def demo(context: typer.Context, given: Given) -> None:
    """Brief on US inflation: two years ahead, with an event, an oil scenario and the latest news."""
    _write(context, {"out": Study.out} | given, Path(__file__).with_name("demo.toml"))


@with_flags
def run(context: typer.Context, study: StudyFile, given: Given) -> None:
    """Run the study in a TOML file. Every page comes with a study.toml to start from."""
    _write(context, given, study)


@with_flags
def explain(context: typer.Context, files: Files, given: Given) -> None:
    """Fit a model to your files, explain its forecast, and write report.html."""
    start = given.pop("backtest_start", None)
    if start is not None or "backtest" in given or "benchmarks" in given:
        given["backtest"] = True if start is None else start
        if given.get("model") != DEFAULT_BENCHMARK:
            given.setdefault("benchmarks", [DEFAULT_BENCHMARK])
    _write(context, with_files(given, files))


@with_flags
def backtest(context: typer.Context, files: Files, given: Given) -> None:
    """Refit at every origin, score the forecasts, and write backtest.html. A stopped run resumes."""
    first, *others = given.get("model", [DEFAULT_MODEL, DEFAULT_BENCHMARK])
    _write(context, with_files(given, files) | {"page": "backtest", "model": first, "benchmarks": others})


@with_flags
def monitor(context: typer.Context, files: Files, given: Given) -> None:
    """Refit and explain at every origin, and write monitor.html. The next run fits only what is new."""
    _write(context, {"page": "monitor", "band": None} | with_files(given, files))


def _write(context: typer.Context, settings: Given, file: Path | None = None) -> None:
    """Run the study that the settings make, or the one in `file` with these in place of its own."""
    scheduler = settings.pop("scheduler", None)
    from densexplain.cli.running import write_page
    from densexplain.report.running import read_recovered

    study = Study(**settings) if file is None else replace(read_recovered(file), **settings)
    write_page(study, context.obj, scheduler)
