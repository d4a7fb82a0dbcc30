"""Showing how far the work has come, and saying early if it will take minutes."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic
from typing import Protocol

import numpy as np

from densexplain.common.messages import Message, setting
from densexplain.toolkit.parallel import progress_bar

_STEPS = 10_000
_LONG_SECONDS = 90
_SECONDS_TO_JUDGE = 2.0
_OVERHEADS_TO_COUNT = 3  # so a step that counts overstates the time of a large one by half at most

_whole_has_told: ContextVar[Callable[[], bool]] = ContextVar("whole_has_told", default=lambda: False)


class Advance(Protocol):
    def __call__(self, share: float, overhead: float = 0.0, /) -> None:
        """Report a step's `share` of the work.

        A step that is smaller than those to come states its `overhead`: the seconds that any step takes,
        however small. If it took little more, it says nothing about the time left.
        """


@contextmanager
def pace(
    description: str,
    advice: Message,
    *,
    expected_seconds: float = 0,
    progress: bool | None,
    of_parts: bool = False,
) -> Iterator[Advance]:
    """Yield a function to call after each step. `advice` says how to shorten the work.

    The notice goes to the logger "densexplain", and so by default to stderr. It is not a warning, because
    warnings are held back until the work is done, and because it depends on the machine.

    Work `of_parts` leaves the bar to its parts. Once it has given its notice, they give none of their own.
    """
    last, done, shown, told = monotonic(), 0.0, 0, progress is False or _whole_has_told.get()()
    timed, slowest = np.zeros(2), (0.0, 0.0)  # both hold seconds, and a share of the work

    def tell(seconds: float) -> None:
        nonlocal told
        if seconds > _LONG_SECONDS and not told:
            told = True
            span = f"{seconds / 60:.0f} minutes" if seconds < 2 * 3600 else f"{seconds / 3600:.0f} hours"
            notice = f"{description} will take about {span} more. To shorten it, " + advice
            notice += ", or use more cores with " + setting("n_jobs") + "."
            logging.getLogger("densexplain").warning(notice)

    def advance(share: float, overhead: float = 0.0, /) -> None:
        nonlocal done, shown, last, slowest, timed
        now, done = monotonic(), min(1.0, done + share)
        took, last = now - last, now
        if took >= _OVERHEADS_TO_COUNT * overhead:
            timed, slowest = timed + np.array([took, share]), max(slowest, (took, share))
            seconds, work = timed - slowest  # the slowest step may have included a compilation
            if seconds > _SECONDS_TO_JUDGE and work > 1e-12:
                tell(seconds / work * (1 - done))
        step(round(done * _STEPS) - shown)
        shown = round(done * _STEPS)

    tell(expected_seconds)
    token = _whole_has_told.set((lambda: told) if of_parts else _whole_has_told.get())
    try:
        with progress_bar(_STEPS, description, progress=False if of_parts else progress) as step:
            yield advance
            step(_STEPS - shown)
    finally:
        _whole_has_told.reset(token)
