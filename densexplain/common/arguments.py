"""Checks on what a caller passed."""

from collections.abc import Hashable, Iterable
from numbers import Integral
from typing import Any

from densexplain.common.messages import setting
from densexplain.common.names import listing


def offers(obj: Any, method: str) -> bool:
    """Whether `obj` has a method of that name; an attribute that cannot be called does not count."""
    return callable(getattr(obj, method, None))


def whole_number(value: Any, name: str, least: int) -> int:
    """`value` as an int, if it is a whole number of at least `least`. `name` is its keyword."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(setting(name, value) + f" is not valid; it must be a whole number, {least} or more.")
    return int(value)


def one_of(value: Any, name: str, choices: Iterable[Any]) -> None:
    """Refuse a `value` of the keyword `name` that is not among `choices`."""
    choices = list(choices)
    if not isinstance(value, Hashable) or value not in choices:
        named = listing(choice for choice in choices if choice is not None)
        unset = ", or leave it out" if None in choices else ""
        raise ValueError(setting(name, value) + f" is not valid. Choose from {named}{unset}.")
