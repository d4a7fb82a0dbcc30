"""The ways in which one cell can spell a day, a longer period, or a part of any year."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from densexplain.files.dates.months import month_of
from densexplain.files.formats.sheet import Cell, text_of


class Stamp(NamedTuple):
    """The parts of a date as written, not yet checked against the calendar.

    `kind` is a frequency letter, or else: "unordered" for 01/02/2024, whose three numbers are kept as
    written; "numbered" for 2024-01, a month or a quarter; "serial" for a spreadsheet's day count;
    "decimal" for 2024.25; "fiscal" for FY2024 or 2023/2024, by its last year; "mean" for 2024M13; a key of
    RANGES for 2024-07-01/P3M, by its first day.
    """

    kind: str
    year: int
    part: int = 1
    day: int = 1
    second: int = 0


# The lengths of ISO 8601's time ranges that are periods, with their frequencies.
RANGES = {
    "1m": "M",
    "2m": "2M",
    "3m": "Q",
    "4m": "4M",
    "6m": "6M",
    "12m": "Y",
    "1y": "Y",
    "7d": "W",
    "1w": "W",
}

_YEAR, _ANY_YEAR = r"(?P<year>[12]\d{3})", r"'?(?P<year>[12]\d{3}|\d\d)"
_PART, _DAY, _NAME = r"(?P<part>\d\d?)", r"(?P<day>\d\d?)", r"(?P<name>[^\W\d]{3,10})\.?"
_GAP = r"[-/.:,_ ]{0,2}"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_TIME = (
    r"(?:[t ](?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)? ?"
    r"(?:(?P<noon>[ap]m)|z|utc|[-+]\d\d:?\d\d)?)?"
)
# A footnote mark, or a letter for provisional, revised, estimated or forecast.
_FLAG = r"(?: ?[*†‡¹²³⁴⁵⁶⁷⁸⁹]+| ?\((?:[a-z]{1,2}|\d)\)|(?: |(?<=\d))[pref]| \d[)/]| ?\[\w+\])?"


def _compiled(*spellings: tuple[str, str]) -> list[tuple[str, re.Pattern[str]]]:
    return [(kind, re.compile(pattern + _FLAG)) for kind, pattern in spellings]


_SPELLINGS = _compiled(
    ("D", rf"{_YEAR}(?P<mark>[-/.]){_PART}(?P=mark){_DAY}{_TIME}"),
    ("D", rf"{_YEAR}-{_PART}-{_DAY}(?:t00:00(?::00)?z?)?/p1d"),
    *((length, rf"{_YEAR}-{_PART}-{_DAY}(?:t00:00(?::00)?z?)?/p{length}") for length in RANGES),
    ("unordered", rf"(?P<year>\d\d?)(?P<mark>[-/.]) ?{_PART}(?P=mark) ?(?P<day>[12]\d{{3}}|\d\d){_TIME}"),
    ("Q", rf"{_YEAR}{_GAP}(?:q|qtr|quarter|t|k) ?{_PART}"),
    ("Q", r"(?P<year>\d\d) ?q(?P<part>\d)"),
    ("Q", rf"{_YEAR}[- ](?P<part>\d)q"),
    ("Q", rf"(?:q|qtr|quarter|t|k) ?(?P<part>\d){_GAP}{_ANY_YEAR}"),
    ("Q", rf"(?P<part>\d)q{_GAP}{_ANY_YEAR}"),
    ("M", rf"{_YEAR}{_GAP}mm?{_PART}"),
    ("M", rf"{_YEAR}[年년] ?{_PART}[月월]"),
    ("D", rf"{_YEAR}[年년] ?{_PART}[月월] ?{_DAY}[日일]"),
    ("M", rf"m(?P<part>\d\d){_GAP}{_YEAR}"),
    ("W", rf"{_YEAR}{_GAP}w{_PART}"),
    ("H", rf"{_YEAR}{_GAP}(?:h|s|hy|hj) ?0?(?P<part>\d)"),
    ("H", rf"(?:h|s|hy|hj)(?P<part>[12]){_GAP}{_YEAR}"),
    ("H", rf"(?P<part>[12])h{_GAP}{_ANY_YEAR}"),
    ("Y", rf"{_YEAR}[- ]?a0?1"),
    ("Y", rf"{_YEAR} \[yr\d{{4}}\]"),
    ("mean", rf"{_YEAR} annual(?: average)?"),
    ("fiscal", rf"(?:fy ?)?(?P<start>[12]\d{{3}}) ?[-/–] ?{_YEAR}"),
    ("fiscal", r"(?:fy ?|(?=\d+–))(?P<start>[12]\d{3}|\d\d)[-/–](?P<year>\d\d)"),
    ("fiscal", rf"fy ?{_ANY_YEAR}"),
    ("numbered", rf"{_YEAR}[-/:]{_PART}"),
    ("numbered", rf"{_PART}[-/]{_YEAR}"),
    ("M", rf"{_YEAR}{_GAP}{_NAME}"),
    ("M", rf"{_NAME}{_GAP}{_ANY_YEAR}"),
    ("D", rf"{_WEEKDAY}{_DAY}(?:st|nd|rd|th)?{_GAP}{_NAME}{_GAP}{_ANY_YEAR}{_TIME}"),
    ("D", rf"{_WEEKDAY}{_NAME}{_GAP}{_DAY}(?:st|nd|rd|th)?[-/, ]{{1,2}}{_YEAR}{_TIME}"),
    ("D", rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}"),
)
# These are numbers too, so they count as dates only in a column known to hold dates.
_NUMERIC_SPELLINGS = _compiled(
    ("Y", rf"{_YEAR}(?:\.0)?"),
    ("numbered", rf"{_YEAR}(?P<part>\d\d)"),
    ("decimal", rf"{_YEAR}[.,]\d+"),
    ("numbered", rf"{_PART}\.{_YEAR}"),
    ("D", rf"{_YEAR}(?P<part>\d\d)(?P<day>\d\d)"),
    ("serial", r"(?P<year>[1-7]\d{4})(?:[.,]\d+)?"),
)
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_YEAR_AND_SEASON = _compiled(
    ("", rf"{_YEAR}[-/.:,_ ]{{1,2}}(?P<season>.+?)"), ("", rf"(?P<season>.+?)[-/.:,_ ]{{1,2}}{_YEAR}")
)
_SPACES = bytes.maketrans(b"-/.:T", b" " * 5)
_DAY_SHAPE = re.compile(rb"(?:0000([-/.])00?\1(?:00?)|00?([-/.])00?\2(?:0000))(?:[ T]00?:00(?::00)?)?")
# A letter, the words and the codes that stand for it, and how many there are in a year.
_SEASONS = (
    ("M", "month|monat|mois", "m", 12),
    ("Q", "q|qtr|quarter|quartal|quart|trimestre", "t|k", 4),
    ("H", "half|halbjahr|halbjh?|semester|semestre", "h|s", 2),
)
_CODED_SEASONS = {"i": "Q1", "ii": "Q2", "iii": "Q3", "iv": "Q4"} | dict.fromkeys(
    ["m13", "q05", "s03", "a01", "annual", "year", "jahr", "average", "annual average"], "M13"
)
_PLAIN_NUMBER = re.compile(r"-?\d*[.,]?\d*")


def is_date(cell: Cell) -> bool:
    """Whether a cell can only be a date."""
    if isinstance(cell, str):
        return not _PLAIN_NUMBER.fullmatch(cell) and _match(cell, False) is not None
    return isinstance(cell, date)


def stamp_of(cell: Cell) -> Stamp | None:
    """The parts of a cell in a column of dates, where 2024 and 202401 are dates too."""
    if isinstance(cell, date):
        second = 3600 * cell.hour + 60 * cell.minute + cell.second if isinstance(cell, datetime) else 0
        return Stamp("D", cell.year, cell.month, cell.day, second)
    text = cell if isinstance(cell, str) else text_of(cell)
    return _match(text, False) or _match(text, True)


def year_of(cell: Cell) -> int | None:
    """The year in a cell that holds nothing more."""
    stamp = stamp_of(re.sub(r"[.,]0+$", "", text_of(cell)))
    return stamp.year if stamp and stamp.kind == "Y" else None


def plain_days(cells: Sequence[Cell]) -> np.ndarray | None:
    """A row of numbers for each cell, if all are text such as 2024-01-31 12:00 or all such as 1/31/2024.

    Those are read at once, where other spellings take a search for each cell.
    """
    try:
        text = "\n".join(cells).encode()  # type: ignore[arg-type]
    except TypeError:
        return None
    shapes = set(text.translate(_ZEROS).split(b"\n"))
    if not all(map(_DAY_SHAPE.fullmatch, shapes)) or text.count(b"\n") != len(cells) - 1:
        return None
    if len({(shape.startswith(b"0000"), shape.count(b":")) for shape in shapes}) > 1:
        return None
    numbers = np.fromstring(text.translate(_SPACES), np.int64, sep=" ").reshape(len(cells), -1)
    years = numbers[:, :3].max(axis=1)
    return numbers if years.min() >= 1000 and years.max() < 3000 else None


def season_of(cell: Cell, *, coded: bool = False) -> str | None:
    """A part of a year with no year to it, as "M1", "Q1" or "H1". The year's mean is "M13".

    M1, S1 and IV may be other things, and count only if `coded`.
    """
    text = re.sub(rf"{_FLAG}$", "", " ".join(str(cell).casefold().split()), count=1).removesuffix(".")
    if text.isalpha() and (month := month_of(text)):
        return f"M{month}"
    if coded and text in _CODED_SEASONS:
        return _CODED_SEASONS[text]
    for letter, words, codes, most in _SEASONS:
        word = f"{words}|{codes}" if coded else words
        found = re.fullmatch(rf"(?:{word})[ .]?(\d\d?)|(\d\d?)(?:st|nd|rd|th|\.)? ?(?:{word})", text)
        if found and 1 <= (number := int(found[1] or found[2])) <= most:
            return f"{letter}{number}"
    return None


@lru_cache(maxsize=2**16)
def _match(text: str, numeric: bool) -> Stamp | None:
    text = " ".join(text.casefold().split())
    for kind, pattern in _NUMERIC_SPELLINGS if numeric else _SPELLINGS:
        if found := pattern.fullmatch(text):
            parts = found.groupdict()
            year = int(parts["year"])
            part = month_of(parts["name"]) if "name" in parts else int(parts.get("part", 1))
            if part is None:
                continue
            if start := parts.get("start"):
                if (int(start) + 1 - year) % (100 if year < 100 else 10_000):
                    continue
                year = int(start) + 1 if len(start) == 4 else year
            if (kind, part) == ("M", 13):
                return Stamp("mean", year)
            return Stamp(kind, year, part, int(parts.get("day", 1)), _second(parts))
    if numeric:
        return None
    # As in "2024 IV" and "1st quarter 2024".
    for _, pattern in _YEAR_AND_SEASON:
        found = pattern.fullmatch(text)
        if found and (season := season_of(found["season"], coded=True)) and season != "M13":
            return Stamp(season[0], int(found["year"]), int(season[1:]))
    # A code with its label, as in "2024-Q1: Q1 2024".
    code, colon, label = text.partition(":")
    if colon and (stamp := stamp_of(code)) and stamp == stamp_of(label):
        return stamp
    return None


def _second(parts: dict[str, str]) -> int:
    if not parts.get("hour"):
        return 0
    hour = int(parts["hour"])
    if parts["noon"]:
        hour = hour % 12 + 12 * (parts["noon"] == "pm")
    return 3600 * hour + 60 * int(parts["minute"]) + int(parts["second"] or 0)
