"""Shapley values from coalitions and their complements, with a fitted surrogate as the control variate.

With z the 0/1 vector of a coalition of s out of p players, s uniform on 1 .. p - 1,

    value_j = (v(all) - v(none)) / p + E[ p (p - 1) / (s (p - s)) * (z_j - s / p) * v(z) ].

Only the odd part of v, (v(z) - v(1 - z)) / 2, matters. A surrogate whose values are known takes out most of
it: a slope per player, and cubic terms. Each coalition is judged by the surrogate fitted without it, so the
estimate is unbiased however poor the surrogate is.

Uniform sizes are those of Leverage SHAP (Musco and Witter).
"""

from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np
from scipy.linalg import lapack

from densexplain.protocols import Array
from densexplain.shapley.batched_game import Masks, Positions
from densexplain.shapley.sampling_tally import Tally, in_units
from densexplain.shapley.sampling_walks import Play

_SINGLE: Any = np.float32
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
    sizes = rng.integers(1, p, size=(n_rows, n_coalitions))
    masks = _coalitions(sizes, p, rng)
    both = np.stack([masks, ~masks], axis=1).reshape(p, -1).T
    payoffs = play(both, np.tile(rows.repeat(n_coalitions), 2))
    inside, outside = payoffs.reshape(2, n_rows, n_coalitions, k)
    surrogate = _surrogate(gains, units, n_coalitions)
    step = max(1, _COALITIONS_PER_FIT // n_coalitions)
    for start in range(0, n_rows, step):
        some = slice(start, start + step)
        _fit(
            tally,
            surrogate.take(some),
            masks[:, some].swapaxes(0, 1),
            sizes[some, None],
            inside[some] - outside[some],
        )


def _coalitions(sizes: Positions, p: int, rng: np.random.Generator) -> Masks:
    """Random coalitions of the given sizes, with the players along a new first axis."""
    masks, places = np.empty((p, *sizes.shape), dtype=bool), sizes.astype(np.int32)
    for player, joins in enumerate(masks):
        np.less(rng.integers(p - player, size=sizes.shape, dtype=np.int32), places, out=joins)
        places -= joins
    return masks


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
        parts = (self.walked[rows], self.free[rows], self.forms[rows], self.triples)
        return _Surrogate(*parts, self.cubic_values[rows], self.penalty[rows])


def _surrogate(gains: Array, units: Array, n_coalitions: int) -> _Surrogate:
    """Choose the cubic terms from the walks' gains.

    A smooth model mostly depends on a few weighted sums of the players, so their products are one set of
    terms. A tree depends on products of its most active players, the leaders, so those are the other.
    """
    _, n_rows, n_walks, p, k = gains.shape
    walked = gains.mean(axis=(0, 2))
    activity = (in_units(gains, units) ** 2).mean(axis=(0, 2)).sum(axis=2)
    by_activity = np.argsort(-activity, axis=1, kind="stable")
    free = by_activity[:, :_MOST_SLOPES]
    leaders = by_activity[:, : min(_MOST_LEADERS, n_coalitions // _COALITIONS_PER_LEADER)]

    n_indices = min(_MOST_INDICES, k, p)
    contrasts = in_units(walked - walked.mean(axis=1, keepdims=True), units)
    indices = _leading_directions(contrasts, n_indices)
    prominence = 1.5 * in_units(activity, activity.max(axis=1, keepdims=True)) ** 0.25
    singles = (np.arange(p)[:, None] == leaders[:, None, :]) * prominence[:, :, None]
    forms = np.concatenate([indices, np.full((n_rows, p, 1), 2 / p), singles], axis=2, dtype=_SINGLE)
    triples = np.transpose(
        [
            *combinations_with_replacement(range(n_indices + 1), 3),
            *combinations(range(n_indices + 1, forms.shape[2]), 3),
        ]
    )
    cubic_values = product_values(*(forms[:, :, factor] for factor in triples))

    # The walks already give an inactive player's slope precisely, so the penalty holds it near that.
    relative = np.take_along_axis(in_units(activity, activity.mean(axis=1, keepdims=True)), free, axis=1)
    slope_penalty = _SLOPE_PENALTY_PER_WALK * n_walks / (relative + 1e-3)
    penalty = np.hstack([slope_penalty, np.full((n_rows, triples.shape[1]), _CUBIC_PENALTY)])
    return _Surrogate(walked, free, forms.mT.copy(), triples, cubic_values.mT.copy(), penalty)


def _leading_directions(contrasts: Array, count: int) -> Array:
    """The first left singular vectors, each times the root of its singular value over the largest."""
    _, p, k = contrasts.shape
    squares, vectors = np.linalg.eigh(contrasts.mT @ contrasts if k <= p else contrasts @ contrasts.mT)
    strengths, vectors = (
        np.sqrt(squares[:, None, : -count - 1 : -1].clip(0)),
        vectors[:, :, : -count - 1 : -1],
    )
    strengths *= strengths > 1e-6 * strengths[:, :, :1]
    directions = in_units(contrasts @ vectors, strengths) if k <= p else vectors
    return directions * np.sqrt(in_units(strengths, strengths[:, :, :1]))


def _fit(tally: Tally, surrogate: _Surrogate, masks: Masks, sizes: Positions, gaps: Array) -> None:
    """Fit the surrogate g by ridge regression, and add the estimate to the tally.

    `masks` is (rows, p, coalitions), and `gaps`, (rows, coalitions, k), holds v(z) − v(1 − z). Let g₋ᵢ be the
    fit without coalition i, and c(z) the factor on v(z) in the module's formula. The estimate is the mean
    of values(g₋ᵢ) + c(zᵢ) · (gapᵢ / 2 − g₋ᵢ(zᵢ)). A left-out residual is the residual / (1 − its leverage).

    This is linear in the gaps. Its weights are found in single precision, which is faster, and applied in
    double, so that identities such as masses summing to 1 still hold to rounding.
    """
    n_rows, p, n_coalitions = masks.shape
    each_row, n_free = np.arange(n_rows)[:, None], surrogate.free.shape[1]
    # Weighted least squares, done by multiplying the features and the targets by the root of the weight.
    root = np.sqrt(p * (p - 1) / (sizes * (p - sizes))).astype(_SINGLE)
    members = masks.astype(_SINGLE, order="C")
    signs, centred = 2 * members - 1, (members - (sizes / p).astype(_SINGLE)) * root
    targets = (gaps - signs.mT.astype(np.float64) @ surrogate.walked) * (root.mT / 2)
    sums = surrogate.forms @ signs
    first, second, third = surrogate.triples
    features = np.empty((n_rows, surrogate.penalty.shape[1], n_coalitions), dtype=_SINGLE)
    features[:, :n_free] = centred[each_row, surrogate.free]
    cubics = np.multiply(sums.take(first, axis=1), sums.take(second, axis=1), out=features[:, n_free:])
    cubics *= sums.take(third, axis=1)
    # Subtracting each cubic term's Shapley values, as slopes, makes its own values zero.
    cubics -= surrogate.cubic_values / 2 @ signs
    cubics *= root

    whitening = _inverse_root(features @ features.mT, surrogate.penalty)
    basis = whitening @ features  # the ridge fit's hat matrix is basis' basis
    stretch = 1 / np.maximum(1 - np.einsum("rfn,rfn->rn", basis, basis), 1e-4)[:, None, :]  # when left out
    slopes = np.zeros((n_rows, p, basis.shape[1]), dtype=_SINGLE)  # from the basis to the surrogate's values
    slopes[each_row, surrogate.free] = whitening.mT[:, :n_free]
    slopes -= np.full((1, p), 1 / p, dtype=_SINGLE) @ slopes
    on_residuals = (centred - slopes @ basis) * stretch
    weights = on_residuals + (n_coalitions * slopes - on_residuals @ basis.mT) @ basis
    units = np.sqrt(np.einsum("rnk,rnk->rk", targets, targets))[:, None] + 1e-300
    scaled = (targets / units).astype(_SINGLE)
    left, right = on_residuals**2, (scaled - basis.mT @ (basis @ scaled)) ** 2 + _SINGLE(1e-18)
    tally.add(
        count=n_rows * n_coalitions,
        degrees=n_rows * (n_coalitions - 1),
        total=(n_coalitions * surrogate.walked + weights.astype(np.float64) @ targets).sum(axis=0),
        squares=(left @ right * units**2).sum(axis=0),
        fourths=((left * left) @ (right * right) * units**4).sum(axis=0),
    )


def _inverse_root(gram: Array, penalty: Array) -> Array:
    """The inverse of the Cholesky factor of each penalised matrix."""
    diagonal = np.einsum("rff->rf", gram)
    diagonal += penalty + 1e-4 * diagonal  # the second part keeps it positive definite despite rounding
    return np.array([lapack.strtri(lapack.spotrf(one.T, lower=True)[0], lower=True)[0] for one in gram])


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
