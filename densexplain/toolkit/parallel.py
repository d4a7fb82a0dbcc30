"""The one meaning of `n_jobs` and `progress`."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import partial
from itertools import islice
from numbers import Integral
from typing import TYPE_CHECKING, TypeVar

import joblib

from densexplain.common.messages import setting
from densexplain.toolkit.alerts import Raised, Tally, recorded_warnings, remember, warn

if TYPE_CHECKING:
    from rich.progress import Progress

Task = TypeVar("Task")
Result = TypeVar("Result")

_SECONDS_BEFORE_BAR = 1.0
_TASKS_PER_WORKER = 8
_inside_task: ContextVar[bool] = ContextVar("inside_task", default=False)


@contextmanager
def progress_bar(
    total: int | None, description: str, *, progress: bool | None = None
) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a bar on stderr by a number of steps.

    With `progress=None` the bar shows on a terminal only, once the work has taken a second, and never
    inside a task of `run_tasks`. True always shows it and False never does.

    Example:
        >>> with progress_bar(3, "Counting", progress=False) as advance:
        ...     advance(3)
    """
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    wanted = (on_terminal and not _inside_task.get()) if progress is None else progress
    show_at = time.monotonic() + (0 if progress else _SECONDS_BEFORE_BAR)
    bar: Progress | None = None
    done = 0

    def advance(steps: int) -> None:
        nonlocal bar, done
        done += steps
        if bar is None and wanted and time.monotonic() >= show_at:
            bar = _start_bar(total, description, transient=not progress)
        if bar is not None:
            bar.update(bar.task_ids[0], completed=done)

    try:
        advance(0)
        yield advance
    finally:
        if bar is not None:
            bar.stop()


def _start_bar(total: int | None, description: str, *, transient: bool) -> "Progress":
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=transient, redirect_stdout=False)
    bar.add_task(escape(description), total=total)
    bar.start()
    return bar


def count_workers(n_jobs: int | None) -> int:
    if not (n_jobs is None or (isinstance(n_jobs, Integral) and n_jobs != 0)):
        raise ValueError(setting("n_jobs", n_jobs) + " must be a number of processes, or -1 for all cores.")
    return 1 if n_jobs == 1 else int(joblib.effective_n_jobs(n_jobs))  # Dask's backend ignores even n_jobs=1


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
    description: str = "Working",
    total: int | None = None,
) -> Iterator[Result]:
    """Yield `function(task)` for each task, in order, through joblib.

    `n_jobs=None` is one process, unless a surrounding `joblib.parallel_config` says otherwise; -1 is all
    cores. Warnings from workers are raised again here, each distinct one once. `total` is the number of
    tasks, for the bar, when `tasks` is a generator.

    Example:
        >>> list(run_tasks(abs, [-1, 2]))
        [1, 2]
    """
    workers = count_workers(n_jobs)
    if isinstance(tasks, Sized):
        total = len(tasks)
    spread = workers > 1
    # Bind each task to the function. Dask would store a large argument on one worker, and lose it with that.
    calls = (partial(_run_one, function, task, spread=spread) for task in tasks)
    seen: Raised = []
    held_back: Raised = []
    try:
        with progress_bar(total, description, progress=progress) as advance:
            for result, raised in _in_workers(calls, n_jobs) if spread else (call() for call in calls):
                for category, message in raised:
                    # A tally is complete only at the end. And threads share the warning filters, which are
                    # the caller's again only once all have ended.
                    if spread or isinstance(message, Tally):
                        remember(held_back, category, message)
                    elif remember(seen, category, message):
                        warn(message, category)
                advance(1)
                yield result
    finally:
        for category, message in held_back:
            warn(message, category)


def _in_workers(calls: Iterator[Callable[[], Result]], n_jobs: int | None) -> Iterator[Result]:
    if getattr(joblib.parallel.get_active_backend()[0], "supports_return_generator", False):
        yield from joblib.Parallel(n_jobs=n_jobs, return_as="generator")(joblib.delayed(c)() for c in calls)
        return
    # The multiprocessing backend cannot send a lambda by itself, and returns whole lists.
    # Short ones keep the bar and a checkpoint up to date.
    jobs = (joblib.delayed(joblib.wrap_non_picklable_objects(call, keep_wrapper=False))() for call in calls)
    with joblib.Parallel(n_jobs=n_jobs) as parallel:
        while batch := list(islice(jobs, _TASKS_PER_WORKER * joblib.effective_n_jobs(n_jobs))):
            yield from parallel(batch)


def _run_one(function: Callable[[Task], Result], task: Task, *, spread: bool) -> tuple[Result, Raised]:
    # Nested calls run in this worker, since the other workers are busy.
    inner_work = joblib.parallel_config(backend="sequential") if spread else nullcontext()
    token = _inside_task.set(True)
    try:
        with inner_work, recorded_warnings(empty_tallies=True) as raised:
            return function(task), raised
    finally:
        _inside_task.reset(token)
