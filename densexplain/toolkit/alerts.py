"""Warning categories, so that users can filter each kind or turn it into an error, and how to raise them."""

import contextlib
import inspect
import os
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from densexplain.common.messages import Message


class AccuracyWarning(UserWarning):
    """A number is less accurate than promised. The message estimates the error."""


class ConvergenceWarning(UserWarning):
    """A fit did not converge, or failed. The message says what to change."""


class DataWarning(UserWarning):
    """Data were usable but incomplete, or had to be rearranged. The message says where."""


class PluginWarning(UserWarning):
    """A plugin failed to load or raised in a hook. The others are unaffected."""


class Tally(Message):
    """A message that counts something. Those of many batches are added up, and shown as one.

    A batch with nothing to report has an empty text. It is never shown, but counts towards the total.
    """

    figures: tuple[Any, ...]

    def plus(self, other: Any) -> "Tally":
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.figures


Raised = list[tuple[type[Warning], Message]]

_listener: ContextVar[Callable[[type[Warning], Message], None] | None] = ContextVar("listener", default=None)
_lock = threading.Lock()
_saved_states: list[tuple[Any, Callable[..., None]]] = []


def remember(raised: Raised, category: type[Warning], message: Message) -> bool:
    """Add a warning to the list, or a tally to the earlier one of its kind. True if it says something new."""
    if isinstance(message, Tally):
        for place, (_, earlier) in enumerate(raised):
            if type(earlier) is type(message):
                raised[place] = category, message.plus(earlier)
                return bool(message) and not earlier
    elif (category, message) in raised:
        return False
    raised.append((category, message))
    return bool(message)


@contextmanager
def recorded_warnings(
    announce: Callable[[type[Warning], Message], object] | None = None, *, empty_tallies: bool = False
) -> Iterator[Raised]:
    """Collect this thread's distinct warnings, whatever the filters say, in place of showing them.

    Each also goes to `announce` when it first comes. Unlike `warnings.catch_warnings`, blocks in several
    threads may overlap. `empty_tallies` keeps those too, for a caller that passes them on to `warn`.
    """
    raised: Raised = []

    def note(category: type[Warning], message: Message) -> None:
        if remember(raised, category, message) and announce is not None:
            announce(category, message)

    token = _listener.set(note)
    with _lock:
        _saved_states.append((warnings.catch_warnings(), warnings.showwarning))
        _saved_states[-1][0].__enter__()
        warnings.simplefilter("always")
        warnings.showwarning = _route
    try:
        yield raised
    finally:
        _listener.reset(token)
        if not empty_tallies:
            raised[:] = [(category, message) for category, message in raised if message]
        # Blocks may end in any order. Each restores the newest saved state, so the last restores the oldest.
        with _lock:
            _saved_states.pop()[0].__exit__(None, None, None)


def _route(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
    if (note := _listener.get()) is not None:
        note(category, Message.of(message))
    else:
        for _, show in _saved_states[:1]:
            if show is not _route:
                show(message, category, *where, **more)


def warn(message: str, category: type[Warning]) -> None:
    """Warn from the first line outside this package, which is the one that the user wrote."""
    if isinstance(message, Tally) and not message:
        if (note := _listener.get()) is not None:
            note(category, message)
        return
    inside = (str(Path(__file__).parents[1]) + os.sep, contextlib.__file__)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(inside):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
