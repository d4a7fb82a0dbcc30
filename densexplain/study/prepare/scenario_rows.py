"""Scenarios that are stated on series, before their transformation, as changes to the model's columns."""

import re
from collections.abc import Container, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import find_name
from densexplain.common.periods import on_periods_of
from densexplain.design.timeline import Vintage
from densexplain.study.prepare.setup import Setup

_CHANGE = re.compile(
    r"(?:(?P<to>to)\s*(?P<level>[-+]?{0})|(?P<step>[-+]\s*{0})\s*(?P<percent>%)?)".format(
        r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
    )
)


@dataclass(frozen=True)
class Change:
    """x becomes `factor` · x + `amount`."""

    text: str
    factor: float
    amount: float

    @classmethod
    def of(cls, given: Any, where: str) -> "Change":
        found = _CHANGE.fullmatch(given.strip().lower().replace("−", "-")) if isinstance(given, str) else None
        if found is None:
            raise ValueError(
                "In " + setting("scenarios") + f', {where} is {given!r}. Write "+50%" or "-10%" to scale it, '
                '"+1" or "-1" to shift it, or "to 5" to set it.'
            )
        if found["to"]:
            return cls(given.strip(), 0, float(found["level"]))
        step = float(found["step"].replace(" ", ""))
        return cls(given.strip(), 1 + step / 100, 0) if found["percent"] else cls(given.strip(), 1, step)


def stated_changes(setup: Setup, *, but: Container[str] = ()) -> dict[str, dict[Hashable, Change]]:
    """Each scenario's change to each of its series."""
    found = {}
    for name, changes in setup.study.scenarios.items():
        if str(name) in but:
            continue
        if not (isinstance(changes, Mapping) and changes):
            raise ValueError(
                "In "
                + setting("scenarios")
                + f', {name!r} must give each series its change, as in oil = "+50%".'
            )
        found[str(name)] = {
            find_name(
                series, setup.table.columns, "series", f"the data, for the scenario {name!r}"
            ): Change.of(change, f"the change to {series!r}")
            for series, change in changes.items()
        }
    return found


def changed_vintage(setup: Setup, vintage: Vintage, changes: Mapping[Hashable, Change]) -> Vintage:
    """What would be known had the latest value of each series been changed. A finer series changes
    throughout that period."""
    tables = [table.copy() for table in setup.tables]
    for table in tables:
        for series in changes.keys() & set(table.columns):
            change, period = changes[series], vintage.origin - vintage.ages.get(series, 0)
            labels = table.index
            own = on_periods_of(labels, vintage.data.index) if isinstance(labels, pd.PeriodIndex) else labels
            # The months that lead change too, or they would seem to undo the change.
            latest = own >= period if series in vintage.leads else own == period
            values = table[series].astype(float)
            table[series] = values.mask(latest, change.factor * values + change.amount)
    changed = setup.reassembled(tables).reindex_like(vintage.data)
    return replace(vintage, data=changed.where(vintage.data.notna()))
