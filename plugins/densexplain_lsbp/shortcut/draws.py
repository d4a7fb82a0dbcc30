"""Forecasters made of draws, with the explainers' shortcuts: their average, and all of them side by side."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import densexplain as dx
from densexplain_lsbp.shortcut import coalitions as shortcut
from densexplain_lsbp.shortcut.series import Value
from densexplain_lsbp.sticks import Array, Draws, linear_index, mixture, stick_weights

Players = list[list[Hashable]]

_COMPILED_FROM_NUMBERS = 2**17  # smaller jobs do not repay loading the compiler
_STEPWISE_FROM_PLAYERS = 128  # from here, updating one player at a time beats a matrix product


@dataclass(frozen=True, eq=False, repr=False)
class _OfDraws:
    """What both forecasters share. `dx.DensityForecaster` describes the optional methods, the shortcuts."""

    draws: Draws
    columns: tuple[Hashable, ...]
    horizon: int

    _per_draw: ClassVar[bool]

    def predict_density(self, X: Any, /) -> "dx.NormalMixture":
        """The forecast for each row: one normal law for each component of each draw."""
        matrix = self._matrix(X)
        if not (self._per_draw or len(matrix) * self.draws.scales.size >= _COMPILED_FROM_NUMBERS):
            return mixture(self.draws, matrix)
        return self._from_sums(*(linear_index(part.swapaxes(0, 1), matrix) for part in self.draws[:2]))

    def coalition_values(
        self, row: pd.DataFrame, background: pd.DataFrame, players: Players, value: Value
    ) -> Array | None:
        if (positions := self._positions(row, players)) is None:
            return None
        own, others = self._matrix(row)[0], self._matrix(background)
        return shortcut.coalition_values(*self.draws, own, others, positions, value, per_draw=self._per_draw)

    def block_means(self, X: pd.DataFrame, size: int, value: Value) -> Array | None:
        return shortcut.block_means(self.draws, self._matrix(X), size, value, per_draw=self._per_draw)

    def mixed_densities(self, row: pd.DataFrame, background: pd.DataFrame, players: Players) -> Any:
        if len(players) < _STEPWISE_FROM_PLAYERS or (positions := self._positions(row, players)) is None:
            return None
        owners = np.full(len(self.columns), -1)
        for player, columns in enumerate(positions):
            owners[columns] = player
        others = self._matrix(background)
        parts = []
        for coefficients in (part.swapaxes(0, 1).reshape(-1, part.shape[2]) for part in self.draws[:2]):
            parts.append((coefficients[:, 1:].T.copy(), linear_index(coefficients, others)))
        return partial(self._mixed, parts, np.ascontiguousarray(self._matrix(row) - others), owners)

    def _mixed(
        self, parts: list[tuple[Array, Array]], gaps: Array, owners: NDArray[np.intp], masks: Any, rows: Any
    ) -> "dx.NormalMixture":
        from densexplain_lsbp.shortcut.kernel import mixed_sums

        sums = (
            mixed_sums(*part, gaps, owners, np.ascontiguousarray(masks), np.array(rows)) for part in parts
        )
        n_draws = len(self.draws.scales)
        return self._from_sums(*(one.reshape(len(rows), one.shape[1] // n_draws, n_draws) for one in sums))

    def _from_sums(self, logits: Array, means: Array) -> "dx.NormalMixture":
        """The forecast from the gates' logits and the kernels' means, both (rows, components, draws)."""
        scales = self.draws.scales
        whole = 1 if self._per_draw else 1 / len(scales)
        if means.size >= _COMPILED_FROM_NUMBERS:
            from densexplain_lsbp.shortcut.kernel import break_sticks

            break_sticks(logits, float(whole), weights := np.empty(means.shape))
        else:
            weights = stick_weights(logits, axis=1) * whole
        if not self._per_draw:
            return dx.NormalMixture(
                weights.reshape(len(means), -1), means.reshape(len(means), -1), scales.T.ravel()
            )
        by_draw = (part.transpose(2, 0, 1).reshape(-1, scales.shape[1]) for part in (weights, means))
        return dx.NormalMixture(*by_draw, scales.repeat(len(means), axis=0))  # type: ignore[call-arg]

    def _positions(self, row: pd.DataFrame, players: Players) -> list[list[int]] | None:
        place = {column: position for position, column in enumerate(self.columns)}
        if not place.keys() <= set(row.columns):
            return None  # unnamed columns, which the general path matches by position
        return [[place[column] for column in player if column in place] for player in players]

    def _matrix(self, X: Any) -> Array:
        return dx.toolkit.predictor_matrix(X, self.columns)


class DrawAverage(_OfDraws):
    """The forecast averaged over some draws, in the units of the user's data."""

    _per_draw = False


class DrawStack(_OfDraws, Sequence):
    """A sequence with one forecaster for each draw.

    It is a forecaster too, which does all draws at once: its rows are those of the first draw, then those
    of the second, and so on.
    """

    _per_draw = True

    def __len__(self) -> int:
        return len(self.draws.scales)

    def __getitem__(self, which: Any) -> Any:
        if isinstance(which, slice):
            return DrawStack(self.draws.take(which), self.columns, self.horizon)
        draw = range(len(self))[which]
        return DrawAverage(self.draws.take(slice(draw, draw + 1)), self.columns, self.horizon)

    # Users' programs may treat `posterior_draws()` as a list, so it can be copied and joined like one.
    def copy(self) -> list[Any]:
        return list(self)

    def __add__(self, other: Sequence[Any]) -> list[Any]:
        return [*self, *other]

    def __radd__(self, other: Sequence[Any]) -> list[Any]:
        return [*other, *self]
