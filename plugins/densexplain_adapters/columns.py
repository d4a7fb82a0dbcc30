"""The columns that a model was fitted to, and how a table is matched to them."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Columns:
    """What a library kept of its training columns: their names, only their number, or nothing.

    `spell` turns a column's name into the one that the library stores. `invented` names are those that it
    makes up for an array, so a table need not have them.
    """

    names: tuple[Hashable, ...] | None = None
    width: int | None = None
    spell: Callable[[Hashable], Hashable] | None = None
    invented: bool = False

    def select(self, table: pd.DataFrame) -> pd.DataFrame:
        """The model's columns in the order of its fit, under the table's own names."""
        if self.names is None or self.invented:
            self._require_width(table)
        if self.names is None:
            return table
        stored = list(table.columns if self.spell is None else map(self.spell, table.columns))
        if stored == list(self.names):
            return table
        position = {name: place for place, name in enumerate(stored)}
        if missing := [name for name in self.names if name not in position]:
            if not (self.invented or is_unnamed(table)):
                raise ValueError(
                    f"X is missing columns that the model was fitted to: {missing}. It has "
                    f"{list(table.columns)}."
                )
            self._require_width(table)
            return table
        repeated = {name for place, name in enumerate(stored) if position[name] != place} & set(self.names)
        if repeated:
            alike = [column for column, name in zip(table.columns, stored, strict=True) if name in repeated]
            raise ValueError(f"The model's library cannot tell the columns {alike} apart. Keep its own only.")
        return table.iloc[:, [position[name] for name in self.names]]

    def match(self, data: Any) -> Any:
        """`data` as the model saw it in its fit. Arrays and sparse matrices go by position."""
        if not isinstance(data, pd.DataFrame):
            self._require_width(data)
            return data
        table = self.select(data)
        if self.names is None:
            return table if self.width is None else table.to_numpy()
        return table if tuple(table.columns) == self.names else table.set_axis(list(self.names), axis=1)

    def _require_width(self, data: Any) -> None:
        width = self.width if self.names is None else len(self.names)
        if width is not None and len(getattr(data, "shape", ())) == 2 and data.shape[1] != width:
            raise ValueError(
                f"X has {data.shape[1]} columns, but the model was fitted to {width}. Without names to "
                "match, pass exactly those columns, in the order of the fit."
            )


def is_unnamed(table: pd.DataFrame) -> bool:
    return list(table.columns) == list(range(table.shape[1]))
