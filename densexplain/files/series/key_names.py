"""Naming the series of a long sheet after their keys."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from densexplain.files.layouts import headings

_CODE_AND_LABEL = re.compile(r"(?P<code>[\w.@$-]+) ?: ?(?P<label>\S.*)")


class Field(NamedTuple):
    """A column that is fixed within each series, and its text for each.

    `is_key` if it was needed to tell the series apart, and `is_code` if it holds numeric codes.
    """

    column: int
    heading: str
    texts: tuple[str, ...]
    is_key: bool
    is_code: bool


def names_from_keys(fields: Sequence[Field], count: int) -> list[list[str]]:
    """Each series' name, from the fewest fields that tell it from the others, and then its other names."""
    chosen: list[Field] = []
    for field in sorted(fields, key=_rank):
        if _distinct([*chosen, field]) > _distinct(chosen):
            chosen.append(field)
    for field in chosen[::-1]:
        if _distinct(set(chosen) - {field}) == count:
            chosen.remove(field)
    # The only series at its frequency still has to be told from the file's others.
    chosen = sorted(chosen) or [f for f in fields if f.is_key and f.heading not in headings.FREQUENCY]
    spellings = [[_part(_label_of(f, fields), "label") for f in chosen], [_part(f, "code") for f in chosen]]
    spellings += [[_part(f, part)] for f in fields if _distinct([f]) == count for part in ("code", "label")]
    return [
        list(dict.fromkeys(" ".join(filter(None, (texts[one] for texts in parts))) for parts in spellings))
        for one in range(count)
    ]


def _rank(field: Field) -> int:
    """Lower for a better name."""
    if field.is_code or field.heading in headings.FLAGS:
        return 3 if field.is_key else 4
    return 2 if field.heading in headings.CATALOGUE_ENTRIES else int(field.heading in headings.UNITS)


def _distinct(fields: Iterable[Field]) -> int:
    return len(set(zip(*(field.texts for field in fields), strict=True))) or 1


def _label_of(code: Field, fields: Sequence[Field]) -> Field:
    """A column of codes often has their labels next to it."""

    def is_words(field: Field) -> bool:
        return all(field.texts) and any(text != text.upper() for text in field.texts)

    for label in fields:
        if label.column == code.column + 1 and _rank(label) < 3 and is_words(label) and not is_words(code):
            return label if _distinct([code]) == _distinct([label]) == _distinct([code, label]) else code
    return code


def _part(field: Field, part: str) -> Sequence[str]:
    """Of "DE: Germany", the "code" or the "label", if that is enough to tell the texts apart."""
    found = [_CODE_AND_LABEL.fullmatch(text) for text in field.texts]
    # "Prices: food" has a word before its colon, and no code.
    parts = [one[part] for one in found if one and not re.search("[a-z]{3}", one["code"])]
    return parts if len(parts) == len(found) and len(set(parts)) == len(set(field.texts)) else field.texts
