"""What the usual headings say that a column, or a row above the data, holds."""

import re

from densexplain.common.names import folded
from densexplain.files.dates.spellings import is_date
from densexplain.files.formats.sheet import Cell, text_of

YEAR_NAMES = {"year", "yr", "jahr", "année", "annee", "año", "anno"}
# What comes between a year and the number in such a column, from the finest.
PART_NAMES = (
    dict.fromkeys(["month", "monat", "mois", "mes", "mese"], "M")
    | {"week": "W"}
    | dict.fromkeys(["quarter", "qtr", "quartal", "trimestre"], "Q")
    | dict.fromkeys(["half", "half-year", "semester", "halbjahr"], "H")
    | {"period": ":"}
)


class Headings:
    """The headings that fit a pattern, in any letter case. In "GEO: Country", the code is what counts."""

    def __init__(self, pattern: str) -> None:
        self._pattern = re.compile(pattern)

    def __contains__(self, cell: Cell) -> bool:
        if not isinstance(cell, str):
            return False
        coded = re.match(r"[A-Z][A-Z\d_]+(?= ?: ?\w)", cell)
        return bool(self._pattern.fullmatch(folded(coded[0] if coded else cell)))


_WEEKS = (
    r"(?:(?:iso|epi|calendar)[ _]?)?(?:(?:year|yr)[-_/ ]?)?(?:week|wk)"
    r"|y{2,4}ww|(?:kalender)?woche|semaine|semana"
)
WEEKS = Headings(_WEEKS)
DATES = Headings(
    r"(?:(?:observation|obs|time|ref|reference|decimal)[ _]?)?(?:dates?|period)|sasdate|time|datum|fecha"
    r"|p[ée]riode(?: de référence)?|zeit(?:raum)?|day|yyyy(?:mm|q)(?:dd)?"
    r"|(?:fiscal|financial|decimal)[ _]year|fy|week[ _](?:end|start|begin|commenc|of)\w*|"
    + f"{_WEEKS}|"
    + "|".join(YEAR_NAMES | set(PART_NAMES))
)
# SDMX, the statistical offices' standard for exchanging data, fixes these two.
STANDARD_DATES = Headings(r"time_period")
STANDARD_VALUES = Headings(r"obs_?value")
VALUES = Headings(r"(?:obs(?:ervation)?|data|original)?[ _.]?value|wert|valeur|valor|valore")
# The vintage that a figure came out in, and the last one that it held in.
_VINTAGES = (
    r"vintage(?:[ _.]?(?!end)\w+)?|real[ _]?time[ _](?:start|date|period)|valid[ _]from|edition|edi"
    r"|(?:release|publication|pub|revision|as[ _]?of)[ _.]?date|as[ _]?of|published(?:[ _](?:on|at))?"
)
_VINTAGE_ENDS = r"(?:vintage|real[ _]?time)[ _]end|valid[ _](?:to|until)"
VINTAGES, VINTAGE_ENDS = Headings(_VINTAGES), Headings(_VINTAGE_ENDS)
# When a figure was published or fetched, as against the period that it is for.
TIME_STAMPS = Headings(
    r"(?:.*[ _])?(?:last)?(?:updated?|modified|extracted|retrieved|downloaded)(?:[ _].*)?|stand(?: vom)?"
    rf"|(?:extraction|download)[ _]date|(?:realtime|vintage|embargo)(?:[ _].*)?|{_VINTAGES}|{_VINTAGE_ENDS}"
)
# How far a period lies from its vintage.
HORIZONS = Headings(r"(?:.*[ _])?(?:horizon|lead|lag|steps?|ahead|h)")
# Remarks on single values.
FLAGS = Headings(
    r"(?:.*[ _])?(?:flags?|footnotes?|comments?|remarks?|notes?)(?:[ _].*)?|value_q|.*__q"
    r"|decimals|action|terminated"
    r"|(?:(?:obs|observation|conf|confidentiality|data|value)[ _])?status(?: \(.*\))?|obs_(?!value).*"
    r"|observation (?:conf|pre).*|confidentiality.*|pre.break.*|break"
)
# What tells one series from another, even where it is a number.
IDENTIFIERS = Headings(
    r"(?:.*[ _.])?(?:id|key|code|vector|coordinate)(?: \(\w+\))?|(?:series|country|ifs|c)_?(?:id|code)?"
    r"|geo|ref_area|area|location|region|entity|indicator|variable|item|ticker"
)
# These tell series apart too, but make poor names.
CATALOGUE_ENTRIES = Headings(
    r"(?:time ?series[ _])?key|series.*|vector|vecteur|coordinate|coordonnée|dguid"
    r"|title.*|structure.*|dataflow"
)
FREQUENCY = Headings(r"(?:time )?freq.*")
UNITS = Headings(r"(?:.*[ _])?(?:units?|uom|scalar|scale)(?:[ _].*)?|base[ _]per(?:iod)?")
# Labels of the rows that describe each series, between its name and its values.
PROPERTIES = Headings(
    r"(?:sources?|quelle|comments?|kommentar|units?|einheit|dimension|(?:unit )?multiplier|decimals|currency"
    r"|dezimalstellen|frequency|frequenz|time format.*|format der .*|notes?|methodi?k?)(?: \(.*\))?:?"
)
_TIME_STAMP = re.compile(r"\d{1,4}([-./])\d\d?\1\d{2,4}(?P<time>[ T,/]+\d\d?:\d\d)?")


def describes(heading: Cell) -> bool:
    """Whether a column says something about a series or its values, even if it does so in numbers."""
    return heading in IDENTIFIERS or heading in FLAGS or heading in UNITS


def is_time_stamp(cell: Cell) -> bool:
    """Whether a cell is a date, a date and a time with words around them, or as in "Updated: 1.2.2024"."""
    text = text_of(cell)
    found = _TIME_STAMP.search(text)
    return is_date(cell) or bool(
        found and (found["time"] or text[: found.start()].strip(": ") in TIME_STAMPS)
    )
