"""From a study to a written page and a few lines on the terminal."""

import logging
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import joblib

from densexplain.cli.messages import complain, spelling
from densexplain.cli.terminal import show
from densexplain.common.messages import Message, Setting
from densexplain.report.running import compose
from densexplain.report.writers.publish import publish
from densexplain.study.notes import taking_notes
from densexplain.study.spec.settings import Study

_SECONDS_TO_CONNECT = 10


def write_page(study: Study, command: str, scheduler: str | None) -> None:
    folder = Path(study.out).expanduser()
    jobs = -1 if scheduler and study.n_jobs is None else study.n_jobs
    study = replace(study, n_jobs=jobs, checkpoint=study.checkpoint or folder / "checkpoint")
    spell = spelling(shlex.split(command)[1:])
    with (
        taking_notes(spell, partial(complain, "Warning"), command) as notes,
        _notices(spell),
        _cluster(scheduler),
    ):
        document = compose(study, notes)
        page = publish(document, folder)
    show(document, page)


@contextmanager
def _notices(spell: Callable[[Setting], str]) -> Iterator[None]:
    """Print the library's notices that work will take long, with settings spelt as this command does."""

    def show(record: logging.LogRecord) -> bool:
        complain("Note", Message.of(record.msg).respelled(spell))
        return False

    logger = logging.getLogger("densexplain")
    logger.addFilter(show)
    try:
        yield
    finally:
        logger.removeFilter(show)


@contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--scheduler needs Dask. Install it with: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"No Dask scheduler answers at {address}. Start one, or check --scheduler, as in tcp://host:8786."
        ) from error
    with client, joblib.parallel_config(backend="dask"):
        yield
