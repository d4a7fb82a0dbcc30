"""Numbers as people write them: either decimal mark, thousands, currency signs and footnote marks."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from densexplain.files.formats.sheet import Cell, text_of

MISSING = frozenset(
    [
        "",
        ".",
        "..",
        "...",
        "....",
        ".....",
        "......",
        "…",
        "---",
        ":",
        "-",
        "--",
        "–",
        "—",
        "#n/a",
        "#n/a n/a",
        "#na",
        "#nv",
        "<na>",
    ]
) | {"(na)", "n/a", "n.a.", "n.a", "na", "nan", "nd", "null", "none"}

_TIDY = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "\u00a0": " ", "\u202f": " ", "\u2009": " "}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
_PLAIN = re.compile(r"-?[0-9]+([.,][0-9]+)?")
_LONGEST_NUMBER = 80
_TRUTH = {"true": "1", "false": "0"}


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?P<group>[{thousands} '])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
OTHER_MARK = {".": ",", ",": "."}


_CURRENCY = r"[A-Z]{0,3}[$€£¥₹₩₽₺₪₫฿]|USD|EUR|GBP|JPY|CHF|CAD|AUD|CNY|kr\.?|zł|Kč|Rs\.?"
_CURRENCY_SIGN = re.compile(rf"^([-+(]?) ?({_CURRENCY}) ?|(?<=[\d)]) ?({_CURRENCY})(?=\)?$)")
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
# Footnote marks. The letters k, m, b and t are left out since they scale a number, and so is the ³ of 10³.
_MARK = (
    rf"[*†‡§]|(?<!^10)[{SUPERSCRIPTS}ᵃᵇᶜᵈᵉᶠᵖʳᴱᴾᴿ][{SUPERSCRIPTS}⁾)]*|\([a-z]{{1,2}}\)|\(\d\d?\)|\[\w{{1,2}}\]"
    r"|(?<= )\d\d?[)/]|(?<![a-z])(?:[adefprsu]|ep|pe|pr|rp)(?![a-z])"
)
_FOOTNOTE_MARK = re.compile(
    rf"(?<=[\d%)€$£])(?:[ ,]?(?>{_MARK}))+$|^(?:\*+ ?|\([a-z]\) ?|[pre] )(?=[-\d])", re.IGNORECASE
)
# 5A and 1D may be codes or maturities, so they are numbers only in a column known to hold numbers.
_CODE = re.compile(r"\d+[A-Za-z]+")


class Written(NamedTuple):
    """A number as written: its `digits` with the sign in front, and what stood around them."""

    digits: str
    currency: str = ""
    footnote: str = ""


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if not isinstance(cell, str):
        return isinstance(cell, float)
    return bool(cell) and bool(_PLAIN.fullmatch(cell) or (decimal_marks(cell) and not _CODE.fullmatch(cell)))


def is_text(cell: Cell) -> bool:
    """Whether a cell holds something other than a number or a mark for no value."""
    return not is_number(cell) and text_of(cell).casefold() not in MISSING


@lru_cache(maxsize=4096)
def written(text: str) -> Written:
    if _PLAIN.fullmatch(text) or len(text) > _LONGEST_NUMBER:
        return Written(text)
    text, footnote, currency = text.translate(_TIDY), "", ""
    if found := _FOOTNOTE_MARK.search(text):
        text, footnote = text[: found.start()] + text[found.end() :], found[0].strip()
    if found := _CURRENCY_SIGN.search(text):
        text, currency = text[: found.start()] + (found[1] or "") + text[found.end() :], found[2] or found[3]
    text = text.removesuffix("%").strip()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].removesuffix("%")
    text = "-" + text[:-1] if text.endswith("-") else _TRUTH.get(text.casefold(), text)
    return Written(text, currency, footnote)


@lru_cache(maxsize=4096)
def decimal_marks(text: str) -> str:
    """The decimal marks under which `text` is a number."""
    digits, currency, _ = written(text)
    marks = "".join(mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(digits))
    return "." if len(marks) == 2 and "," in digits and currency in ("$", "US$", "£") else marks


def value_of(cell: Cell, mark: str) -> float:
    """A cell's number under the decimal mark `mark`, or NaN if it has none."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, float) else math.nan
    if OTHER_MARK[mark] not in cell and _PLAIN.fullmatch(cell):
        return float(cell.replace(",", "."))
    text = written(cell).digits
    if not _GRAMMARS[mark].fullmatch(text):
        return math.nan
    return float(re.sub(f"[{OTHER_MARK[mark]} ']", "", text).replace(",", "."))
