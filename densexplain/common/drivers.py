"""From columns and `groups` to the drivers that play the game."""

from collections.abc import Container, Hashable, Mapping
from typing import Any

import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import listing, several

Groups = Mapping[Any, Any]
Drivers = dict[str, list[Hashable]]


def resolve_drivers(columns: pd.Index, groups: Groups | None) -> Drivers:
    """Each driver's columns, with the drivers in the order of their first column."""
    owners: dict[Hashable, Hashable] = {}
    for name, members in checked_groups(groups).items():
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


def checked_groups(groups: Any) -> Groups:
    if not isinstance(groups, Mapping | None):
        raise TypeError(
            setting("groups")
            + f" is a {type(groups).__name__}; it must map each driver's name to its columns, as in "
            + setting("groups", {"commodities": ["oil", "metals"]})
            + "."
        )
    return groups or {}


def members_of(given: Any, known: Container[Any]) -> tuple[Any, ...]:
    """A group's members. A tuple may be the label of one column."""
    return (given,) if isinstance(given, tuple) and given in known else several(given)


def _members(name: Hashable, members: Any, columns: pd.Index) -> tuple[Hashable, ...]:
    listed = members_of(members, columns)
    if not listed:
        raise ValueError(f"Group {name!r} is empty. Give it a column, or leave it out.")
    unknown = [column for column in listed if not (isinstance(column, Hashable) and column in columns)]
    if unknown:
        raise ValueError(
            f"Group {name!r} names columns that X does not have: {listing(unknown)}. "
            f"Its columns are {listing(columns)}."
        )
    return listed
