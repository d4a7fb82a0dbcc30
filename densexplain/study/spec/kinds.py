"""The kinds of value that a setting can have, each in Python, in a study file and on the command line.

The command line reads this to show its help, so nothing here may import NumPy or pandas.
"""

import datetime
import functools
import itertools
import math
import operator
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from densexplain.common.arguments import one_of, whole_number
from densexplain.common.messages import setting
from densexplain.common.names import several
from densexplain.study.spec import flag_text

MOST_ITEMS = 10_000

Relocate = Callable[[Path], Any]


def plain_value(value: Any) -> Any:
    """Any value in the types that TOML has. Paths stay paths, and what has no such type becomes text."""
    if isinstance(value, Mapping):
        return {str(key): plain_value(each) for key, each in value.items() if each is not None}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [plain_value(each) for each in value]
    value = value.item() if type(value).__module__ == "numpy" else value
    return value if isinstance(value, bool | int | float | Path) else str(value)


@dataclass(frozen=True)
class Kind:
    """All that depends on the type of a setting. None stands for "not set", and reaches no function here.

    Attributes:
        types: What a study file may hold for it.
        metavar: What stands for its value in `--help`.
        flag_type: What the flag's text is read as: str, int, float or Path; bool for a flag with no value.
        repeats: Whether the flag may be given several times. If not, a second value is refused.
        from_flag: The value, from that of the flag (a list of them, if it repeats) and the flag's name.
        checked: The value as a `Study` holds it, from what was given and the setting's name.
        plain: The value as a study file holds it.
        from_file: The value, from what a study file holds.
        paths: The value with a function applied to each path in it. So paths count from the study file.
        is_input: Whether those paths are read. Each is then fingerprinted, and a round keeps a copy.
    """

    types: tuple[Any, ...]
    metavar: str
    flag_type: type = str
    repeats: bool = False
    from_flag: Callable[[Any, str], Any] = lambda value, flag: value
    checked: Callable[[Any, str], Any] = lambda value, name: value
    plain: Callable[[Any], Any] = plain_value
    from_file: Callable[[Any], Any] = lambda value: value
    paths: Callable[[Any, Relocate], Any] = lambda value, relocate: value
    is_input: bool = False


def whole(least: int, most: int | None = None) -> Kind:
    def checked(value: Any, name: str) -> int:
        number = whole_number(value, name, least)
        if most is not None and number > most:
            raise ValueError(setting(name, value) + f" is too large. The limit is {most:,}.")
        return number

    return Kind((int,), "N", int, checked=checked)


def choice(*choices: str) -> Kind:
    def checked(value: Any, name: str) -> Any:
        one_of(value, name, choices)
        return value

    return replace(HOW, checked=checked)


def list_of(item: Kind) -> Kind:
    """One value or several, held as a tuple. The flag is repeated."""

    def checked(given: Any, name: str) -> tuple[Any, ...]:
        return tuple(item.checked(each, name) for each in bounded(given, name))

    return replace(
        item,
        types=(*item.types, list[_any_of(item.types)]),  # type: ignore[misc]
        repeats=True,
        from_flag=lambda values, flag: [item.from_flag(each, flag) for each in values],
        checked=checked,
        plain=lambda values: [item.plain(each) for each in several(values)],
        from_file=lambda values: [item.from_file(each) for each in several(values)],
        paths=lambda values, relocate: [item.paths(each, relocate) for each in several(values)],
    )


def table_of(item: Kind, *, for_all: bool = False) -> Kind:
    """A value for each name, from flags NAME=VALUE. With `for_all`, one value may stand for every name."""
    form = f"NAME={item.metavar}"

    def from_flag(texts: list[str], flag: str) -> Any:
        named = flag_text.by_name(texts, flag, form, bare="*" if for_all else None)
        values = {name: value_from_text(item, text, flag) for name, text in named.items()}
        return values["*"] if for_all and list(values) == ["*"] else values

    def each(value: Any, change: Callable[[Any], Any]) -> Any:
        if not isinstance(value, Mapping):
            return change(value)
        return {name: None if one is None else change(one) for name, one in value.items()}

    def checked(value: Any, name: str) -> Any:
        value = dict(value.items()) if hasattr(value, "items") else value
        if not (isinstance(value, Mapping) or (for_all and isinstance(value, str | Real))):
            raise ValueError(
                setting(name, value) + f" is not valid. Give {'one value, or ' if for_all else ''}a value "
                "for each name, as in a dict."
            )
        return each(value, lambda one: item.checked(one, name))

    return Kind(
        (*(item.types if for_all else ()), dict[str, _any_of(item.types)]),  # type: ignore[misc]
        f"[NAME=]{item.metavar}" if for_all else form,
        repeats=True,
        from_flag=from_flag,
        checked=checked,
        plain=lambda value: plain_value(each(value, item.plain)),
        from_file=lambda value: each(value, item.from_file),
        paths=lambda value, relocate: each(value, lambda one: item.paths(one, relocate)),
        is_input=item.is_input,
    )


def value_from_text(kind: Kind, text: str, flag: str) -> Any:
    """A single value, from a part of a flag's text."""
    numeric = kind.flag_type in (int, float)
    return kind.from_flag(flag_text.number(text, flag, kind.flag_type) if numeric else text, flag)


def bounded(given: Any, name: str) -> tuple[Any, ...]:
    """One thing or several as a tuple, without reading an endless range to its end."""
    listed = isinstance(given, Iterable) and not isinstance(given, str)
    items = tuple(itertools.islice(given, MOST_ITEMS + 1)) if listed else (given,)
    if len(items) > MOST_ITEMS:
        raise ValueError(setting(name) + f" has too many values. The limit is {MOST_ITEMS:,}.")
    return items


def _any_of(types: Iterable[Any]) -> Any:
    return functools.reduce(operator.or_, types)


def _checked_number(value: Any, name: str) -> Any:
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise ValueError(setting(name, value) + " is not valid; it must be a number.")
    return value


def _plain_number(value: Any) -> float:
    return int(value) if isinstance(value, Integral) else float(value)


def _plain_period(value: Any) -> str | int:
    """A row's number stays a number. Midnight is left out, since a colon would read as a span."""
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


def _plain_span(value: Any) -> Any:
    """FIRST:LAST, or the pair itself where an end has a colon of its own."""
    if not isinstance(value, tuple | list):
        return _plain_period(value)
    ends = ["" if end is None else _plain_period(end) for end in value]
    return ends if any(":" in str(end) for end in ends) else ":".join(map(str, ends))


def _checked_path(value: Any, name: str) -> Any:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise ValueError(setting(name, value) + " is not valid; it must be a path.")
    return value


TEXT = Kind((str,), "TEXT", plain=str)
NAME = replace(TEXT, metavar="NAME")
HOW = replace(TEXT, metavar="HOW")
NUMBER = Kind((float,), "X", float, checked=_checked_number, plain=_plain_number)
SWITCH = Kind((bool,), "", bool, plain=bool)
PERIOD = Kind(
    (str, int), "PERIOD", from_flag=lambda text, flag: flag_text.whole_if_digits(text), plain=_plain_period
)
SPAN = Kind(
    (str, int, list[str | int]),
    "FIRST:LAST",
    plain=_plain_span,
    from_file=lambda span: tuple(None if end == "" else end for end in span) if type(span) is list else span,
)
FOLDER = Kind(
    (str,), "DIR", Path, checked=_checked_path, plain=Path, paths=lambda path, relocate: relocate(Path(path))
)
INPUT_FILE = replace(FOLDER, metavar="FILE", is_input=True)
INPUT_FOLDER = replace(FOLDER, is_input=True)
