"""Dates such as 2005-06, 2024:1 and 1871.1, whose meaning only the whole column can show."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

from densexplain.common.messages import setting
from densexplain.files.dates.spellings import Stamp
from densexplain.files.formats.sheet import Cell, Sheet, text_of
from densexplain.files.layouts.headings import WEEKS

_DECIMAL = re.compile(r"([12]\d{3})(?:[.,](\d+))?")
_TWO_YEARS = re.compile(r"\d{4}[-/]\d\d(?!\d).*")
_YEAR_AND_WEEK = re.compile(r"((?:19|20)\d\d)[-/:]?(\d\d?)")
_PER_YEAR = {"Y": 1, "H": 2, "Q": 4, "M": 12}


def settled(
    sheet: Sheet, cells: Mapping[int, Cell], stamps: dict[int, Stamp], freq: str | None, heading: str
) -> dict[int, Stamp]:
    """`stamps`, by row, with none left of the kinds "decimal" and "numbered"."""
    kinds = {stamp.kind for stamp in stamps.values()}
    if weeks := _weeks(sheet, {row: text_of(cells[row]) for row in stamps}, freq == "W" or heading in WEEKS):
        return weeks
    if kinds == {"Y"} and heading in WEEKS:
        row = next(iter(stamps))
        raise sheet.error(
            f"{text_of(cells[row])!r} under {heading!r} is no week. Write it as in 2024-W05.", row
        )
    if kinds == {"serial"} and all(re.fullmatch(r"(19|20)\d\d[1-4]", text_of(c)) for c in cells.values()):
        return {row: Stamp("Q", *divmod(stamp.year, 10)) for row, stamp in stamps.items()}
    if "decimal" in kinds:
        texts = {row: text_of(cells[row]) for row, stamp in stamps.items() if stamp.kind in ("decimal", "Y")}
        found = decimal_years(list(texts.values()))
        if found is None:
            row = next(row for row, stamp in stamps.items() if stamp.kind == "decimal")
            raise sheet.error(
                f"dates such as {texts[row]!r} do not all fall on months, quarters or half-years, or do so "
                "in more than one way. Write them as in 2024-01.",
                row,
            )
        stamps = stamps | dict(zip(texts, found, strict=True))
    numbered = {row: stamp for row, stamp in stamps.items() if stamp.kind == "numbered"}
    if not numbered:
        return stamps
    texts = {row: text_of(cells[row]) for row in numbered}
    if _are_fiscal_years(sheet, texts, numbered, freq):
        return stamps | {row: Stamp("fiscal", stamp.year + 1) for row, stamp in numbered.items()}
    kind = "Q" if _are_quarters(sheet, texts, numbered, freq) else "M"
    return stamps | {row: stamp._replace(kind=kind) for row, stamp in numbered.items()}


def _weeks(sheet: Sheet, texts: Mapping[int, str], announced: bool) -> dict[int, Stamp] | None:
    """Codes such as 202405 as a year and its week, if that is `announced` or they run on well past 12."""
    found = [_YEAR_AND_WEEK.fullmatch(text) for text in texts.values()]
    stamps = [Stamp("W", int(one[1]), int(one[2])) for one in found if one]
    if not stamps or len(stamps) < len(found) or max(stamp.part for stamp in stamps) > 53:
        return None
    # Fiscal years such as 2019-20 have one code a year, and a spreadsheet's day counts have five digits.
    late = Counter(stamp.year for stamp in set(stamps) if stamp.part > 13)
    padded = all(one and len(one[2]) == 2 for one in found)
    if not (announced or (padded and max(late.values(), default=0) > 2)):
        return None
    sheet.note(
        f"codes such as {next(iter(texts.values()))!r} were read as a year and its ISO week, which runs from "
        "Monday to Sunday. If the weeks are counted otherwise, write the last day of each."
    )
    return dict(zip(texts, stamps, strict=True))


def decimal_years(texts: Sequence[str], *, consecutive: bool = False) -> list[Stamp] | None:
    """Years with a fraction, or with a month or quarter after the point, read so as to leave fewest gaps."""
    found = [_DECIMAL.fullmatch(text) for text in texts]
    if not all(found):
        return None
    dates = [(int(one[1]), one[2] or "") for one in found if one]
    readings = [_fractions(dates, kind, middle) for kind in _PER_YEAR for middle in (0.0, 0.5)]
    # A spreadsheet drops the last zero of 1871.10.
    for width in (2, 1):
        parts = [int(digits.ljust(width, "0")) if digits.strip("0") else 0 for _, digits in dates]
        if max(parts) <= 12 and not (width == 1 and any(digits.startswith("0") for _, digits in dates)):
            pairs = zip(dates, parts, strict=True)
            readings.append([Stamp("numbered", y, part) if part else Stamp("Y", y) for (y, _), part in pairs])
    best = max(filter(None, readings), key=_coverage, default=None)
    if best is None or (consecutive and (_coverage(best) < 0.9 or len(set(best)) < len(best))):
        return None
    # Unpadded months in a spreadsheet: 1990.1 is both January and October.
    twice = ("1" in (digits := {d for _, d in dates})) and {"9", "11"} <= digits and "10" not in digits
    return None if twice else best


def _fractions(dates: list[tuple[int, str]], kind: str, middle: float) -> list[Stamp] | None:
    """The periods that start at these times or, with a `middle` of a half, have their middle there."""
    count = _PER_YEAR[kind]
    # Rounding or cutting digits off, and months of unequal length, move a date a little.
    slack = min(0.21, count * (10.0 ** -max(len(digits) for _, digits in dates) + 0.008))
    places = [count * float(f"0.{digits}") - middle for _, digits in dates]
    if any(abs(place - round(place)) > slack or not 0 <= round(place) < count for place in places):
        return None
    stamps = [Stamp(kind, year, round(place) + 1) for (year, _), place in zip(dates, places, strict=True)]
    return stamps if len(set(stamps)) == len({(year, d.rstrip("0")) for year, d in dates}) else None


def _coverage(stamps: list[Stamp]) -> float:
    kind = next((stamp.kind for stamp in stamps if stamp.kind != "Y"), "Y")
    count = _PER_YEAR.get(kind) or (4 if max(stamp.part for stamp in stamps) <= 4 else 12)
    places = {stamp.year * count + stamp.part for stamp in stamps if stamp.kind == kind}
    return len(places) / (max(places) - min(places) + 1)


def _are_fiscal_years(
    sheet: Sheet, texts: Mapping[int, str], stamps: Mapping[int, Stamp], freq: str | None
) -> bool:
    """Whether 2005-06 is a year. As months, two such dates would be thirteen months apart."""
    fitting = {
        row
        for row, stamp in stamps.items()
        if stamp.part == (stamp.year + 1) % 100 and _TWO_YEARS.fullmatch(texts[row])
    }
    if len(fitting) < len(stamps):
        if len(fitting) > max(2, len(stamps) / 2) and len({stamps[row].year for row in fitting}) > 2:
            row = next(row for row in stamps if row not in fitting)
            raise sheet.error(
                f"{texts[row]!r} is not a fiscal year, as the other dates are. Correct it.", row
            )
        return False
    row, stamp = next(iter(stamps.items()))
    if len(set(stamps.values())) > 1 or not 1 <= stamp.part <= 12:
        return True
    if freq is None:
        choice = setting("freq", "M") + " or " + setting("freq", "Y")
        raise sheet.error(f"{texts[row]!r} may be a month or a fiscal year. Pass " + choice + ".", row)
    return freq == "Y"


def _are_quarters(
    sheet: Sheet, texts: Mapping[int, str], stamps: Mapping[int, Stamp], freq: str | None
) -> bool:
    """Whether the 1 in 2024-1 is a quarter."""
    if max(stamp.part for stamp in stamps.values()) > 4:
        return False
    if freq is not None:
        return freq == "Q"
    # 2024-01 to 2024-03 are plainly months, and 2023:1 to 2024:4 quarters.
    padded = not any(re.search(r"\b\d\b", text) for text in texts.values())
    if padded and len({stamp.year for stamp in stamps.values()}) == 1:
        return False
    places = sorted({4 * stamp.year + stamp.part for stamp in stamps.values()})
    if not padded and len(places) > 4 and all(later - earlier == 1 for earlier, later in pairwise(places)):
        return True
    row = next(iter(stamps))
    choice = setting("freq", "Q") + " or " + setting("freq", "M")
    raise sheet.error(
        f"{texts[row]!r} may be a quarter or a month, as no date counts past 4. Pass " + choice + ".", row
    )
