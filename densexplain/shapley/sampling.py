"""Shapley values from random permutations, each with its reverse, drawn anew for every background row."""

from collections.abc import Callable

import numpy as np

from densexplain.protocols import Array
from densexplain.shapley.game import Attribution, Game, Masks, Positions


def minimum_budget(n_players: int, n_background: int) -> int:
    """The model rows of one permutation and its reverse per background row."""
    return n_background * (2 * n_players - 1) + 1


def sample_shapley(
    game: Game,
    *,
    budget: int,
    rng: np.random.Generator,
    batch_size: int,
    precision: float | None = None,
    advance: Callable[[int], None] | None = None,
) -> Attribution:
    """Estimate the values from at most `budget` model rows, `batch_size` at a time."""
    p, n = game.n_players, game.n_background
    least = minimum_budget(p, n)
    if budget < least:
        raise ValueError(
            f"budget={budget} is too small: one permutation and its reverse for each of {n} background rows "
            f"and {p} drivers need a minimum of {least} model rows."
        )

    def play(masks: Masks, rows: Positions) -> Array:
        parts = []
        for start in range(0, len(rows), batch_size):
            parts.append(game(masks[start : start + batch_size], rows[start : start + batch_size]))
            if advance is not None:
                advance(len(parts[-1]))
        return np.vstack(parts)

    rows = np.arange(n)
    empty, full = play(np.zeros((n, p), dtype=bool), rows), play(np.ones((1, p), dtype=bool), rows[:1])[0]
    baseline = empty.mean(axis=0)
    if p == 1:
        return Attribution((full - baseline)[None], np.zeros((1, len(full))), baseline, full, n + 1)
    rounds: list[Array] = []
    for _ in range((budget - n - 1) // (2 * (p - 1) * n)):
        ranks = rng.permuted(np.tile(np.arange(p), (n, 1)), axis=1)
        gains = np.zeros((n, p, len(full)))
        for order in (ranks, p - 1 - ranks):
            masks = order[:, None, :] < np.arange(1, p)[:, None]
            inner = play(masks.reshape(-1, p), rows.repeat(p - 1)).reshape(n, p - 1, -1)
            path = np.concatenate([empty[:, None], inner, np.broadcast_to(full, empty.shape)[:, None]], axis=1)
            gains += np.diff(path, axis=1)[rows[:, None], order] / 2
        rounds.append(gains.mean(axis=0))
        if len(rounds) == 1:
            stderr = gains.std(axis=0) / np.sqrt(max(n - 1, 1))
        else:
            stderr = np.std(rounds, axis=0, ddof=1) / np.sqrt(len(rounds))
        if precision is not None and len(rounds) >= 4 and stderr.max() <= precision:
            break
    return Attribution(np.mean(rounds, axis=0), stderr, baseline, full, n + 1 + len(rounds) * 2 * (p - 1) * n)
