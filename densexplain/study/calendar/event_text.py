"""Reading an event from its text, such as "inflation > 3 and growth < 0 in 2027". No code is run.

    event   = choice
    choice  = both {"or" both}
    both    = part {"and" part}
    part    = "not" part | "(" choice ")" [time] | [form] SERIES [time] test [time]
    test    = SIGN NUMBER | "between" NUMBER "and" NUMBER
    time    = ["for" N [UNIT] "in a row"] [window], with one of the two at least
    window  = ("in" | "throughout" | "at any time in") PERIOD ["to" PERIOD] | "by" PERIOD | "within" N [UNIT]

A time also covers the parts just before it that have none.
"""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, NoReturn

from densexplain.common.messages import Message, setting
from densexplain.common.names import find_name, folded
from densexplain.common.periods import period_label, period_number
from densexplain.study.calendar.events import Comparison, Event, Joined
from densexplain.study.calendar.periods import A_YEAR, Calendar, Span
from densexplain.study.calendar.readings import Form

_SIGNS = {"<=": "<=", ">=": ">=", "≤": "<=", "≥": ">=", "<": "<", ">": ">"}
_SIGNS |= {"below": "<", "above": ">", "at most": "<=", "at least": ">="}
_FORMS: dict[str, Form] = {
    "year-on-year": "year-on-year",
    "period-on-period": "modelled",
    "level of": "level",
}
_COUNTS = ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve"]
_END = r"(?![\w-])"
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?: ?%)?(?![\w.,])"
_PERIOD = r"(?:horizon )?(\d{4}(?: ?[qh]\d|-\d\d(?:-\d\d)?)?|\d+)" + _END
_COUNT = rf"([1-9]\d*|{'|'.join(_COUNTS)})(?: (year|quarter|month|week|period)s?)?{_END}"
_EXAMPLE = 'as in "inflation > 3 and growth < 0 in 2027"'


@dataclass(frozen=True)
class _Test:
    series: Hashable
    form: Form | None
    bounds: tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class _Group:
    how: Literal["all", "any", "none"]
    parts: tuple[Any, ...]


@dataclass(frozen=True)
class _Timed:
    """`word` opens the window, and `run` is the count and the unit of a spell."""

    part: Any
    word: str | None
    window: tuple[Any, ...]
    run: tuple[int, str | None] | None


@dataclass(frozen=True)
class StatedEvent:
    """An event as it was written, before its periods are placed on a round's calendar."""

    name: str
    text: str
    tree: Any
    series: tuple[Hashable, ...]

    def on(self, calendar: Calendar) -> Event:
        try:
            return _placed(self.tree, calendar, None)
        except ValueError as error:
            raise ValueError(_about(self.name) + Message.of(error)) from None


def read_event(name: str, text: Any, series: Iterable[Hashable]) -> StatedEvent:
    if not isinstance(text, str):
        raise ValueError(_about(name) + f"it must be a text, {_EXAMPLE}; got {text!r}.")
    reader = _Reader(text, list(series))
    try:
        tree = reader.joined("any")
        if reader.rest:
            reader.expected('"and", "or" or the end')
    except ValueError as error:
        raise ValueError(_about(name) + Message.of(error)) from None
    return StatedEvent(name, " ".join(text.split()), tree, tuple(dict.fromkeys(reader.named)))


def _about(name: str) -> Message:
    return "In " + setting("events") + f", {name!r}: "


