"""From the groups that a user names to drivers made of a design's columns."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from densexplain.common.drivers import checked_groups, members_of, resolve_drivers
from densexplain.common.names import find_name

Columns = list[Hashable]


def grouped(
    columns: Columns, series: Mapping[Hashable, Columns], defaults: Mapping[str, Columns], groups: Any
) -> dict[str, Columns]:
    """Each driver's columns, in order. A default group holds unless `groups` takes from it."""
    meanings: dict[Any, Columns] = {**defaults, **series, **{column: [column] for column in columns}}
    named: dict[str, Columns] = {}
    for name, members in checked_groups(groups).items():
        try:
            found = [find_name(one, meanings, "column", "the data") for one in members_of(members, meanings)]
        except ValueError as error:
            raise ValueError(f"Group {name!r} names what the design does not have. {error}") from None
        named[str(name)] = [column for member in found for column in meanings[member]]
    taken = {column for members in named.values() for column in members}
    for name, members in defaults.items():
        if taken.isdisjoint(members):
            named[name] = [*named.get(name, []), *members]
    return resolve_drivers(pd.Index(columns, dtype=object, tupleize_cols=False), named)
