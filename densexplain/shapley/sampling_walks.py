"""Walks: a random permutation and its reverse. Their mean is exact for interactions of up to two players."""

from collections.abc import Callable

import numpy as np

from densexplain.protocols import Array
from densexplain.shapley.batched_game import Masks, Positions
from densexplain.shapley.sampling_tally import Tally

Play = Callable[[Masks, Positions], Array]

_FEW_WALKS = 100
_TOO_FEW_TO_CLEAR = 10  # walks in which a player adds nothing, before it is taken to do nothing


def walk(
    play: Play,
    rows: Positions,
    empty: Array,
    full: Array,
    *,
    n_players: int,
    n_walks: int,
    rng: np.random.Generator,
) -> Array:
    """What each player adds on joining, as (2 directions, rows, walks, players, k)."""
    shape = (len(rows), n_walks, n_players)
    ranks = rng.permuted(np.broadcast_to(np.arange(n_players), shape), axis=2)
    ranks = np.stack([ranks, n_players - 1 - ranks])
    path = np.empty((2, len(rows), n_walks, n_players + 1, len(full)))
    path[..., 0, :], path[..., -1, :] = empty[:, None], full
    if n_players > 1:
        # Built with the players first, which is how a table of rows wants them.
        masks = np.moveaxis(ranks, 3, 0).astype(np.int32, order="C")[..., None] < np.arange(
            1, n_players, dtype=np.int32
        )
        against = np.broadcast_to(rows[:, None, None], masks.shape[1:])
        payoffs = play(masks.reshape(n_players, -1).T, against.ravel())
        path[..., 1:-1, :] = payoffs.reshape(*against.shape, -1)
    steps = np.diff(path, axis=3)
    places = np.arange(0, ranks.size, n_players).reshape(*ranks.shape[:3], 1) + ranks
    return steps.reshape(ranks.size, -1).take(places, axis=0)


def tally_walks(tally: Tally, gains: Array, *, n_in_all: int) -> None:
    """Add the walks of some background rows. `n_in_all` counts them with all others so far."""
    walks = gains.mean(axis=0)
    n_rows, n_walks = walks.shape[:2]
    # With one walk a row, only the spread across rows is known. It includes their true differences, so it is
    # an upper bound.
    alike = walks if n_walks > 1 else walks.swapaxes(0, 1)
    size = alike.shape[1]
    squares = (alike - alike.mean(axis=1, keepdims=True)) ** 2 * size / max(size - 1, 1)
    if n_in_all <= _FEW_WALKS:
        # A few walks can agree by chance, so the gap between the directions counts as evidence too.
        gap = (((gains[0] - gains[1]) / 2) ** 2).mean(axis=(0, 1))
        guess = gap + gap.mean(axis=0) + squares.mean(axis=(0, 1, 2))
        if n_in_all > _TOO_FEW_TO_CLEAR:
            guess *= np.any(gains, axis=(0, 1, 2, 4)).reshape(-1, 1)
        squares = squares + (guess - squares) * 2 / (n_in_all + 1)
    tally.add(
        count=n_rows * n_walks,
        degrees=len(alike) * (size - 1),
        total=walks.sum(axis=(0, 1)),
        squares=squares.sum(axis=(0, 1)),
        fourths=(squares * squares).sum(axis=(0, 1)),
    )
