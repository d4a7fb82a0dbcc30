"""Every coalition's value for a linear measure, without building every coalition's forecast.

Logits and component means are sums over the players, and a linear measure of one component is a smooth
function of its mean. So one pass gathers the weighted Chebyshev moments of each mean per coalition, and
all bins and measures are applied to those at the end. A component whose series would be too long, or
fails its error check, is evaluated directly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import special

import densexplain as dx
from densexplain_lsbp.shortcut_series import Array, Counts, Value, fit_series, terms_needed

Flags = NDArray[np.bool_]

_TOLERANCE = 2e-11  # absolute; relative where the values exceed 1
_MOST_TERMS = 4096  # beyond which direct evaluation is as fast
_ALWAYS_AFFORDABLE_TERMS = 256
_SATURATED = 300.0  # a logit that leaves a weight of 1e-130
_SAFE_EXPONENT = 690.0

# Bounds on working memory, and on what must stay in the processor's cache.
_NUMBERS_PER_CHUNK = 2**18
_ROWS_PER_PASS = 512
_PLAYERS_PER_PASS = 10
_PLAYERS_PER_DIRECT_PASS = 7


def coalition_values(
    gates: Array,
    kernels: Array,
    scales: Array,
    row: Array,
    background: Array,
    players: Sequence[Sequence[int]],
    value: Value,
) -> Array | None:
    """The (2**p, k) means over draws and `background` of `value(forecast)`, or None if nothing is gained.

    `gates` is (draws, C - 1, 1 + d) and `kernels` (draws, C, 1 + d), intercept first; `scales` is
    (draws, C). In entry s, player j's columns come from `row` where bit j of s is set.
    """
    n_draws, n_components = scales.shape
    step = max(1, _NUMBERS_PER_CHUNK // (n_components * (1 + len(players)) * len(background)))
    total: Array | float = 0.0
    for start in range(0, n_draws, step):
        chunk = slice(start, start + step)
        logits, means = (_sums(part[chunk], row, background, players) for part in (gates, kernels))
        draws = _Draws(logits, means, scales[chunk])
        if np.isnan(logits).any() or np.isinf(logits[:, :, 1:]).any() or not np.isfinite(means).all():
            return None  # the general path names the faulty row
        table = _sum_over_draws(draws, value, may_decline=start == 0)
        if table is None:
            return None
        total = total + table
    return np.asarray(total) / n_draws


@dataclass(frozen=True)
class _Draws:
    """`logits` and `means` are laid out as `_sums` returns them."""

    logits: Array
    means: Array
    scales: Array

    @property
    def n_coalitions(self) -> int:
        return 1 << (self.means.shape[2] - 1)

    @property
    def n_background(self) -> int:
        return self.means.shape[3]


def _sums(coefficients: Array, row: Array, background: Array, players: Sequence[Sequence[int]]) -> Array:
    """(draws, components, 1 + p, n): the sum at each background row, then what each player adds to it."""
    steps = np.zeros((len(row), 1 + len(players), len(background)))
    steps[:, 0] = background.T
    for player, columns in enumerate(players, start=1):
        steps[list(columns), player] = (row - background)[:, list(columns)].T
    sums = np.tensordot(coefficients[:, :, 1:], steps, axes=1)
    sums[:, :, 0] += coefficients[:, :, :1]
    return sums


def _extremes(sums: Array) -> tuple[Array, Array]:
    """The least and the greatest sum over all coalitions, each (draws, components, n)."""
    start, steps = sums[:, :, 0], sums[:, :, 1:]
    return start + np.minimum(steps, 0).sum(axis=2), start + np.maximum(steps, 0).sum(axis=2)


def _sum_over_draws(draws: _Draws, value: Value, *, may_decline: bool) -> Array | None:
    low, high = _extremes(draws.means)
    low, high = low.min(axis=2), high.max(axis=2)
    # The margin keeps the means off the ends of the interval, where rounding errors grow fastest.
    centres, radii = (low + high) / 2, 0.505 * (high - low) + 1e-3 * draws.scales
    odds, steep, reached = _odds(draws.logits)
    terms = terms_needed(radii / draws.scales)
    affordable = np.clip(draws.n_coalitions * draws.n_background, _ALWAYS_AFFORDABLE_TERMS, _MOST_TERMS)
    terms[(terms > affordable) | ~reached] = 0
    if may_decline and not terms.any():
        return None
    direct = reached & (terms == 0)
    total: Array | float = 0.0
    if terms.any():
        points = draws.means / radii[:, :, None, None]
        points[:, :, 0] = (draws.means[:, :, 0] - centres[:, :, None]) / radii[:, :, None]
        total, failed = _by_series(_Walk(points, odds, steep, terms), centres, radii, draws.scales, value)
        direct |= failed
    for draw, component in np.argwhere(direct):
        total = total + _directly(draws, draw, component, value)
    return np.asarray(total)


def _odds(logits: Array) -> tuple[Array, Flags, Flags]:
    """The odds as the kernel takes them, the gates too steep for products, and the components with weight."""
    low, high = _extremes(logits)
    always, never = low > _SATURATED, high < -_SATURATED
    log_odds = -logits
    if (always | never).any():
        log_odds *= ~(always | never)[:, :, None] | (np.arange(logits.shape[2]) == 0)[:, None]
        log_odds[:, :, 0][always], log_odds[:, :, 0][never] = -_SATURATED, _SATURATED
    reach = np.maximum(high, 0) - np.minimum(low, 0)
    steep = np.asarray(((reach > _SAFE_EXPONENT) & ~(always | never)).any(axis=2))
    odds = np.exp(log_odds, out=log_odds, where=~steep[:, :, None, None])
    reached = np.ones((len(logits), logits.shape[1] + 1), dtype=bool)
    reached[:, :-1] = ~never.all(axis=2)
    reached[:, 1:] &= ~np.logical_or.accumulate(always.all(axis=2), axis=1)
    return odds, steep, reached


@dataclass(frozen=True)
class _Walk:
    """The arguments of `chebyshev_moments`, for several draws."""

    points: Array
    odds: Array
    steep: Flags
    terms: Counts

    def moments(self, draw: int) -> Iterator[tuple[slice, Array]]:
        """Blocks of coalitions, each with its moments summed over a block of background rows."""
        from densexplain_lsbp.shortcut_kernel import chebyshev_moments

        points, odds, steep, terms = self.points[draw], self.odds[draw], self.steep[draw], self.terms[draw]
        for coalitions, rows, walked, present in _passes(points.shape, _PLAYERS_PER_PASS):
            some_points, some_odds = points[:, :walked, rows].copy(), odds[:, :walked, rows].copy()
            for player in present:
                some_points[:, 0] += points[:, player, rows]
                some_odds[steep, 0] += odds[steep, player, rows]
                some_odds[~steep, 0] *= odds[~steep, player, rows]
            moments = np.empty((coalitions.stop - coalitions.start, terms.sum()))
            chebyshev_moments(some_points, some_odds, steep, terms, moments)
            yield coalitions, moments


def _passes(shape: tuple[int, ...], most_players: int) -> Iterator[tuple[slice, slice, int, list[int]]]:
    """Blocks of coalitions and rows, the leading slots that vary in each, and the later ones present."""
    _, slots, n_rows = shape
    walked = min(slots, 1 + most_players)
    size = 1 << (walked - 1)
    for block, first_row in product(range(1 << (slots - walked)), range(0, n_rows, _ROWS_PER_PASS)):
        present = [walked + bit for bit in range(slots - walked) if block >> bit & 1]
        coalitions = slice(block * size, (block + 1) * size)
        yield coalitions, slice(first_row, first_row + _ROWS_PER_PASS), walked, present


def _by_series(walk: _Walk, centres: Array, radii: Array, scales: Array, value: Value) -> tuple[Array, Flags]:
    """The table summed over the components whose series pass the error check, and those that failed it."""
    used = walk.terms > 0
    series = fit_series(centres[used], radii[used], scales[used], walk.terms[used], value)
    _, _, slots, n_background = walk.points.shape
    total = np.zeros((1 << (slots - 1), series.error.shape[1]))
    failed = np.zeros_like(used)
    first_term = first_component = 0
    for draw in np.flatnonzero(used.any(axis=1)).tolist():
        terms = walk.terms[draw, used[draw]]
        coefficients = series.coefficients[first_term : first_term + terms.sum()]
        error = series.error[first_component : first_component + len(terms)]
        first_term, first_component = first_term + terms.sum(), first_component + len(terms)
        for _ in range(2):
            table, shares = np.zeros_like(total), np.zeros((len(total), len(terms)))
            for coalitions, moments in walk.moments(draw):
                table[coalitions] += moments @ coefficients / n_background
                shares[coalitions] += moments[:, np.cumsum(terms) - terms] / n_background
            if failed[draw].any() or error.max() <= _TOLERANCE:
                break
            allowed = _TOLERANCE * np.maximum(1, np.abs(table).mean(axis=0))
            if (shares @ error <= allowed).all():
                break
            # Each component is held to its part of what is allowed, and the rest are summed again.
            poor = ~(shares.max(axis=0)[:, None] * error <= allowed / len(terms)).all(axis=1)
            failed[draw, used[draw]] = poor
            coefficients = np.where(np.repeat(poor, terms)[:, None], 0, coefficients)
        total += table
    # Rounding must not turn a vanishing probability negative.
    floor = np.where((series.least >= 0).all(axis=0) & (total.min(axis=0) > -_TOLERANCE), 0, -np.inf)
    ceiling = np.where((series.greatest <= 0).all(axis=0) & (total.max(axis=0) < _TOLERANCE), 0, np.inf)
    return np.clip(total, floor, ceiling), failed


def _directly(draws: _Draws, draw: int, component: int, value: Value) -> Array:
    """One component's part of the table: per coalition, a mixture over the background rows."""
    logits, means = draws.logits[draw, : component + 1], draws.means[draw, component : component + 1]
    signs = np.where(np.arange(len(logits)) == component, 1.0, -1.0)[:, None, None]
    sums = np.concatenate([signs * logits, means])
    table = None
    for coalitions, rows, walked, present in _passes(sums.shape, _PLAYERS_PER_DIRECT_PASS):
        block = sums[:, [0, *present], rows].sum(axis=1, keepdims=True)
        for player in range(1, walked):
            block = np.concatenate([block, block + sums[:, player, None, rows]], axis=1)
        weights = special.expit(block[:-1]).prod(axis=0) + 1e-300
        shares = weights.sum(axis=1, keepdims=True)
        part = shares * value(dx.NormalMixture(weights / shares, block[-1], draws.scales[draw, component]))
        if table is None:
            table = np.zeros((draws.n_coalitions, part.shape[1]))
        table[coalitions] += part / draws.n_background
    return np.asarray(table)
