"""Asking a forecaster for the coalitions' values, where it has a faster way than row by row."""

from typing import Any

import numpy as np

from densexplain.common.arguments import offers
from densexplain.densities.completion import as_density
from densexplain.densities.faults import count_rows
from densexplain.densities.numeric_moment import averaged_over_rows
from densexplain.explain.row_game import RowGame
from densexplain.protocols import Array

# Loose enough for single precision and numerical moments: this looks for a wrong answer, not for rounding.
_AGREEMENT = 1e-5


def offers_shortcut(forecaster: Any) -> bool:
    return offers(forecaster, "coalition_values")


def shortcut_table(game: RowGame, *, verify: bool) -> Array | None:
    """The table of a game whose outputs are all linear, or None if the forecaster declines."""
    forecaster: Any = game.forecaster
    expected = game.forecast if verify else None

    def value(density: Any) -> Array:
        complete = as_density(density)
        with averaged_over_rows():
            return game.outputs(complete, getattr(complete, "n_rows", None) or count_rows(complete))

    players = [list(columns) for columns in game.mixer.players.values()]
    answer = forecaster.coalition_values(game.mixer.row, game.mixer.background, players, value)
    if answer is None:
        return None
    table = np.asarray(answer, dtype=np.float64)
    shape = (2**game.n_players, len(game.outputs.linear))
    who = f"{type(forecaster).__name__}.coalition_values"
    if table.shape != shape:
        raise ValueError(f"{who} returned shape {table.shape}; it must return {shape}, or None to decline.")
    if not np.isfinite(table).all():
        return None  # the general path names the row at fault
    if expected is not None:
        gaps = np.abs(table[-1] - expected) - _AGREEMENT * np.abs(table).max(axis=0)
        if gaps.max() > 1e-9:
            worst = int(gaps.argmax())
            raise ValueError(
                f"For row {game.mixer.row.index[0]} of X, {who} gives {table[-1, worst]:.6g} for "
                f"{game.outputs.coords()[game.outputs.dim][worst]!r}, but the forecast gives "
                f"{expected[worst]:.6g}. Either the measure is not linear in the density, and needs "
                "linear = False, or the forecaster's shortcut is wrong."
            )
    return table
