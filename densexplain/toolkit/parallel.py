"""The one meaning of `n_jobs` and `progress`."""

import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import joblib

if TYPE_CHECKING:
    from rich.progress import Progress

Task = TypeVar("Task")
Result = TypeVar("Result")

_SECONDS_BEFORE_BAR = 1.0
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
    if isinstance(tasks, Sized):
        total = len(tasks)
    # Dask's backend ignores n_jobs, even 1.
    spread = n_jobs != 1 and joblib.effective_n_jobs(n_jobs) > 1
    # Bound, not passed: that backend parks a large argument on one worker, and loses it if the worker dies.
    calls = (partial(_run_one, function, task, spread=spread) for task in tasks)
    if spread:
        outcomes = joblib.Parallel(n_jobs=n_jobs, return_as="generator")(joblib.delayed(c)() for c in calls)
    else:
        outcomes = (call() for call in calls)
    seen: set[tuple[type[Warning], str]] = set()
    with progress_bar(total, description, progress=progress) as advance:
        for result, raised in outcomes:
            for category, message in raised:
                if (category, message) not in seen:
                    seen.add((category, message))
                    warnings.warn(message, category, stacklevel=3)
            advance(1)
            yield result


def _run_one(
    function: Callable[[Task], Result], task: Task, *, spread: bool
) -> tuple[Result, list[tuple[type[Warning], str]]]:
    # The workers are busy already, so a task's own tasks stay with it.
    inner_work = joblib.parallel_config(backend="sequential") if spread else nullcontext()
    token = _inside_task.set(True)
    try:
        with inner_work, warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always")
            result = function(task)
    finally:
        _inside_task.reset(token)
    return result, list(dict.fromkeys((warning.category, str(warning.message)) for warning in raised))
