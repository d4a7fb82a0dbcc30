"""Keeping the warnings of a run, so that the page repeats them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import takewhile
from typing import Any

from densexplain.common.messages import Message, Setting
from densexplain.toolkit.alerts import PluginWarning, Raised, recorded_warnings, warn


class Notes:
    """Distinct warnings about the numbers, in the order they came, in the spelling of the front end.

    `command` is the command line that started the run, if one did. `without_fix` has each warning's
    sentences up to the first that names a setting, for a reader who will not run anything.
    """

    def __init__(self, command: str | None = None) -> None:
        self.command = command
        self.raised: dict[str, type[Warning]] = {}
        self.without_fix: dict[str, str] = {}

    def of(self, category: type[Warning], *, but: type[Warning] | tuple[()] = ()) -> list[str]:
        kinds = self.raised.items()
        return [text for text, kind in kinds if issubclass(kind, category) and not issubclass(kind, but)]


def _without_fix(message: Message) -> str:
    before = "".join(map(str, takewhile(lambda part: not isinstance(part, Setting), message.parts)))
    return before[: before.rfind(". ") + 1] if message.settings else before


@contextmanager
def taking_notes(
    spell: Callable[[Setting], str] = str,
    announce: Callable[[str], Any] | None = None,
    command: str | None = None,
) -> Iterator[Notes]:
    """Record warnings, even those that the caller filters out, and raise each again at the end.

    With `announce`, each goes there at once instead.
    """
    notes = Notes(command)
    raised: Raised = []

    def note(category: type[Warning], message: Message) -> None:
        if issubclass(category, UserWarning | RuntimeWarning):
            text = str(message.respelled(spell))
            if announce:
                announce(text)
            if category is not PluginWarning:
                notes.raised[text], notes.without_fix[text] = category, _without_fix(message)

    try:
        with recorded_warnings(note) as raised:
            yield notes
    finally:
        for category, message in () if announce else raised:
            warn(message, category)
