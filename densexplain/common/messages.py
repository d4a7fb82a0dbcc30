"""Messages that hold the settings they name as data, so that each front end can spell those its own way.

Join the pieces with `+`, and hand the result to any exception or warning:

    raise ValueError("The dates repeat. Pass " + setting("duplicates", "last") + ".")

An f-string or `str.join` would flatten a message to its Python spelling.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Setting:
    """A keyword of the library. `value` is `...` for none; `owner` is the file that it is meant for,
    which is `alone` if there is no other."""

    name: str
    value: Any = ...
    owner: str | None = None
    alone: bool = True

    def __str__(self) -> str:
        return f"{self.name}={'' if self.value is ... else repr(self.value)}"


class Message(str):
    """A string in Python's spelling, which remembers its `parts`."""

    parts: tuple[str | Setting, ...]

    def __new__(cls, *pieces: "str | Setting") -> "Message":
        parts = tuple(part for piece in pieces for part in getattr(piece, "parts", [piece]))
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = parts
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, self.parts

    @classmethod
    def of(cls, source: BaseException | str) -> "Message":
        """The message of an error or a warning."""
        given = source.args[0] if isinstance(source, BaseException) and len(source.args) == 1 else source
        return given if isinstance(given, cls) else cls(str(source))

    @property
    def settings(self) -> list[Setting]:
        return [part for part in self.parts if isinstance(part, Setting)]

    def respelled(self, spell: Callable[[Setting], "str | Setting"]) -> "Message":
        return Message(*(spell(part) if isinstance(part, Setting) else part for part in self.parts))


def setting(name: str, value: Any = ...) -> Message:
    """Reads `name=` or `name=value` in Python."""
    return Message(Setting(name, value))


@contextmanager
def settings_called(names: Mapping[str, str]) -> Iterator[None]:
    """Make errors name the argument that the user gave, where an inner call knows it by another name."""
    try:
        yield
    except Exception as error:
        if (message := Message.of(error)).settings:
            error.args = (message.respelled(lambda one: replace(one, name=names.get(one.name, one.name))),)
        raise
