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
def taking_notes(*, reword: Callable[[str], str] = str) -> Iterator[Notes]:
    """Record warnings, even those that the caller filters out, and raise them again at the end."""
    notes, passing_on = Notes(), {}

    def note(message: Warning | str, category: type[Warning], *_: Any) -> None:
        passing_on[str(message)] = category
        if issubclass(category, UserWarning | RuntimeWarning) and category is not PluginWarning:
            notes.raised[reword(str(message))] = category

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = note  # type: ignore[assignment]
            yield notes
    finally:
        for text, category in passing_on.items():
            warnings.warn(text, category, stacklevel=4)
