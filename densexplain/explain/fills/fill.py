"""Fills: the values of the drivers outside a coalition. Each builds the rows that the model sees."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.drivers import Drivers
from densexplain.common.names import listing
from densexplain.explain.fills.joint_law import JointLaw, StartingRows, numbers_in
from densexplain.explain.inputs.alignment import all_floats
from densexplain.protocols import Array
from densexplain.shapley.batched_game import Masks, Positions


@dataclass(frozen=True, eq=False)
class Fill:
    """The independent fill: the others keep a background row's values. Every dtype stays as it was."""

    row: pd.DataFrame
    background: pd.DataFrame
    players: Drivers
    background_name: str

    @property
    def independent(self) -> bool:
        return True

    @property
    def prefers_walks(self) -> bool:
        """Whether coalitions that grow by one player at a time are far cheaper than unrelated ones."""
        return False

    def __call__(self, masks: Masks, background_rows: Positions) -> pd.DataFrame:
        known, columns = self._known(masks), self.row.columns
        if self._floats is not None:
            return pd.DataFrame(self._mixed_floats(known, background_rows).T, columns=columns, copy=False)
        sources = np.where(known, len(self.background), background_rows)
        index, parts = pd.RangeIndex(len(masks)), {}
        for position, (values, source) in enumerate(zip(self._arrays, sources, strict=True)):
            taken = values.take(source)
            # pandas would guess a new dtype for a bare array of objects.
            parts[position] = pd.Series(taken, index, dtype=object) if taken.dtype == object else taken
        table = pd.DataFrame(parts, index, copy=False)
        table.columns = columns
        return table

    def describe(self, mask: Masks, background_row: int) -> str:
        own = f"row {self.row.index[0]} of X"
        other = f"row {self.background.index[background_row]} of {self.background_name}"
        if mask.all() or not mask.any():
            return own if mask.all() else other
        playing = [name for name, plays in zip(self.players, mask, strict=True) if plays]
        moved = "" if self.independent else ", moved in step with them"
        return f"the mix of {listing(playing, most=8)} from {own} with the rest from {other}{moved}"

    def _known(self, masks: Masks) -> Masks:
        """(columns, m): whether each column comes from the explained row."""
        padded = np.zeros((masks.shape[1] + 1, len(masks)), dtype=bool)
        padded[:-1] = masks.T
        return padded[self._owners]

    def _mixed_floats(self, known: Masks, background_rows: Positions) -> Array:
        assert self._floats is not None
        # Entry 2i holds background row i's value, and entry 2i + 1 the explained row's: no branch is needed.
        mixed, pairs = np.empty(known.shape), 2 * background_rows
        for values, flags, out in zip(self._floats, known, mixed, strict=True):
            values.take(pairs + flags, out=out, mode="clip")  # the default mode would copy `out`
        return mixed

    @cached_property
    def _owners(self) -> list[int]:
        owner = {column: player for player, columns in enumerate(self.players.values()) for column in columns}
        return [owner.get(column, -1) for column in self.row.columns]

    @cached_property
    def _stacked(self) -> pd.DataFrame:
        return pd.concat([self.background, self.row], ignore_index=True)

    @cached_property
    def _arrays(self) -> list[Any]:
        columns = (column for _, column in self._stacked.items())
        return [one.to_numpy() if isinstance(one.dtype, np.dtype) else one.array for one in columns]

    @cached_property
    def _floats(self) -> Array | None:
        if not all_floats(self.row):
            return None
        pairs = np.repeat(self.background.to_numpy().T, 2, axis=1)
        pairs[:, 1::2] = self.row.to_numpy().T
        return pairs


@dataclass(frozen=True, eq=False)
class DependentFill(Fill):
    """The others start from a background row, and respond to the known drivers' moves away from it."""

    law: JointLaw

    @property
    def independent(self) -> bool:
        return False

    @property
    def prefers_walks(self) -> bool:
        return self.law.places is None and len(self.law.columns) > 20

    def __call__(self, masks: Masks, background_rows: Positions) -> pd.DataFrame:
        known, columns = self._known(masks), self.law.columns
        own, target, start = self._numbers
        moved = self.law.respond(known[columns].T, start[background_rows], target)
        moved = np.where(known[columns], own.T, moved.T)
        if self._floats is None:
            return with_numbers(super().__call__(masks, background_rows), columns, moved.T)
        all_move = len(columns) == len(known)
        mixed = np.empty(known.shape) if all_move else self._mixed_floats(known, background_rows)
        mixed[columns] = moved
        return pd.DataFrame(mixed.T, columns=self.row.columns, copy=False)

    @cached_property
    def _numbers(self) -> tuple[Array, Array, StartingRows]:
        """The explained row's values and scores, and the background."""
        values = np.ascontiguousarray(numbers_in(self._stacked, self.law.columns))
        return values[-1:], self.law.scores(values[-1:])[0], self.law.starting_rows(values[:-1])


def with_numbers(table: pd.DataFrame, columns: Positions, values: Array) -> pd.DataFrame:
    """`table` with new values, in the old dtypes, at some positions among its columns."""
    changed = table.copy()
    for position, column in zip(columns, values.T, strict=True):
        old = table.iloc[:, position]
        changed.isetitem(position, pd.Series(column, index=table.index).astype(old.dtype))
    return changed
