"""What the columns of a file of forecasts hold, told from their names."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from densexplain.common.names import folded, listing
from densexplain.files.formats.sheet import Cell, Sheet, text_of
from densexplain.files.series.cell_values import value_of

# A column with one of these names dates the making of a forecast, which is after the last period with data.
MADE = ("vintage date", "vintage", "survey", "survey date", "forecast date", "made")
_NAMES = {
    "origin": ("origin", "forecast origin", "origin date", "cutoff", *MADE),
    "period": ("period", "target period", "target date", "forecast period", "date", "dateid", "ds", "obs"),
    "horizon": ("horizon", "forecast horizon", "h", "step"),
    "value": ("value", "forecast", "mean", "point"),
    "quantile": ("quantile", "percentile", "level", "tau", "q"),
    "draw": ("draw", "sample", "simulation", "sim", "rep", "replication", "path", "member"),
    "lower": ("lower", "from", "low", "bin lower"),
    "upper": ("upper", "to", "high", "bin upper"),
    "bin": ("bin", "range", "bucket"),
    "probability": ("probability", "prob", "chance"),
    "sd": ("sd", "se", "s.e.", "std", "stdev", "sigma"),
    "series": ("variable", "series"),
    "source": ("source", "model", "forecaster"),
    "metric": ("metric",),
    "frequency": ("frequency", "freq"),
    "weight": ("weight",),
    "unused": ("unique id", "outturn", "outcome", "actual"),
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names}
_EVIEWS_ENDINGS = {" f": "value", " se": "sd"}

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_NUMBERED = re.compile(r"(?P<prefix>[^\d]*?)[ =+]*(?P<number>\d+(?:[., ]\d+)?) ?(?P<percent>%|th|pct)?")
_EXPONENT = re.compile(r"\+?\d(?:[.,]\d+)?e[-+]?\d\d?")
_OF_QUANTILES = re.compile(r"(?:.* )?(?:q|p|quantile|pct|perc|percentile|tau)|x|")
_OF_HORIZONS = re.compile(r"(?:.* )?(?:h|t|horizon|step)")
_OF_DRAWS = re.compile(r"(?:.* )?(?:draws?|sims?|simulation|rep|replication|path|sample|member|d|var|v)")
_BINS = [
    re.compile(pattern.replace("N", _NUMBER))
    for pattern in (
        r"[\[(]?(?P<lower>N|-inf) ?(?:to|-|–|;|, |,(?=[^,]*[\])]$)) ?(?P<upper>N|\+?inf)[\])]?",
        r"(?:<=?|≤|less than|below|under|up to) ?(?P<upper>N)",
        r"(?P<upper>N) or (?:less|lower|below)",
        r"(?:>=?|≥|more than|above|over|at least) ?(?P<lower>N)",
        r"(?P<lower>N)(?: ?\+| or (?:more|higher|above)| and (?:over|above))",
    )
]
# The ECB's survey writes 0.5 to 0.9 as F0_5T0_9, and N for a minus.
_CODED_BIN = re.compile(r"(?:f(?P<lower>n?\d+ \d+))?(?:t(?P<upper>n?\d+ \d+))?")


@dataclass
class Headings:
    """`roles` has the column of each part of a forecast. A file may also spread one part over many columns:
    `spread` is then "quantile", "draw", "horizon" or "bin", and `across` says what each of those stands for.
    """

    row: int
    names: list[str]
    roles: dict[str, int]
    spread: str | None = None
    across: dict[int, Any] = field(default_factory=dict)

    @property
    def dated_when_made(self) -> bool:
        return _plain(self.names[self.roles["origin"]]) in MADE

    def has(self, part: str) -> bool:
        return part in self.roles or part == self.spread


def header_row(sheet: Sheet) -> int | None:
    """The first row that names a column of origins. Titles above it are passed over."""
    for row, cells in enumerate(sheet.top()):
        if "origin" in map(_role, cells) and sum(cell != "" for cell in cells) > 1:
            return row
    return None


def read_headings(sheet: Sheet, row: int) -> Headings:
    names = [text_of(cell) for cell in sheet.rows[row]]
    roles: dict[str, int] = {}
    for column, name in enumerate(names):
        if (role := _role(name)) and roles.setdefault(role, column) != column and role != "unused":
            first = names[roles[role]]
            raise sheet.error(f"both {first!r} and {name!r} would give the {role}. Rename one.", row)
    others = {column: name for column, name in enumerate(names) if name and not _role(name)}
    headings = Headings(row, names, roles, *_spread(sheet, others, roles))
    unread = [name for column, name in others.items() if column not in headings.across]
    if headings.spread:  # beside many columns of values, a mean or a spread only sums them up
        unread += [names[roles.pop(role)] for role in ("value", "sd") if role in roles]
    if unread:
        sheet.note(f"these columns were left out: {listing(unread, 8)}.")
    return headings


def quantile_levels(cells: Sequence[Cell]) -> list[float] | None:
    """The levels that labels such as 0.05, 5%, q05, p97.5 or median stand for, if all of them do.

    Where one is above 1, all are percentages.
    """
    texts = [_plain(cell) for cell in cells]
    texts = [
        f"{value_of(text, ',' if ',' in text else '.'):.15f}" if _EXPONENT.fullmatch(text) else text
        for text in texts
    ]
    found = [_NUMBERED.fullmatch("50%" if text == "median" else text) for text in texts]
    labels = [one for one in found if one and _OF_QUANTILES.fullmatch(one["prefix"].strip())]
    if len(labels) < len(cells) or any(text_of(cell).startswith("-") for cell in cells):
        return None
    numbers = [_level_number(one["number"]) for one in labels]
    percent = any(number > 1 and not one["percent"] for number, one in zip(numbers, labels, strict=True))
    return [
        round(number / 100, 12) if percent or one["percent"] else number
        for number, one in zip(numbers, labels, strict=True)
    ]


def bin_ends(cell: Cell) -> tuple[float, float] | None:
    """The ends of a bin that is labelled as "0 to 1", "<0" or "4+". An open end is infinite."""
    text = folded(text_of(cell)).replace("−", "-").replace("%", "").strip()
    if text and (coded := _CODED_BIN.fullmatch(_plain(cell))):
        ends = {
            end: code and code.replace("n", "-").replace(" ", ".") for end, code in coded.groupdict().items()
        }
    elif found := next(filter(None, (pattern.fullmatch(text) for pattern in _BINS)), None):
        ends = found.groupdict()
    else:
        return None
    lower, upper = (ends.get(end) and float(ends[end].replace(",", ".")) for end in ("lower", "upper"))
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)


def _plain(cell: Cell) -> str:
    return folded(text_of(cell).replace("_", " "))


def _role(cell: Cell) -> str | None:
    name = _plain(cell)
    return _ROLES.get(name) or next(
        (role for end, role in _EVIEWS_ENDINGS.items() if name.endswith(end)), None
    )


def _level_number(digits: str) -> float:
    """Matlab writes the name 0.05 as x0_05, and people write 2.5% and 97.5% as 025 and 975."""
    if re.fullmatch(r"\d{3}", digits) and digits != "100":
        return int(digits) / 10
    return float(re.sub("[, ]", ".", digits))


def _spread(sheet: Sheet, others: dict[int, str], roles: dict[str, int]) -> tuple[str | None, dict[int, Any]]:
    bins = {column: ends for column, name in others.items() if (ends := bin_ends(name))}
    if len(bins) > 1:
        return "bin", bins
    families: dict[str, dict[int, str]] = {}
    for column, name in others.items():
        if found := _NUMBERED.fullmatch(_plain(name)):
            families.setdefault(found["prefix"].strip(), {})[column] = found["number"]
    undated = not {"period", "horizon"} & set(roles)
    prefix, numbers = max(families.items(), key=lambda family: len(family[1]), default=("", {}))
    whole = {column: int(number) for column, number in numbers.items() if number.isdecimal()}
    if numbers and undated and len(whole) == len(numbers) and (not prefix or _OF_HORIZONS.fullmatch(prefix)):
        return "horizon", whole
    if len(numbers) < 2:
        return None, {}
    counted = sorted(whole.values()) in (list(range(first, first + len(numbers))) for first in (0, 1))
    named_as_quantiles = prefix not in ("", "x") and _OF_QUANTILES.fullmatch(prefix)
    in_percent = any("%" in others[column] for column in numbers)
    if _OF_DRAWS.fullmatch(prefix) or (counted and not named_as_quantiles and not in_percent):
        return "draw", numbers
    columns = [column for column, name in others.items() if column in numbers or _plain(name) == "median"]
    levels = quantile_levels([others[column] for column in columns])
    if levels is None or (counted and max(levels) < 0.5):
        raise sheet.error(
            f"it is not clear what the columns {listing([others[column] for column in numbers], 4)} hold. "
            "Name quantiles by their level, as in q0.05 or 5%, draws as in draw1, and horizons as in h1."
        )
    return "quantile", dict(zip(columns, levels, strict=True))
