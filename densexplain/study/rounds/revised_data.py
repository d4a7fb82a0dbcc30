"""An old round's data as the new files give them."""

from collections.abc import Hashable
from dataclasses import replace

import pandas as pd

from densexplain.common.names import folded
from densexplain.design.vintage import Vintage
from densexplain.study.calendar.agenda import Agenda
from densexplain.study.calendar.histories import untransformed
from densexplain.study.prepare.setup import Setup


def revised_tables(old: Setup, new: Setup) -> list[pd.DataFrame]:
    """The old round's tables, with each series that the new round has too taken from there."""
    latest = {folded(name): values for table in new.tables for name, values in table.items()}
    tables = []
    for table in old.tables:
        columns = {}
        for name, values in table.items():
            other = latest.get(folded(name), values)
            columns[name] = other if other.index.dtype == values.index.dtype else values
        tables.append(pd.DataFrame(columns).sort_index())
        tables[-1].attrs = table.attrs
    return tables


def revised_vintage(old: Setup, vintage: Vintage, new: Setup) -> Vintage:
    """What the old round knew, with each value as the old set-up makes it from the new files.

    A value that they no longer give stays. Old and new meet after the transformations, so that a rebased
    index makes no jump.
    """
    data = vintage.data
    revised = old.reassembled(revised_tables(old, new)).reindex_like(data)
    return replace(vintage, data=revised.where(revised.notna() & data.notna(), data))


def revised_levels(old: Agenda, new: Setup) -> pd.DataFrame:
    """The same before the transformations. A value that the new files lack stays, on their base."""
    levels = untransformed(old.setup, old.vintage.origin, revised_tables(old.setup, new)).reindex_like(
        old.levels
    )
    for name in levels.select_dtypes("number"):
        levels[name] = levels[name].fillna(old.levels[name] * rebasing(old, levels, name))
    return levels


def rebasing(old: Agenda, levels: pd.DataFrame, name: Hashable) -> float:
    """The factor that takes an index to its base in `levels`. Revisions seldom reach its first period."""
    history = old.calendar.histories.get(name)
    if history is None or history.own or not history.grows:
        return 1.0
    ratios = (levels[name] / old.levels[name]).dropna()
    return float(ratios.iloc[0]) if len(ratios) else 1.0
