"""Keeping the warnings of a run, so that the page repeats them."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from densexplain.toolkit.alerts import PluginWarning


class Notes:
    """Distinct warnings about the numbers, in the order they came, each with its category."""

    def __init__(self) -> None:
        self.raised: dict[str, type[Warning]] = {}

    def of(self, category: type[Warning], *, matching: bool = True) -> list[str]:
        return [text for text, kind in self.raised.items() if issubclass(kind, category) == matching]


@contextmanager
def taking_notes(announce: Callable[[str], str] | None = None) -> Iterator[Notes]:
    """Record warnings, even those that the caller filters out, and raise each again at the end.

    With `announce`, each goes there at once instead, and what that returns is recorded.
    """
    notes = Notes()
    seen: dict[str, type[Warning]] = {}

    def note(message: Warning | str, category: type[Warning], *_: Any) -> None:
        if (text := str(message)) in seen:
            return
        seen[text] = category
        text = announce(text) if announce else text
        if issubclass(category, UserWarning | RuntimeWarning) and category is not PluginWarning:
            notes.raised[text] = category

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = note  # type: ignore[assignment]
            yield notes
    finally:
        for text, category in () if announce else seen.items():
            warnings.warn(text, category, stacklevel=4)
