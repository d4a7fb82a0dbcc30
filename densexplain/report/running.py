"""From a study to its page."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from densexplain.common.messages import setting
from densexplain.report.document import Document
from densexplain.report.pages.backtest import backtest_page
from densexplain.report.pages.briefing import briefing
from densexplain.report.pages.monitor import monitor_page
from densexplain.report.presentation import further_writers, style_of
from densexplain.study.analyses.findings import investigate
from densexplain.study.analyses.tracking import run_backtest, run_monitor
from densexplain.study.notes import Notes
from densexplain.study.prepare.setup import prepare
from densexplain.study.rounds.archive import write_archive
from densexplain.study.rounds.folder import check_folder, recover
from densexplain.study.spec.settings import Study


def read_recovered(file: str | os.PathLike[str]) -> Study:
    """The study in a file, even one that a killed run was about to put in place."""
    recover(Path(file).expanduser().parent)
    return Study.read(file)


def compose(study: Study, notes: Notes, *, progress: bool | None = None) -> Document:
    """Run the study and write it up, with nothing drawn or stored yet."""
    folder = check_folder(study.out)
    if study.previous is not None and Path(study.previous).expanduser().resolve() == folder.resolve():
        raise ValueError(
            "This run would overwrite the round that it is compared with. Give it another "
            + setting("out")
            + "."
        )
    style, writers = style_of(study), further_writers(study)
    setup = prepare(study, progress=progress)
    pages: dict[str, tuple[Callable[..., Any], Callable[..., Document]]] = {
        "report": (investigate, briefing),
        "backtest": (run_backtest, backtest_page),
        "monitor": (run_monitor, monitor_page),
    }
    run, write_up = pages[study.page]
    found = run(setup)
    forecasters = found.as_round().forecasters if study.page == "report" else {}
    archive = partial(write_archive, found.setup, found.vintage.origin, forecasters)
    with style.applied():  # the drivers get their colours here
        return replace(write_up(found, notes), archive=archive, style=style, writers=writers)
