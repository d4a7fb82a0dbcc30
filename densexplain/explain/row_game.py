"""The game of one explained row: each coalition's drivers come from it, the rest from a background row."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.names import listing
from densexplain.densities.checks import predict
from densexplain.densities.numeric_moment import averaged_over_rows
from densexplain.explain.calls import naming_faults, rows_per_batch
from densexplain.explain.drivers import Drivers
from densexplain.explain.outputs import Outputs
from densexplain.protocols import Array, DensityForecaster
from densexplain.shapley.game import Masks, Positions


@dataclass(frozen=True, eq=False)
class Mixer:
    """Builds the rows that the model sees, with every column's dtype as it was."""

    row: pd.DataFrame
    background: pd.DataFrame
    players: Drivers
    background_name: str = "background"

    def __call__(self, masks: Masks, background_rows: Positions) -> pd.DataFrame:
        columns, own = self.row.columns, len(self.background)
        sources = [background_rows] * len(columns)
        for mask, positions in zip(masks.T, self._positions, strict=True):
            source = np.where(mask, own, background_rows)
            for position in positions:
                sources[position] = source
        if self._floats is not None:
            mixed = np.empty((len(columns), len(masks)))
            for values, source, out in zip(self._floats, sources, mixed, strict=True):
                values.take(source, out=out, mode="clip")  # the default mode would copy `out`
            return pd.DataFrame(mixed.T, columns=columns, copy=False)
        parts = [
            values.take(source).reset_index(drop=True)
            for (_, values), source in zip(self._stacked.items(), sources, strict=True)
        ]
        return pd.concat(parts, axis="columns").set_axis(columns, axis="columns")

    def describe(self, mask: Masks, background_row: int) -> str:
        own = f"row {self.row.index[0]} of X"
        other = f"row {self.background.index[background_row]} of {self.background_name}"
        if mask.all() or not mask.any():
            return own if mask.all() else other
        playing = [name for name, plays in zip(self.players, mask, strict=True) if plays]
        return f"the mix of {listing(playing, most=8)} from {own} with the rest from {other}"

    @cached_property
    def _positions(self) -> list[list[int]]:
        position: dict[Hashable, int] = {column: at for at, column in enumerate(self.row.columns)}
        return [[position[column] for column in columns] for columns in self.players.values()]

    @cached_property
    def _stacked(self) -> pd.DataFrame:
        return pd.concat([self.background, self.row], ignore_index=True)

    @cached_property
    def _floats(self) -> Any:
        if not all(dtype == np.float64 for dtype in self.row.dtypes):
            return None
        return np.vstack([self.background.to_numpy(), self.row.to_numpy()]).T.copy()


@dataclass(frozen=True, eq=False)
class RowGame:
    """A `Game` whose payoffs are the outputs of the forecast for a mixed row."""

    forecaster: DensityForecaster
    mixer: Mixer
    outputs: Outputs

    @property
    def n_players(self) -> int:
        return len(self.mixer.players)

    @property
    def n_background(self) -> int:
        return len(self.mixer.background)

    @property
    def forecast(self) -> Array:
        """The payoff of the full coalition, which no background row affects."""
        return self._own_row[0]

    @property
    def batch_size(self) -> int:
        """How many rows fit in a bounded working memory."""
        return rows_per_batch(self._own_row[1], self.mixer.row.shape[1])

    def __call__(self, masks: Masks, background_rows: Positions, /) -> Array:
        partial = ~masks.all(axis=1)
        if partial.all():
            return self._play(masks, background_rows)
        payoffs = np.tile(self.forecast, (len(masks), 1))
        if partial.any():
            payoffs[partial] = self._play(masks[partial], background_rows[partial])
        return payoffs

    def _play(self, masks: Masks, background_rows: Positions) -> Array:
        def describe(position: int) -> str:
            return self.mixer.describe(masks[position], background_rows[position])

        with naming_faults(describe, len(masks)), averaged_over_rows():
            return self.outputs(predict(self.forecaster, self.mixer(masks, background_rows)), len(masks))

    @cached_property
    def _own_row(self) -> tuple[Array, int]:
        with naming_faults(lambda _: f"row {self.mixer.row.index[0]} of X", 1):
            density = predict(self.forecaster, self.mixer.row.copy())
            return self.outputs(density, 1)[0], self.outputs.working_bytes(density)


@dataclass(frozen=True, eq=False)
class RefitGame:
    """Two games over the same rows, with one more player, the last, who swaps the old model for the new."""

    old: RowGame
    new: RowGame

    @property
    def n_players(self) -> int:
        return self.new.n_players + 1

    @property
    def n_background(self) -> int:
        return self.new.n_background

    @property
    def batch_size(self) -> int:
        return min(self.old.batch_size, self.new.batch_size)

    def __call__(self, masks: Masks, background_rows: Positions, /) -> Array:
        payoffs = np.empty((len(masks), len(self.new.forecast)))
        for game, chosen in ((self.old, ~masks[:, -1]), (self.new, masks[:, -1])):
            if chosen.any():
                payoffs[chosen] = game(masks[chosen, :-1], background_rows[chosen])
        return payoffs
