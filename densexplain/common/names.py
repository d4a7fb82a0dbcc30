"""Finding the column, sheet or option that a user named."""

import difflib
import unicodedata
from collections.abc import Hashable, Iterable
from typing import Any


def folded(name: Any) -> str:
    """`name` without regard to letter case, spacing and how accents are encoded."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).split()).casefold()


def find_name(wanted: Any, names: Iterable[Hashable], what: str, owner: str) -> Any:
    """The one of `names` that is `wanted`, in any letter case. `what` and `owner` word the error."""
    names = list(names)
    if wanted in names:
        return names[names.index(wanted)]
    alike = [name for name in names if folded(name) == folded(wanted)]
    if len(alike) == 1:
        return alike[0]
    spellings = {folded(name): name for name in names}
    close = alike or [spellings[match] for match in difflib.get_close_matches(folded(wanted), spellings, 1)]
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    raise ValueError(
        f"There is no {what} {wanted!r} in " + owner + f".{hint} Choose from {listing(names, 12)}."
    )


def find_columns(wanted: Any, columns: Iterable[Hashable], owner: str) -> list[Any]:
    """The columns that `wanted` names, which may be one name or several."""
    columns = list(columns)
    found = [find_name(name, columns, "column", owner) for name in several(wanted)]
    return list(dict.fromkeys(found))


def listing(names: Iterable[Any], most: int = 20) -> str:
    """Names for an error message."""
    shown = [repr(str(name)) if isinstance(name, str) else str(name) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def several(given: Any) -> tuple[Any, ...]:
    """An argument that takes one thing or several. A text is one thing."""
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
