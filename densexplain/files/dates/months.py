"""The names of the months in any language, from Babel's tables (the Unicode CLDR)."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from densexplain.common.periods import MONTH_CODES

# A single cell is read in these. Other languages take a whole column, since they disagree with each other:
# listopad is October in Croatian and November in Polish.
_COMMON = ("en", "de", "fr", "es", "it")
_PUNCTUATION = r"[-/.,:_'’ ]"


def plain(text: str) -> str:
    """Lower case, without the accents of Latin, Greek and Cyrillic letters, which capitals often lack."""
    return re.sub("[\u0300-\u036f\u200e\u200f]", "", unicodedata.normalize("NFKD", text.casefold()))


def words_in(text: str) -> list[str]:
    return re.sub(rf"\d|{_PUNCTUATION}", " ", plain(text)).split()


def month_of(word: str) -> int | None:
    """The month that a word, or its first three or more letters, names in a common language."""
    return _common_names().get(word if word.isascii() and word.islower() else plain(word))


@cache
def _common_names() -> dict[str, int]:
    names = [pair for code in _COMMON for pair in _names(_locale(code))]
    german = [(name, month) for name, month in _names(_locale("de")) if "ä" in name.casefold()]
    # An umlaut is also typed as "ae", and left out of the short form "Mrz".
    names += [(name.replace("ä", typed), month) for name, month in german for typed in ("ae", "")]
    return _with_short_forms(pair for pair in names if len(pair[0]) > 2)


@dataclass(frozen=True)
class Language:
    """`code` is Babel's, such as "pt" or "de_AT"."""

    code: str
    names: tuple[tuple[str, int], ...]

    @cached_property
    def months(self) -> dict[str, int]:
        return _with_short_forms(self.names)

    @cached_property
    def _any_month(self) -> re.Pattern[str]:
        """Names may hold digits, as 1月 does."""
        names = sorted(self.months, key=len, reverse=True)
        guarded = (
            r"(?<!\d)" * name[0].isdigit() + re.escape(name) + r"(?!\d)" * name[-1].isdigit()
            for name in names
        )
        return re.compile(rf"(?<![^\W\d_])(?:{'|'.join(guarded)})(?![^\W\d_])")

    @cached_property
    def _fillers(self) -> set[str]:
        """The other words in its dates: weekdays, and those in "1 de maio de 2024" or "май 2024 г."."""
        locale = _locale(self.code)
        patterns = [*locale.date_formats.values(), locale.datetime_skeletons.get("yMMMM", "")]
        literals = [re.sub(r"%\(\w+\)s", " ", getattr(pattern, "format", "")) for pattern in patterns]
        weekdays = [
            name for width in ("wide", "abbreviated") for name in locale.days["format"][width].values()
        ]
        return {word for text in (*literals, *weekdays) for word in words_in(text)}

    def in_english(self, text: str) -> str | None:
        """A month, alone or in a date, as "2024 Jan" or "5 Jan 2024". None for any other text."""
        text = plain(text)
        # A weekday's short form may be a month's too, and comes first.
        *_, found = None, *self._any_month.finditer(text)
        if found is None:
            return None
        before, after = text[: found.start()], text[found.end() :]
        if not self._fillers.issuperset(words_in(f"{before} {after}")):
            return None
        first, last = ([f"{int(n):0{len(n)}}" for n in re.findall(r"\d+", part)] for part in (before, after))
        return " ".join([*first, MONTH_CODES[self.months[found[0]] - 1].title(), *last])


def languages_with(words: Iterable[str]) -> list[Language]:
    """Those that have the most of `words` in their months' names. The first call takes about a second."""
    wanted = set(words)
    counts = {language: len(wanted & own) for language, own in _every_language().items()}
    most = max(counts.values())
    return [language for language, count in counts.items() if count and count >= most - 1]


@cache
def _every_language() -> dict[Language, set[str]]:
    from babel.localedata import locale_identifiers

    by_names: dict[tuple[tuple[str, int], ...], Language] = {}
    for code in sorted(locale_identifiers(), key=lambda code: (len(code), code)):
        names = tuple(_names(_locale(code)))
        by_names.setdefault(names, Language(code, names))
    return {one: {word for name in one.months for word in words_in(name)} for one in by_names.values()}


def _locale(code: str) -> Any:
    import babel

    return babel.Locale.parse(code, resolve_likely_subtags=False)


def _names(locale: Any) -> list[tuple[str, int]]:
    """Long and short, and both as they stand in a date and alone, which differs in Slavic languages."""
    return [
        (name, month)
        for context in ("format", "stand-alone")
        for width in ("wide", "abbreviated")
        for month, name in locale.months[context][width].items()
        if not name.isdigit()
    ]


def _with_short_forms(names: Iterable[tuple[str, int]]) -> dict[str, int]:
    """Each name, and each start of one, from three letters on, that only one month has."""
    whole = {plain(name).rstrip("."): month for name, month in names}
    starts = defaultdict(set)
    for name, month in whole.items():
        for length in range(3, len(name)) if name.isalpha() else ():
            starts[name[:length]].add(month)
    return {start: min(months) for start, months in starts.items() if len(months) == 1} | whole
