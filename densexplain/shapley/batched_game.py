"""What a solver is handed, and what it hands back."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from densexplain.protocols import Array

Masks = NDArray[np.bool_]
Positions = NDArray[np.intp]


class Game(Protocol):
    """k games at once, each the average of one game per background row."""

    @property
    def n_players(self) -> int: ...

    @property
    def n_background(self) -> int: ...

    def __call__(self, masks: Masks, background_rows: Positions, /) -> Array:
        """The (m, k) payoffs of m coalitions, each played against its own background row.

        `masks` has shape (m, n_players). Each coalition costs one model row.
        """


@dataclass(frozen=True)
class Attribution:
    """Shapley `values` and their `stderr`, (players, k), that add up to `forecast - baseline`, (k,)."""

    values: Array
    stderr: Array
    baseline: Array
    forecast: Array
    model_rows: int
    table: Array | None = None  # of all coalitions, if they were valued