class _Reader:
    def __init__(self, text: str, series: list[Hashable]) -> None:
        self.rest, self.series = folded(text).replace("−", "-"), series
        self.named: list[Hashable] = []

    def take(self, pattern: str) -> re.Match[str] | None:
        if found := re.match(pattern, self.rest):
            self.rest = self.rest[found.end() :].lstrip()
        return found

    def need(self, pattern: str, what: str) -> re.Match[str]:
        return self.take(pattern) or self.expected(what)

    def expected(self, what: str) -> NoReturn:
        raise ValueError(
            f"expected {what} {f'at {self.rest!r}' if self.rest else 'at the end'}. Write it {_EXAMPLE}."
        )

    def joined(self, how: Literal["all", "any"]) -> Any:
        parts: list[Any] = []
        while not parts or self.take(r"or\b" if how == "any" else r"and\b"):
            part = self.joined("all") if how == "any" else self.part()
            while isinstance(part, _Timed) and parts and not _has_time(parts[-1]):
                part = replace(part, part=_Group(how, (parts.pop(), part.part)))
            parts.append(part)
        return parts[0] if len(parts) == 1 else _Group(how, tuple(parts))

    def part(self) -> Any:
        if (series := self.known_series()) is None:
            if self.take(r"not\b"):
                inner = self.part()
                if isinstance(inner, _Timed) and inner.word == "in" and inner.run is None:
                    return replace(inner, part=_Group("none", (inner.part,)))
                return _Group("none", (inner,))
            if self.take(r"\("):
                inner = self.joined("any")
                self.need(r"\)", '")"')
                return inner if _has_time(inner) else self.timed(inner)
        form = None if series is not None else self.take(f"({'|'.join(_FORMS)}) ")
        if series is None and (series := self.known_series()) is None:
            written = self.need(
                r"[^<>≤≥=()]+?(?= ?[<>≤≥=]| (?:is|in|by|above|below|at|between) |$)", "a series"
            )
            series = find_name(written[0], self.series, "series", "the data")
        self.named.append(series)
        early = self.timed(None)
        test = _Test(series, _FORMS[form[1]] if form else None, self.bounds())
        return self.timed(test) if early is None else replace(early, part=test)

    def known_series(self) -> Hashable | None:
        """The longest name that comes next, so that a name may hold spaces, brackets or "and"."""
        for name in sorted(self.series, key=lambda name: -len(folded(name))):
            if self.take(f"[\"']?{re.escape(folded(name))}[\"']?{_END}"):
                return name
        return None

    def bounds(self) -> tuple[tuple[str, float], ...]:
        self.take(r"is\b")
        if self.take(r"between\b"):
            low = float(self.need(_NUMBER, "a number")[1])
            self.need(r"and\b", '"and"')
            if (high := float(self.need(_NUMBER, "a number")[1])) < low:
                raise ValueError(f"nothing lies between {low:g} and {high:g}. Put the lower bound first.")
            return (">=", low), ("<=", high)
        sign = self.need("|".join(_SIGNS), "<, <=, >, >= or between")[0]
        return ((_SIGNS[sign], float(self.need(_NUMBER, "a number")[1])),)

    def timed(self, part: Any) -> Any:
        run = None
        if self.take(r"for\b"):
            run = self.count()
            self.need(r"(in a row|running)\b", '"in a row"')
        word = self.take(r"(at any time in|throughout|within|in|by)\b")
        if word is None:
            return part if run is None else _Timed(part, None, (), run)
        if word[1] == "within":
            return _Timed(part, word[1], self.count(), run)
        first = last = self.need(_PERIOD, "a period, such as 2027 or 2027Q4")[1]
        if word[1] != "by" and self.take(r"to\b"):
            last = self.need(_PERIOD, "a period")[1]
        return _Timed(part, word[1], (first.replace(" ", "").upper(), last.replace(" ", "").upper()), run)

    def count(self) -> tuple[int, str | None]:
        number, unit = self.need(_COUNT, 'a number of periods, such as "2 quarters"').groups()
        return int(number) if number.isdecimal() else _COUNTS.index(number) + 1, unit


def _has_time(node: Any) -> bool:
    return isinstance(node, _Timed) or (isinstance(node, _Group) and any(map(_has_time, node.parts)))


def _placed(node: Any, calendar: Calendar, span: Span | None) -> Event:
    if isinstance(node, _Group):
        return Joined(node.how, tuple(_placed(part, calendar, span) for part in node.parts))
    if isinstance(node, _Timed):
        return _over_time(node, calendar)
    if span is None:
        raise ValueError(
            f'say when {node.series!r} is meant, with "in", "by", "within", "throughout" or "for 2 periods '
            f'in a row", {_EXAMPLE}.'
        )
    reading = calendar.reading(node.series, *span, form=node.form)
    return Joined("all", tuple(Comparison(reading, sign, bound) for sign, bound in node.bounds))


def _over_time(node: _Timed, calendar: Calendar) -> Event:
    first, last = calendar.origin + 1, calendar.end
    if node.word == "within":
        last = calendar.origin + node.window[0] * calendar.periods_in(node.window[1])
    elif node.word is not None:
        last = calendar.span(node.window[1], "events")[1]
        first = first if node.word == "by" else calendar.span(node.window[0], "events")[0]
    if last < first:
        raise ValueError(f"it would start in {period_label(first)} and end earlier, in {period_label(last)}.")
    if node.word == "in" and node.run is None:
        return _placed(node.part, calendar, (first, last))
    if node.word == "throughout" and node.run is not None:
        raise ValueError('"throughout" leaves no room for a run of periods. Write "in" instead.')
    count, unit = node.run or (1, None)
    length = calendar.periods_in(unit)
    ends = [first + step for step in range(period_number(last) - period_number(first) + 1)]
    if length > 1:
        ends = [end for _, end in calendar.blocks(A_YEAR[str(unit)], first, last).values()]
    # Unless the window has a stated start, a run may begin in periods that are already known.
    if node.word not in (None, "by", "within"):
        ends = [end for end in ends if end - count * length + 1 >= first]
    if not ends:
        raise ValueError(f"no such run fits between {period_label(first)} and {period_label(last)}.")

    def run_to(end: Any) -> Event:
        lasts = (end - back * length for back in range(count))
        return Joined("all", tuple(_placed(node.part, calendar, (one - length + 1, one)) for one in lasts))

    return Joined("all" if node.word == "throughout" else "any", tuple(map(run_to, ends)))
