"""Shapley values from coalitions and their complements, with a fitted surrogate as the control variate.

With z the 0/1 vector of a coalition of s out of p players, s uniform on 1 .. p - 1,

    value_j = (v(all) - v(none)) / p + E[ p (p - 1) / (s (p - s)) * (z_j - s / p) * v(z) ].

Only the odd part of v, (v(z) - v(1 - z)) / 2, matters. A surrogate whose values are known takes out most of
it: a slope per player, and cubic terms. Each coalition is judged by the surrogate fitted without it, so the
estimate is unbiased however poor the surrogate is.

Paired coalitions follow Covert and Lee (2021), uniform sizes Musco and Witter (2025).
"""

from itertools import combinations, combinations_with_replacement

import numpy as np

from densexplain.protocols import Array
from densexplain.shapley.game import Positions
from densexplain.shapley.sampling_tally import Tally, in_units
from densexplain.shapley.sampling_walks import Play

_MOST_SLOPES = 128  # refitted; the other players keep the slope that the walks gave them
_MOST_INDICES = 3
_MOST_LEADERS = 7
_COALITIONS_PER_LEADER = 30
# Penalties, tuned on the benchmark's models. They move the variance only.
_SLOPE_PENALTY_PER_WALK = 0.5
_CUBIC_PENALTY = 100.0


def regress(
    tally: Tally,
    play: Play,
    rows: Positions,
    gains: Array,
    *,
    units: Array,
    n_coalitions: int,
    rng: np.random.Generator,
) -> None:
    """Add one estimate per background row. `gains` are the rows' walks, which shape the surrogate."""
    _, n_rows, n_walks, p, k = gains.shape
    sizes = rng.integers(1, p, size=(n_rows, n_coalitions, 1))
    masks = rng.permuted(np.broadcast_to(np.arange(p), (n_rows, n_coalitions, p)), axis=2) < sizes
    payoffs = play(np.concatenate([masks, ~masks]).reshape(-1, p), np.tile(rows.repeat(n_coalitions), 2))
    inside, outside = payoffs.reshape(2, n_rows, n_coalitions, k)

    walked = gains.mean(axis=(0, 2))
    signs, centred = 2.0 * masks - 1, masks - sizes / p
    weights = p * (p - 1) / (sizes * (p - sizes))
    unexplained = (inside - outside - signs @ walked) / 2

    activity = (in_units(gains, units) ** 2).mean(axis=(0, 2)).sum(axis=2)
    by_activity = np.argsort(-activity, axis=1, kind="stable")
    free = by_activity[:, :_MOST_SLOPES]
    leaders = by_activity[:, : min(_MOST_LEADERS, n_coalitions // _COALITIONS_PER_LEADER)]
    cubics = _cubic_terms(signs, in_units(walked, units), activity, leaders)
    picks = np.arange(p)[:, None] == free[:, None, :]
    features = np.concatenate([centred @ picks, cubics], axis=2)
    # A quiet player's slope is known well from the walks already.
    relative = in_units(activity, activity.mean(axis=1, keepdims=True))
    slope_penalty = _SLOPE_PENALTY_PER_WALK * n_walks / (np.take_along_axis(relative, free, axis=1) + 1e-3)
    penalty = np.hstack([slope_penalty, np.full((n_rows, cubics.shape[2]), _CUBIC_PENALTY)])

    influence, residuals = _leave_one_out(features, unexplained, weights, penalty)
    # How each coalition's payoff moves the surrogate's values; the cubic terms have none.
    on_values = influence[:, :, : free.shape[1]] @ (picks - 1 / p).mT
    on_estimate = weights * centred - on_values
    estimates = walked + on_values.mT @ unexplained + on_estimate.mT @ residuals / n_coalitions
    left, right = on_estimate.reshape(-1, p) ** 2, residuals.reshape(-1, k) ** 2
    tally.add(
        count=n_rows * n_coalitions,
        degrees=n_rows * (n_coalitions - 1),
        total=n_coalitions * estimates.sum(axis=0),
        squares=left.T @ right,
        fourths=(left * left).T @ (right * right),
    )


def _leave_one_out(features: Array, targets: Array, weights: Array, penalty: Array) -> tuple[Array, Array]:
    """Of a weighted ridge fit: each target's effect on the coefficients, and its error when left out."""
    weighted = features * weights
    gram = weighted.mT @ features
    diagonal = np.arange(gram.shape[1])
    gram[:, diagonal, diagonal] += penalty
    influence = weighted @ np.linalg.inv(gram)
    leverage = np.einsum("rnf,rnf->rn", influence, features)[:, :, None]
    return influence, (targets - features @ (influence.mT @ targets)) / (1 - leverage)


def _cubic_terms(signs: Array, walked: Array, activity: Array, leaders: Positions) -> Array:
    """Products of three linear forms, each less the linear form that has the same Shapley values.

    Smooth models act through a few weighted sums of the players, which the walks reveal; trees and products
    act through triples of the leading players.
    """
    n_rows, p, k = walked.shape
    n_indices = min(_MOST_INDICES, k)
    directions, strengths, _ = np.linalg.svd(walked - walked.mean(axis=1, keepdims=True), full_matrices=False)
    indices = (
        directions[:, :, :n_indices] * np.sqrt(in_units(strengths, strengths[:, :1]))[:, None, :n_indices]
    )
    prominence = 1.5 * in_units(activity, activity.max(axis=1, keepdims=True)) ** 0.25
    singles = (np.arange(p)[:, None] == leaders[:, None, :]) * prominence[:, :, None]
    forms = np.concatenate([indices, np.full((n_rows, p, 1), 2 / p), singles], axis=2)
    triples = [
        *combinations_with_replacement(range(n_indices + 1), 3),
        *combinations(range(n_indices + 1, forms.shape[2]), 3),
    ]
    first, second, third = np.array(triples).T
    sums = forms.mT @ signs.mT
    products = sums[:, first] * sums[:, second] * sums[:, third]
    values = product_values(forms[:, :, first], forms[:, :, second], forms[:, :, third])
    return products.mT - signs @ (values / 2)


def product_values(a: Array, b: Array, c: Array) -> Array:
    """The Shapley values of (a.s)(b.s)(c.s), where s_j is 1 for a member and -1 otherwise.

    Players run along axis 1. In a random order, two others fall on the same side of a player two times in
    three, so E[s_i s_l] = 1/3.
    """

    def through(own: Array, left: Array, right: Array) -> Array:
        both = left * right
        diagonal = both.sum(axis=1, keepdims=True) - both
        pairs = (left.sum(axis=1, keepdims=True) - left) * (right.sum(axis=1, keepdims=True) - right)
        return own * (pairs + 2 * diagonal) / 3

    return 2 * (a * b * c + through(a, b, c) + through(b, a, c) + through(c, a, b))
