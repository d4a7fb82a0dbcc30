"""How the predictors move together: the user's choice, and its estimate from a table."""

import json
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from densexplain.common.drivers import Drivers
from densexplain.common.messages import setting
from densexplain.common.names import find_name, listing, several
from densexplain.explain.fills.margins import Margin
from densexplain.explain.fills.responses import CausalResponse, ConditionalResponse, shrunk_correlation
from densexplain.explain.inputs.alignment import align
from densexplain.explain.inputs.background import Background, table_of
from densexplain.protocols import Array
from densexplain.shapley.batched_game import Masks, Positions
from densexplain.toolkit.alerts import DataWarning

Dependence = Literal["independent", "gaussian", "copula"]
CausalOrder = Sequence[Any]
Blocks = tuple[tuple[str, ...], ...]

THE_REST = "..."
LEAST_ROWS = 3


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


@dataclass(frozen=True, eq=False)
class JointLaw:
    """The numeric `columns` that vary, by position, and how they respond to each other.

    `patterns` has, for each driver with several yes-or-no columns, those columns' places among `columns`
    and the combinations that they have taken.
    """

    columns: Positions
    margins: list[Margin]
    response: ConditionalResponse | CausalResponse
    patterns: list[tuple[Positions, Array]]

    @classmethod
    def of(
        cls,
        history: pd.DataFrame,
        others: pd.DataFrame,
        drivers: Drivers,
        dependence: Dependence,
        order: Blocks | None,
    ) -> "JointLaw | None":
        """The estimate from `history`, or None if nothing in it can respond.

        `others` are the further rows that will be moved or moved to.
        """
        if len(history) < LEAST_ROWS:
            raise ValueError(
                setting("dependence", dependence) + f" is estimated from the background, and that of row "
                f"{others.index[0]} has only {len(history)} row(s). It needs {LEAST_ROWS} at the very "
                f"least, and dozens to mean much. Use a longer background, or explain later rows."
            )
        places = places_in_order(order, drivers)
        numeric = _numeric_columns(history)
        past, more = numbers_in(history, numeric), numbers_in(others, numeric)
        varying = np.flatnonzero(_varies(past))
        if len(varying) < 2:
            return None
        columns, past, more = numeric[varying], past[:, varying], more[:, varying]
        names = history.columns[columns]
        margins = [
            Margin.of(name, own, other, ranked=dependence == "copula")
            for name, own, other in zip(names, past.T, more.T, strict=True)
        ]
        correlation = shrunk_correlation(_scores(margins, past))
        response: ConditionalResponse | CausalResponse = ConditionalResponse(correlation)
        if places is not None:
            response = CausalResponse.of(correlation, np.array([places[name] for name in names]))
        seen, patterns = np.vstack([past, more]), []
        flags = {name: at for at, name in enumerate(names) if len(margins[at].values) == 2}
        for members in drivers.values():
            own = np.array([flags[name] for name in members if name in flags], dtype=np.intp)
            complete = seen[:, own][np.isfinite(seen[:, own]).all(axis=1)]
            if len(own) > 1 and len(complete):
                patterns.append((own, np.unique(complete, axis=0)))
        return cls(columns, margins, response, patterns)

    def scores(self, values: Array) -> Array:
        return _scores(self.margins, values)

    def respond(self, known: Masks, values: Array, scores: Array, targets: Array) -> Array:
        """`values`, with `scores`, once their `known` columns' scores have gone to `targets`.

        The known columns come back as they were, for the caller to set.
        """
        gaps = targets - scores
        gaps[np.isnan(gaps)] = 0
        shifts = np.where(known, 0, self.response(known, gaps))
        moved = np.empty(values.shape, order="F")
        for at, margin in enumerate(self.margins):
            moved[:, at] = margin.moved(values[:, at], scores[:, at], shifts[:, at])
        for own, combinations in self.patterns:
            # Season dummies, for one, must still name just one season.
            choices = _scores([self.margins[at] for at in own], combinations)
            wanted = scores[:, own] + shifts[:, own]
            nearest = (2 * wanted @ choices.T - (choices**2).sum(axis=1)).argmax(axis=1)
            free = np.flatnonzero(np.isfinite(wanted).all(axis=1) & ~known[:, own].any(axis=1))
            moved[np.ix_(free, own)] = combinations[nearest[free]]
        return moved


def numbers_in(table: pd.DataFrame, columns: Positions) -> Array:
    return table.iloc[:, columns].to_numpy(dtype=np.float64, na_value=np.nan)


def _scores(margins: list[Margin], values: Array) -> Array:
    return np.column_stack([margin.score(column) for margin, column in zip(margins, values.T, strict=True)])


def _varies(values: Array) -> Masks:
    finite = np.isfinite(values)
    least, greatest = (
        values.min(axis=0, where=finite, initial=np.inf),
        values.max(axis=0, where=finite, initial=-np.inf),
    )
    return greatest - least > 1e-14 * np.abs(values).max(axis=0, where=finite, initial=0)


def _numeric_columns(table: pd.DataFrame) -> Positions:
    numeric = np.array([dtype.kind in "fiub" for dtype in table.infer_objects().dtypes])
    apart = [name for name, column in table.iloc[:, ~numeric].items() if column.astype(str).nunique() > 1]
    if apart:
        warnings.warn(
            f"Columns that are not numbers are treated as independent of the others: {listing(apart)}. To "
            f"let them move with the rest, code them as numbers, and group each one's dummies as one driver.",
            DataWarning,
            stacklevel=2,
        )
    return np.flatnonzero(numeric)
