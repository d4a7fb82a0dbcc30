"""Shapley values from coalitions and their complements, with a fitted surrogate as the control variate.

With z the 0/1 vector of a coalition of s out of p players, s uniform on 1 .. p - 1,

    value_j = (v(all) - v(none)) / p + E[ p (p - 1) / (s (p - s)) * (z_j - s / p) * v(z) ].

Only the odd part of v, (v(z) - v(1 - z)) / 2, matters. A surrogate whose values are known takes out most of
it: a slope per player, and cubic terms. Each coalition is judged by the surrogate fitted without it, so the
estimate is unbiased however poor the surrogate is.

Uniform sizes are those of Leverage SHAP (Musco and Witter).
"""

from dataclasses import dataclass, replace
from itertools import combinations, combinations_with_replacement

import numpy as np

from densexplain.protocols import Array
from densexplain.shapley.batched_game import Masks, Positions
from densexplain.shapley.sampling_tally import Tally, in_units
from densexplain.shapley.sampling_walks import Play

_MOST_SLOPES = 128  # refitted; the other players keep the slope that the walks gave them
_COALITIONS_PER_FIT = 512  # to stay in the processor's cache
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
    _, n_rows, _, p, k = gains.shape
    sizes = rng.integers(1, p, size=(n_rows, n_coalitions, 1))
    masks = rng.permuted(np.arange(p) < sizes, axis=2)
    payoffs = play(np.concatenate([masks, ~masks]).reshape(-1, p), np.tile(rows.repeat(n_coalitions), 2))
    inside, outside = payoffs.reshape(2, n_rows, n_coalitions, k)
    odd, surrogate = (inside - outside) / 2, _surrogate(gains, units, n_coalitions)
    step = max(1, _COALITIONS_PER_FIT // n_coalitions)
    for start in range(0, n_rows, step):
        some = slice(start, start + step)
        _fit(tally, surrogate.take(some), masks[some].mT.copy(), odd[some])


@dataclass(frozen=True)
class _Surrogate:
    """What the walks suggest for each background row, along the first axis."""

    walked: Array  # (rows, p, k): the slopes to start from
    free: Positions  # (rows, slopes): the players whose slopes are refitted
    forms: Array  # (rows, forms, p): linear in the signs of a coalition
    triples: Positions  # (3, cubics): the forms that multiply to each cubic term
    cubic_values: Array  # (rows, cubics, p)
    penalty: Array  # (rows, slopes + cubics)

    def take(self, rows: slice) -> "_Surrogate":
        return replace(self, **{name: part[rows] for name, part in vars(self).items() if name != "triples"})


def _surrogate(gains: Array, units: Array, n_coalitions: int) -> _Surrogate:
    """Smooth models act through a few weighted sums of the players, and trees through the leading players."""
    _, n_rows, n_walks, p, k = gains.shape
    walked = gains.mean(axis=(0, 2))
    activity = (in_units(gains, units) ** 2).mean(axis=(0, 2)).sum(axis=2)
    by_activity = np.argsort(-activity, axis=1, kind="stable")
    free = by_activity[:, :_MOST_SLOPES]
    leaders = by_activity[:, : min(_MOST_LEADERS, n_coalitions // _COALITIONS_PER_LEADER)]

    n_indices = min(_MOST_INDICES, k)
    contrasts = in_units(walked - walked.mean(axis=1, keepdims=True), units)
    directions, strengths, _ = np.linalg.svd(contrasts, full_matrices=False)
    indices = directions * np.sqrt(in_units(strengths, strengths[:, :1]))[:, None, :]
    prominence = 1.5 * in_units(activity, activity.max(axis=1, keepdims=True)) ** 0.25
    singles = (np.arange(p)[:, None] == leaders[:, None, :]) * prominence[:, :, None]
    forms = np.concatenate([indices[:, :, :n_indices], np.full((n_rows, p, 1), 2 / p), singles], axis=2)
    triples = np.transpose(
        [
            *combinations_with_replacement(range(n_indices + 1), 3),
            *combinations(range(n_indices + 1, forms.shape[2]), 3),
        ]
    )
    cubic_values = product_values(*(forms[:, :, factor] for factor in triples))

    # A quiet player's slope is known well from the walks already.
    relative = np.take_along_axis(in_units(activity, activity.mean(axis=1, keepdims=True)), free, axis=1)
    slope_penalty = _SLOPE_PENALTY_PER_WALK * n_walks / (relative + 1e-3)
    penalty = np.hstack([slope_penalty, np.full((n_rows, triples.shape[1]), _CUBIC_PENALTY)])
    return _Surrogate(walked, free, forms.mT.copy(), triples, cubic_values.mT.copy(), penalty)


def _fit(tally: Tally, surrogate: _Surrogate, masks: Masks, odd: Array) -> None:
    """`masks` is (rows, p, coalitions), and the odd part of their payoffs (rows, coalitions, k)."""
    n_rows, p, n_coalitions = masks.shape
    each_row, n_free = np.arange(n_rows)[:, None], surrogate.free.shape[1]
    sizes = masks.sum(axis=1, keepdims=True)
    # Features and targets carry the root of the weight, which makes the fit an ordinary one.
    root = np.sqrt(p * (p - 1) / (sizes * (p - sizes)))
    signs, centred = 2.0 * masks - 1, (masks - sizes / p) * root
    targets = (odd - signs.mT @ surrogate.walked / 2) * root.mT
    sums = surrogate.forms @ signs
    first, second, third = surrogate.triples
    features = np.empty((n_rows, surrogate.penalty.shape[1], n_coalitions))
    features[:, :n_free] = centred[each_row, surrogate.free]
    cubics = np.multiply(sums.take(first, axis=1), sums.take(second, axis=1), out=features[:, n_free:])
    cubics *= sums.take(third, axis=1)
    cubics -= surrogate.cubic_values / 2 @ signs  # which leaves them no Shapley values
    cubics *= root

    influence, residuals = _leave_one_out(features, targets, surrogate.penalty)
    on_values = np.zeros_like(centred)  # how each target moves the surrogate's values
    on_values[each_row, surrogate.free] = influence[:, :n_free]
    on_values -= on_values.mean(axis=1, keepdims=True)
    on_estimate = centred - on_values
    estimates = surrogate.walked + on_values @ targets + on_estimate @ residuals / n_coalitions
    left, right = on_estimate * on_estimate, residuals * residuals
    tally.add(
        count=n_rows * n_coalitions,
        degrees=n_rows * (n_coalitions - 1),
        total=n_coalitions * estimates.sum(axis=0),
        squares=(left @ right).sum(axis=0),
        fourths=((left * left) @ (right * right)).sum(axis=0),
    )


def _leave_one_out(features: Array, targets: Array, penalty: Array) -> tuple[Array, Array]:
    """Of a ridge fit: each target's effect on the coefficients, and its error when it is left out."""
    gram = features @ features.mT
    diagonal = np.arange(gram.shape[1])
    gram[:, diagonal, diagonal] += penalty
    influence = np.linalg.inv(gram) @ features
    leverage = np.einsum("rfn,rfn->rn", influence, features)[:, :, None]
    return influence, (targets - features.mT @ (influence @ targets)) / (1 - leverage)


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
