"""Sharing the effect of known future values among the series that have them."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from densexplain.protocols import Array
from densexplain.shapley.exact import coalition_masks, shapley_values
from densexplain.study.projected.projection import Projection, Question, answers_of_each

Player = TypeVar("Player")
MOST_PLAYERS = 8


def shared_out(
    players: Sequence[Player], given: Callable[[list[Player]], Projection], questions: Sequence[Question]
) -> tuple[Array, Array, Array]:
    """The exact Shapley values of v(S) = the answers under `given(S)`, then v of no player and v of all."""
    masks = coalition_masks(np.arange(2 ** len(players)), len(players))
    coalitions = [[player for player, plays in zip(players, mask, strict=True) if plays] for mask in masks]
    table = answers_of_each(list(map(given, coalitions)), questions)
    return shapley_values(table), table[0], table[-1]
