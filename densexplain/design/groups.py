"""From the groups that a user names to drivers made of a design's columns."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from densexplain.common.messages import setting
from densexplain.common.names import find_name

Columns = list[Hashable]


def grouped(
    columns: Columns, series: Mapping[Hashable, Columns], defaults: Mapping[str, Columns], groups: Any
) -> dict[str, Columns]:
    """Each driver's columns, in order. A default group holds unless `groups` takes from it."""
    if not isinstance(groups, Mapping | None):
        raise TypeError(
            setting("groups")
            + " maps each driver's name to its columns, as in "
            + setting("groups", {"prices": ["oil", "food"]})
            + "."
        )
    meanings: dict[Any, Columns] = {**defaults, **series, **{column: [column] for column in columns}}
    owners: dict[Hashable, str] = {}
    for name, members in (groups or {}).items():
        is_one = not isinstance(members, Iterable) or isinstance(members, str)
        listed = [members] if is_one or (isinstance(members, tuple) and members in meanings) else members
        try:
            found = [find_name(member, meanings, "column", "the data") for member in listed]
        except ValueError as error:
            raise ValueError(f"Group {name!r} names what the design does not have. {error}") from None
        if not (taken := [column for member in found for column in meanings[member]]):
            raise ValueError(f"Group {name!r} is empty. Give it a column, or leave it out.")
        for column in taken:
            if owners.setdefault(column, str(name)) != str(name):
                raise ValueError(
                    f"Groups {owners[column]!r} and {name!r} overlap in column {column!r}. "
                    "Put it in one of them only."
                )
    for name, members in defaults.items():
        if owners.keys().isdisjoint(members):
            owners |= dict.fromkeys(members, name)
    drivers: dict[str, Columns] = {}
    for column in columns:
        drivers.setdefault(owners.get(column, str(column)), []).append(column)
    for name, members in drivers.items():
        if len(members) > 1 and not all(column in owners for column in members):
            raise ValueError(
                f"Two drivers would be called {name!r}. Rename the group or the column, or add the column "
                "to the group of that name."
            )
    return drivers
