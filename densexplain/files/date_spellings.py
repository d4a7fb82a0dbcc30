"""The ways in which one cell can spell a day, week, month, quarter or year."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from densexplain.files.sheet import Cell, text_of


class Stamp(NamedTuple):
    """The parts of a date as written, not yet checked against the calendar.

    `kind` is a frequency letter, or else: "unordered" for 01/02/2024, whose three numbers are kept as
    written; "numbered" for 2024-01, a month or a quarter; "serial" for a spreadsheet's day count.
    """

    kind: str
    year: int
    part: int = 1
    day: int = 1


_MONTH_NAMES = (
    "january januar janvier enero gennaio",
    "february februar février febrero febbraio",
    "march märz mrz mars marzo",
    "april avril abril aprile",
    "may mai mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre diciembre dicembre",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}

_YEAR, _ANY_YEAR = r"(?P<year>[12]\d{3})", r"'?(?P<year>[12]\d{3}|\d\d)"
_PART, _DAY, _NAME = r"(?P<part>\d\d?)", r"(?P<day>\d\d?)", r"(?P<name>[^\W\d]{3,10})\.?"
_GAP = r"[-/.:,_ ]{0,2}"
_TIME = r"(?:[t ]\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?)?"
# A footnote mark, or a letter for provisional, revised or estimated.
_FLAG = r"(?: ?\*+| ?\([a-z]\)| [pre])?"


def _compiled(*spellings: tuple[str, str]) -> list[tuple[str, re.Pattern[str]]]:
    return [(kind, re.compile(pattern + _FLAG)) for kind, pattern in spellings]


_SPELLINGS = _compiled(
    ("D", rf"{_YEAR}(?P<mark>[-/.]){_PART}(?P=mark){_DAY}{_TIME}"),
    ("unordered", rf"(?P<year>\d\d?)(?P<mark>[-/.]) ?{_PART}(?P=mark) ?(?P<day>[12]\d{{3}}|\d\d){_TIME}"),
    ("Q", rf"{_YEAR}{_GAP}(?:q|qtr|quarter|t|k) ?{_PART}"),
    ("Q", rf"{_YEAR}[- ](?P<part>\d)q"),
    ("Q", rf"(?:q|qtr|quarter|t|k) ?(?P<part>\d){_GAP}{_ANY_YEAR}"),
    ("Q", rf"(?P<part>\d)q{_GAP}{_ANY_YEAR}"),
    ("M", rf"{_YEAR}{_GAP}m{_PART}"),
    ("M", rf"m(?P<part>\d\d){_GAP}{_YEAR}"),
    ("W", rf"{_YEAR}{_GAP}w{_PART}"),
    ("numbered", rf"{_YEAR}[-/:]{_PART}"),
    ("numbered", rf"{_PART}[-/]{_YEAR}"),
    ("M", rf"{_YEAR}{_GAP}{_NAME}"),
    ("M", rf"{_NAME}{_GAP}{_ANY_YEAR}"),
    ("D", rf"{_DAY}(?:st|nd|rd|th)?{_GAP}{_NAME}{_GAP}{_ANY_YEAR}{_TIME}"),
    ("D", rf"{_NAME}{_GAP}{_DAY}(?:st|nd|rd|th)?[-/, ]{{1,2}}{_YEAR}{_TIME}"),
    ("D", rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}"),
)
# These are numbers too, so they count as dates only in a column known to hold dates.
_NUMERIC_SPELLINGS = _compiled(
    ("Y", rf"{_YEAR}(?:\.0)?"),
    ("numbered", rf"{_YEAR}\.?(?P<part>\d\d)"),
    ("numbered", rf"{_PART}\.{_YEAR}"),
    ("D", rf"{_YEAR}(?P<part>\d\d)(?P<day>\d\d)"),
    ("serial", r"(?P<year>[1-7]\d{4})(?:[.,]\d+)?"),
)
_PLAIN_NUMBER = re.compile(r"-?\d*[.,]?\d*")


def is_date(cell: Cell) -> bool:
    """Whether a cell can only be a date."""
    if isinstance(cell, str):
        return not _PLAIN_NUMBER.fullmatch(cell) and _match(cell, numeric=False) is not None
    return isinstance(cell, date)


def stamp_of(cell: Cell) -> Stamp | None:
    """The parts of a cell in a column of dates, where 2024 and 202401 are dates too."""
    if isinstance(cell, date):
        return Stamp("D", cell.year, cell.month, cell.day)
    return _match(text_of(cell), numeric=False) or _match(text_of(cell), numeric=True)


@lru_cache(maxsize=4096)
def _match(text: str, numeric: bool) -> Stamp | None:
    text = " ".join(text.casefold().split())
    for kind, pattern in _NUMERIC_SPELLINGS if numeric else _SPELLINGS:
        if found := pattern.fullmatch(text):
            parts = found.groupdict()
            if "name" in parts and parts["name"] not in MONTHS:
                continue
            part = MONTHS[parts["name"]] if "name" in parts else int(parts.get("part", 1))
            return Stamp(kind, int(parts["year"]), part, int(parts.get("day", 1)))
    return None
