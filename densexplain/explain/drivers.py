"""From columns and `groups` to the drivers that play the game."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import listing

Groups = Mapping[Any, Any]
Drivers = dict[str, list[Hashable]]


def resolve_drivers(columns: pd.Index, groups: Groups | None) -> Drivers:
    """Each driver's columns, with the drivers in the order of their first column."""
    if groups is not None and not isinstance(groups, Mapping):
        raise TypeError(
            setting("groups")
            + f" is a {type(groups).__name__}; it must map each driver's name to its columns, as in "
            '{"commodities": ["oil", "metals"]}.'
        )
    owners: dict[Hashable, Hashable] = {}
    for name, members in (groups or {}).items():
        for column in _members(name, members, columns):
            if owners.setdefault(column, name) != name:
                raise ValueError(
                    f"Groups {owners[column]!r} and {name!r} overlap in column {column!r}. "
                    "Put it in one of them only."
                )
    drivers: Drivers = {}
    sources: dict[str, tuple[bool, Hashable]] = {}
    for column in columns:
        source = (column in owners, owners.get(column, column))
        name = str(source[1])
        if sources.setdefault(name, source) != source:
            raise ValueError(
                f"Two drivers would be called {name!r}. Rename the group or the column, or add the column "
                "to the group of that name."
            )
        drivers.setdefault(name, []).append(column)
    return drivers


def _members(name: Hashable, members: Any, columns: pd.Index) -> list[Hashable]:
    is_one = isinstance(members, str) or not isinstance(members, Iterable)
    listed = [members] if is_one or (isinstance(members, tuple) and members in columns) else list(members)
    if not listed:
        raise ValueError(f"Group {name!r} is empty. Give it a column, or leave it out.")
    unknown = [column for column in listed if column not in columns]
    if unknown:
        raise ValueError(
            f"Group {name!r} names columns that X does not have: {listing(unknown)}. "
            f"Its columns are {listing(columns)}."
        )
    return listed
