"""Walks: a random permutation and its reverse. Their mean is exact for interactions of up to two players."""

from collections.abc import Callable

import numpy as np

from densexplain.protocols import Array
from densexplain.shapley.batched_game import Masks, Positions
from densexplain.shapley.sampling_tally import Tally, in_units

Play = Callable[[Masks, Positions], Array]

AGREEMENTS_TO_TRUST = 3  # three players that interact make two walks agree one time in three
_ROUNDING = 1e-11  # of an output's largest gain
_KEPT_ROWS = 8
# With a correlation r between the directions, a walk's variance is (1 + r) / (1 - r) times the mean square of
# half their gap. r is mostly negative, and this allows for 0.6.
_VARIANCE_PER_GAP = 4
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
        # Each player's flags lie together in memory, because a table is filled column by column.
        masks = np.moveaxis(ranks, 3, 0).astype(np.int32, order="C")[..., None] < np.arange(
            1, n_players, dtype=np.int32
        )
        against = np.broadcast_to(rows[:, None, None], masks.shape[1:])
        payoffs = play(masks.reshape(n_players, -1).T, against.ravel())
        path[..., 1:-1, :] = payoffs.reshape(*against.shape, -1)
    steps = np.diff(path, axis=3)
    places = np.arange(0, ranks.size, n_players).reshape(*ranks.shape[:3], 1) + ranks
    return steps.reshape(ranks.size, -1).take(places, axis=0)


class Agreement:
    """Whether walks on the same background row agree, as they do if players interact in pairs at most.

    Only rows with interactions count as evidence: on the others, any two walks agree. It keeps the first
    walks of the rows that interact most, for when there is one walk a row and a few can be repeated.
    """

    def __init__(self) -> None:
        self.size: Array | float = 0.0  # each output's largest gain
        self.spread: Array | float = 0.0  # its largest difference between walks on one row
        self.count: Array | int = 0  # of the repeated walks on rows with interactions
        self.kept: list[tuple[float, int, Array]] = []

    @property
    def exact(self) -> Masks:
        """For each output, whether the walks show that they have no sampling error."""
        return np.logical_and(self.count >= AGREEMENTS_TO_TRUST, self.spread <= _ROUNDING * self.size)

    def note(self, rows: Positions, gains: Array) -> None:
        """Take in the `gains` of the walks on some background `rows`."""
        self.size = np.maximum(self.size, np.abs(gains).max(axis=(0, 1, 2, 3)))
        gaps, n_walks = np.abs(gains[0] - gains[1]).max(axis=(1, 2)), gains.shape[2]
        if n_walks > 1:
            self.spread = np.maximum(self.spread, np.ptp(gains.mean(axis=0), axis=1).max(axis=(0, 1)))
            self.count = self.count + (n_walks - 1) * (gaps > _ROUNDING * self.size).sum(axis=0)
        else:
            strengths = in_units(gaps, np.asarray(self.size)).sum(axis=1)
            found = [
                (strengths[at], rows[at], gains[:, at].copy()) for at in np.argsort(-strengths)[:_KEPT_ROWS]
            ]
            self.kept = sorted(self.kept + found, key=lambda row: -row[0])[:_KEPT_ROWS]

    def rows_to_repeat(self, count: int) -> Positions:
        return np.resize([row for _, row, _ in self.kept], count)

    def note_repeats(self, rows: Positions, gains: Array) -> None:
        first = {row: own for _, row, own in self.kept}
        self.note(rows, np.concatenate([np.stack([first[row] for row in rows], axis=1), gains], axis=2))


def tally_walks(tally: Tally, gains: Array, *, n_in_all: int) -> None:
    """Add the walks of some background rows. `n_in_all` counts them with all others so far."""
    walks = gains.mean(axis=0)
    n_rows, n_walks = walks.shape[:2]
    # With one walk a row, only the spread across rows is known, and it includes their true differences.
    alike = walks if n_walks > 1 else walks.swapaxes(0, 1)
    size = alike.shape[1]
    squares = (alike - alike.mean(axis=1, keepdims=True)) ** 2 * size / max(size - 1, 1)
    # A walk errs only through interactions, and these show as a gap between its two directions.
    gap = (
        (((gains[0] - gains[1]) / 2) ** 2).mean(axis=(0, 1)) if n_walks == 1 or n_in_all <= _FEW_WALKS else 0
    )
    if n_in_all <= _FEW_WALKS:
        # A few walks can agree by chance, so the spread is pulled towards a cautious guess.
        guess = gap + np.mean(gap, axis=0) + squares.mean(axis=(0, 1, 2))
        if n_in_all > _TOO_FEW_TO_CLEAR:
            guess *= np.any(gains, axis=(0, 1, 2, 4)).reshape(-1, 1)
        squares = squares + (guess - squares) * 2 / (n_in_all + 1)
    if n_walks == 1:
        most = _VARIANCE_PER_GAP * (gap + np.mean(gap, axis=0) * 2 / (n_in_all + 1))
        squares = squares * np.minimum(1, in_units(most, squares.mean(axis=(0, 1))))
    tally.add(
        count=n_rows * n_walks,
        degrees=len(alike) * (size - 1),
        total=walks.sum(axis=(0, 1)),
        squares=squares.sum(axis=(0, 1)),
        fourths=(squares * squares).sum(axis=(0, 1)),
    )
