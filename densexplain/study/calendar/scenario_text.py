"""Reading a scenario's path from its text, such as "+50% for 2 quarters then +20% for 2"."""

import re
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from densexplain.common.messages import Message, setting
from densexplain.common.names import find_name, folded
from densexplain.common.periods import period_label, period_number
from densexplain.study.calendar.periods import Calendar
from densexplain.study.prepare.scenario_rows import Change

_TIMED = re.compile(
    r"(?P<change>.+?) (?:for (?P<count>[1-9]\d*)(?: (?P<unit>year|quarter|month|week|period)s?)?"
    r"|(?P<word>in|from) (?P<first>\S+)(?: to (?P<last>\S+))?|(?P<always>throughout))"
)


@dataclass(frozen=True)
class StatedPath:
    """One series' changes, one after another. A part without a time lasts one period."""

    text: str
    parts: tuple[tuple[Change, dict[str, Any]], ...]

    def changes(self, series: Hashable, calendar: Calendar) -> dict[Any, Change]:
        """The change in each period that has one."""
        found: dict[Any, Change] = {}
        start, first = calendar.histories[series].last + 1, calendar.origin + 1
        for change, time in self.parts:
            last = first + int(time.get("count") or 1) * calendar.periods_in(time.get("unit")) - 1
            if time.get("first"):
                start = max([start, *(period + 1 for period in found)])
                first, last = calendar.span(time["first"].upper(), "scenarios")
                last = calendar.span(time["last"].upper(), "scenarios")[1] if time["last"] else last
            if time.get("always") or (time.get("word") == "from" and not time["last"]):
                last = max(first, calendar.end)
            if first < start or last < first or last > calendar.end:
                raise ValueError(
                    f"{change.text!r} runs from {period_label(first)} to {period_label(last)}, but must lie "
                    f"between {period_label(start)} and {period_label(calendar.end)}. For later periods, add "
                    + setting("horizons")
                    + "."
                )
            found |= {first + step: change for step in range(period_number(last) - period_number(first) + 1)}
            first = last + 1
        return found

    def values(self, series: Hashable, calendar: Calendar, central: pd.Series) -> pd.Series:
        """The `central` path with the changes, up to the last of them."""
        changes = self.changes(series, calendar)
        path = central.loc[: max(changes)].copy()
        for period, change in changes.items():
            path[period] = change.factor * path[period] + change.amount
        return path


def is_path(given: Any) -> bool:
    """Whether a change says when it holds. One that does not is to the latest value."""
    return isinstance(given, list | tuple) or (
        isinstance(given, str) and bool(re.search(r"\s(for|in|from|then|throughout)\b", folded(given)))
    )


def stated_paths(
    scenarios: Mapping[Any, Any], series: Collection[Hashable]
) -> dict[str, dict[Hashable, StatedPath]]:
    """The scenarios that are paths."""
    found = {}
    for name, changes in scenarios.items():
        if not (isinstance(changes, Mapping) and any(map(is_path, changes.values()))):
            continue
        if timeless := [key for key, change in changes.items() if not is_path(change)]:
            raise ValueError(
                about(name) + f"{timeless[0]!r} needs a time, as the other series have. Write it like "
                '"+50% for 4 quarters".'
            )
        found[str(name)] = {
            find_name(key, series, "series", f"the data, for the scenario {name!r}"): _path(change, key)
            for key, change in changes.items()
        }
    return found


def about(name: Any) -> Message:
    return "In " + setting("scenarios") + f", {name!r}: "


def _path(given: Any, series: Hashable) -> StatedPath:
    texts = re.split(r",? then ", " ".join(given.split()), flags=re.I) if isinstance(given, str) else given
    parts = []
    for text in texts or [None]:
        timed = _TIMED.fullmatch(folded(text)) if isinstance(text, str) else None
        try:
            change = Change.of(timed["change"] if timed else text, f"a change to {series!r}")
        except ValueError as error:
            raise ValueError(
                Message.of(error)
                + ' Follow it by "for 4 quarters", "in 2027", "from 2027Q1" or "throughout".'
            ) from None
        parts.append((change, timed.groupdict() if timed else {}))
    return StatedPath(", then ".join(texts), tuple(parts))
