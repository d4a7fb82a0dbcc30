"""Showing how far the work has come, and saying early if it will take minutes."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from densexplain.common.messages import Message, setting
from densexplain.toolkit.parallel import progress_bar

_STEPS = 10_000
_LONG_SECONDS = 90
_SECONDS_TO_JUDGE = 2.0


@contextmanager
def pace(
    description: str, advice: Message, *, expected_seconds: float = 0, progress: bool | None
) -> Iterator[Callable[[float], None]]:
    """Yield a function to tell each step's share of the work. `advice` says how to shorten it.

    The notice goes to the logger "densexplain", and so by default to stderr. It is no warning, since it
    depends on the machine, and must not wait until the work is done.
    """
    began = last = monotonic()
    done, shown, told, slowest = 0.0, 0, progress is False, (0.0, 0.0)

    def tell(seconds: float) -> None:
        nonlocal told
        if seconds > _LONG_SECONDS and not told:
            told = True
            span = f"{seconds / 60:.0f} minutes" if seconds < 2 * 3600 else f"{seconds / 3600:.0f} hours"
            notice = f"{description} will take about {span} more. To shorten it, " + advice
            notice += ", or use more cores with " + setting("n_jobs") + "."
            logging.getLogger("densexplain").warning(notice)

    def advance(share: float) -> None:
        nonlocal done, shown, last, slowest
        now, done = monotonic(), min(1.0, done + share)
        # The slowest step may have been a compilation, so it does not count.
        slowest, last = max(slowest, (now - last, share)), now
        seconds, work = now - began - slowest[0], done - slowest[1]
        if seconds > _SECONDS_TO_JUDGE and work > 1e-12:
            tell(seconds / work * (1 - done))
        step(round(done * _STEPS) - shown)
        shown = round(done * _STEPS)

    tell(expected_seconds)
    with progress_bar(_STEPS, description, progress=progress) as step:
        yield advance
        step(_STEPS - shown)
