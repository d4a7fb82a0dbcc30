"""Shapley values and interactions from the value of every coalition.

Row s of a table holds the coalition in which player j plays if bit j of s is set.
"""

import numpy as np
from scipy import special

from densexplain.protocols import Array
from densexplain.shapley.batched_game import Attribution, Game, Masks, Positions


def exact_cost(n_players: int, n_background: int) -> int:
    """Model rows for a whole table. The full coalition is the same against every background row."""
    return (2**n_players - 1) * n_background + 1


def coalition_masks(numbers: Positions, n_players: int) -> Masks:
    return ((numbers[:, None] >> np.arange(n_players)) & 1).astype(bool)


def coalition_means(game: Game, masks: Masks, batch_size: int) -> Array:
    """The mean payoff over the background of each coalition."""
    per_batch = max(1, batch_size // game.n_background)
    parts = []
    for first in range(0, len(masks), per_batch):
        some = masks[first : first + per_batch]
        total: Array | float = 0.0
        for start in range(0, game.n_background, batch_size):
            rows = np.arange(start, min(start + batch_size, game.n_background))
            payoffs = game(np.repeat(some.T, len(rows), axis=1).T, np.tile(rows, len(some)))
            total = total + payoffs.reshape(len(some), len(rows), -1).sum(axis=1)
        parts.append(total / game.n_background)
    return np.vstack(parts)


def table_attribution(table: Array, n_background: int) -> Attribution:
    values = shapley_values(table)
    cost = exact_cost(len(values), n_background)
    return Attribution(values, np.zeros_like(values), table[0], table[-1], cost, table)


def shapley_values(table: Array) -> Array:
    """φ_j = Σ_S s! (p − s − 1)! / p! · (v(S + j) − v(S)), over all S without j. Of shape (players, k)."""
    n_players = len(table).bit_length() - 1
    values = np.empty((n_players, table.shape[1]))
    weights = _arrival_weights(n_players - 1) if n_players else np.empty(0)
    for player in range(n_players):
        values[player] = weights @ _differences(table, player)
    return values


def interaction_values(table: Array) -> Array:
    """Pairwise Shapley interactions, of shape (players, players, k).

    Each pair's index (Grabisch and Roubens, 1999) is split between its two cells, and the diagonal holds
    what remains of each Shapley value (Lundberg, Erion and Lee, 2018).
    """
    values = shapley_values(table)
    pairs = np.zeros((len(values), *values.shape))
    for player in range(1, len(values)):
        # The interaction of j and k is j's Shapley value in the game w(S) = v(S + k) − v(S).
        halves = shapley_values(_differences(table, player))[:player] / 2
        pairs[player, :player] = pairs[:player, player] = halves
    diagonal = np.arange(len(values))
    pairs[diagonal, diagonal] = values - pairs.sum(axis=1)
    return pairs


def _differences(table: Array, player: int) -> Array:
    """What `player` adds to each coalition of the others. Subtracting first gives a dummy exactly zero."""
    halves = table.reshape(-1, 2, 2**player, table.shape[1])
    return (halves[:, 1] - halves[:, 0]).reshape(-1, table.shape[1])


def _arrival_weights(n_others: int) -> Array:
    """For each set S of the others, the chance that just S comes before the player: s! (p−s−1)! / p!."""
    by_size = 1 / ((n_others + 1) * special.comb(n_others, np.arange(n_others + 1)))
    return by_size[np.bitwise_count(np.arange(2**n_others))]
