"""From the text of a flag to its value."""

import csv
import math
import re
from collections.abc import Sequence
from typing import Any

MOST_EDGES = 10_000
LONGEST_HORIZON = 10_000


def assignment(text: str, flag: str, form: str, *, split_at_last: bool = True) -> tuple[str, str]:
    """The two sides of NAME=VALUE. Only one side can hold an equals sign of its own."""
    left, equals, right = text.rpartition("=") if split_at_last else text.partition("=")
    if not (equals and left.strip() and right.strip()):
        raise ValueError(f"{flag} takes {form}, not {text!r}.")
    return left.strip(), right.strip()


def given_twice(flag: str, first: object, second: object) -> str:
    return f"{flag} is given twice, as {str(first)!r} and {str(second)!r}. Give it once."


def names(text: str) -> list[str]:
    """Names between commas. One that holds a comma goes in double quotes, as in a CSV file."""
    return [name.strip() for name in next(csv.reader([text], skipinitialspace=True)) if name.strip()]


def by_name(texts: Sequence[str] | None, flag: str, form: str, *, bare: str | None = None) -> dict[str, str]:
    """Repeated NAME=VALUE flags. A value with no name is filed under `bare`."""
    found: dict[str, str] = {}
    for text in texts or []:
        name, value = (bare, text) if bare and "=" not in text else assignment(text, flag, form)
        if found.setdefault(name, value) != value:
            raise ValueError(
                given_twice(flag, found[name], value)
                if name == bare
                else f"{flag} names {name!r} twice. Give it one."
            )
    return found


def number(text: str, flag: str, kind: type = float) -> Any:
    try:
        return kind(text.replace("−", "-"))
    except ValueError:
        raise ValueError(f"{flag} takes a {'whole ' if kind is int else ''}number; got {text!r}.") from None


def whole_if_digits(text: str) -> int | str:
    """For a flag that takes a name or a position, or a period or the number of a row."""
    return int(text) if text.isdecimal() else text


def horizons(texts: Sequence[str]) -> list[int]:
    """Whole numbers and ranges, such as "1,4" or "1-12"."""
    found: set[int] = set()
    for item in ",".join(texts).split(","):
        match = re.fullmatch(r"\s*(\d+)\s*(?:[-:]\s*(\d+)\s*)?", item)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= LONGEST_HORIZON:
            raise ValueError(
                f"--horizons takes whole numbers from 1 to {LONGEST_HORIZON:,}, as in 4 or 1,4 or 1-12; "
                f"got {item!r}."
            )
        found.update(range(first, last + 1))
    return sorted(found)


def target_band(text: str) -> tuple[float, float]:
    ends = _numbers(text.replace("%", ""), ":")
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise ValueError(f"--target-band takes a number or LOWER:UPPER, as in 2 or 1.5:2.5; got {text!r}.")
    return ends[0], ends[-1]


def bins(text: str) -> list[float]:
    """Edges as a list, "0,1,2.5", or as FIRST:LAST:STEP."""
    numbers = _numbers(text, ":" if ":" in text else ",")
    if numbers and ":" not in text:
        return numbers
    if len(numbers) == 3 and numbers[2] > 0:
        first, last, step = numbers
        steps = (last - first) / step
        if 0 < steps < MOST_EDGES and math.isclose(steps, round(steps)):
            digits = 9 - math.floor(math.log10(step))
            return [round(first + index * step, digits) for index in range(round(steps) + 1)]
    raise ValueError(
        f"--bins takes edges, as in 0,1,2.5, or FIRST:LAST:STEP with a whole number of steps below "
        f"{MOST_EDGES:,}, as in -4:12:0.5; got {text!r}."
    )


def groups(texts: Sequence[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for text in texts:
        name, members = assignment(text, "--group", "NAME=COLUMN,COLUMN", split_at_last=False)
        found.setdefault(name, []).extend(names(members))
    return found


def blocks(texts: Sequence[str]) -> list[list[str]]:
    """Names in blocks. A new flag, a ; or a > starts the next block."""
    return [names(block) for text in texts for block in text.replace(">", ";").split(";")]


def scenarios(texts: Sequence[str]) -> dict[str, dict[str, str]]:
    """NAME:SERIES=CHANGE,SERIES=CHANGE. A scenario with no name is called by its changes."""
    stated: dict[str, list[str]] = {}
    for text in texts:
        named = ":" in text.partition("=")[0]
        name, _, changes = text.partition(":") if named else (text.replace("=", " "), "", text)
        stated.setdefault(name.strip(), []).extend(names(changes))
    form = "NAME:SERIES=CHANGE, as in 'oil shock:oil=+50%'"
    return {name: by_name(changes, "--scenario", form) for name, changes in stated.items()}


def events(texts: Sequence[str]) -> dict[str, str]:
    """NAME: TEXT. An event with no name is called by its text."""
    found: dict[str, str] = {}
    for text in texts:
        name, _, event = (part.strip() for part in text.rpartition(":"))
        if found.setdefault(name or event, event) != event:
            raise ValueError(f"--event names {name!r} twice. Give each event a name of its own.")
    return found


def _numbers(text: str, separator: str) -> list[float]:
    """Empty unless every part is a finite number."""
    try:
        numbers = [float(part.replace("−", "-")) for part in text.split(separator)]
    except ValueError:
        return []
    return numbers if all(map(math.isfinite, numbers)) else []
