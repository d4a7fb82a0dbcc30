"""Checks on what a caller passed."""

from numbers import Integral
from typing import Any

from densexplain.common.messages import setting


def offers(obj: Any, method: str) -> bool:
    """Whether `obj` has a method of that name; an attribute that cannot be called does not count."""
    return callable(getattr(obj, method, None))


def whole_number(value: Any, name: str, least: int) -> int:
    """`value` as an int, if it is a whole number of at least `least`. `name` is its keyword."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(setting(name, value) + f" is not valid; it must be a whole number, {least} or more.")
    return int(value)
