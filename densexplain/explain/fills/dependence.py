"""How the predictors move together: the user's choice, and the rows to estimate it from."""

import json
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal

import pandas as pd

from densexplain.common.drivers import Drivers
from densexplain.common.messages import setting
from densexplain.common.names import find_name, listing, several
from densexplain.explain.inputs.alignment import align
from densexplain.explain.inputs.background import Background, table_of

Dependence = Literal["independent", "gaussian", "copula"]
CausalOrder = Sequence[Any]
Blocks = tuple[tuple[str, ...], ...]

THE_REST = "..."


def checked_dependence(dependence: str, causal_order: CausalOrder | None) -> Blocks | None:
    """Check both arguments, and return the order as blocks of names."""
    if not isinstance(dependence, str) or dependence not in ("independent", "gaussian", "copula"):
        raise ValueError(
            setting("dependence", dependence) + ' must be "independent", "gaussian" or "copula".'
        )
    if causal_order is None:
        return None
    if dependence == "independent":
        raise ValueError(
            setting("causal_order")
            + " says which way the dependence between the predictors runs, so it needs one. Add "
            + setting("dependence", "gaussian")
            + " or "
            + setting("dependence", "copula")
            + "."
        )
    ordered = isinstance(causal_order, Iterable) and not isinstance(
        causal_order, str | Mapping | set | frozenset
    )
    blocks = tuple(map(_block, causal_order)) if ordered else ()
    if not (blocks and all(blocks)):
        raise ValueError(
            setting("causal_order", causal_order) + " must list blocks of drivers, causes first and none "
            "empty, as in " + setting("causal_order", [["oil"], ["unemployment", "wages"]]) + "."
        )
    return blocks


def _block(names: Any) -> tuple[str, ...]:
    return tuple(THE_REST if name is ... else str(name) for name in several(names))


def history_for(X: pd.DataFrame, background: Any, dependence: str) -> Background | None:
    """The rows that a dependence is estimated from, in a call that needs no background otherwise."""
    if dependence == "independent":
        return None
    if background is None:
        raise ValueError(
            setting("dependence", dependence)
            + " is estimated from past rows of the predictors. Pass them as "
            + setting("background")
            + "."
        )
    return Background.of(background, align(X, table_of(background), "background")[1], X.index)


def dependence_attrs(dependence: str, causal_order: Blocks | None) -> dict[str, Any]:
    return {"dependence": dependence, "causal_order": causal_order and json.dumps(causal_order)}


def places_in_order(order: Blocks | None, drivers: Drivers) -> dict[Hashable, int] | None:
    """Each column's block. A name is a driver's, or one column's; "..." stands for all that are not named."""
    if order is None:
        return None
    members = {str(column): [column] for columns in drivers.values() for column in columns} | drivers
    places: dict[Hashable, int] = {}
    for place, name in ((place, name) for place, block in enumerate(order) for name in block):
        if name != THE_REST and name not in members:
            try:
                name = find_name(name, drivers, "driver", "the explanation")
            except ValueError as error:
                raise ValueError("In " + setting("causal_order") + f": {error}") from None
        for column in members.get(name, [THE_REST]):
            if column in places:
                raise ValueError(setting("causal_order") + f" names {name!r} twice. Give it one place.")
            places[column] = place
    missing = [name for name, columns in drivers.items() if not places.keys() >= set(columns)]
    if missing and THE_REST not in places:
        raise ValueError(
            setting("causal_order") + f" leaves out {listing(missing)}. Give every driver a place, or put "
            f'"{THE_REST}" where the rest belong.'
        )
    return {column: places.get(column, places.get(THE_REST, 0)) for own in drivers.values() for column in own}
