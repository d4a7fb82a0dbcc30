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
from densexplain_lsbp.shortcut.series import Array, Counts, Series, Value, fit_series, terms_needed
from densexplain_lsbp.sticks import Draws

Flags = NDArray[np.bool_]

_TOLERANCE = 2e-11  # absolute; relative where the values exceed 1
# A series may have as many terms as direct evaluation has points, within these limits.
_ALWAYS_AFFORDABLE_TERMS, _MOST_TERMS = 256, 4096
_SATURATED = 300.0  # a logit that leaves a weight of 1e-130
_SAFE_EXPONENT = 690.0  # exp overflows at 709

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
    *,
    per_draw: bool = False,
) -> Array | None:
    """The (2**p, k) means over draws and `background` of `value(forecast)`, or None if nothing is gained.

    In entry s, player j's columns come from `row` where bit j of s is set. `per_draw` keeps the draws apart,
    along a first axis.
    """
    steps = _player_steps(row, background, players)
    return _tables(Draws(gates, kernels, scales), steps[:, :, None], value, per_draw)


def block_means(draws: Draws, X: Array, size: int, value: Value, *, per_draw: bool = False) -> Array | None:
    """The mean of `value(forecast)` over draws and over each block of `size` rows of X.

    Each block is treated as the background of a game that has no players.
    """
    steps = np.empty((1 + X.shape[1], len(X)))
    steps[0], steps[1:] = 1, X.T
    return _tables(draws, steps.reshape(len(steps), 1, -1, size), value, per_draw)


def _player_steps(row: Array, background: Array, players: Sequence[Sequence[int]]) -> Array:
    """(1 + d, 1 + p, n): a 1 for the intercept and each background row, then what each player adds."""
    steps = np.zeros((1 + len(row), 1 + len(players), len(background)))
    steps[0, 0], steps[1:, 0] = 1, background.T
    gaps = (row - background).T
    for player, columns in enumerate(players, start=1):
        steps[1:][list(columns), player] = gaps[list(columns)]
    return steps


def _tables(draws: Draws, steps: Array, value: Value, per_draw: bool) -> Array | None:
    """`steps` is (1 + d, 1 + p, blocks, n). Each block has a table of its own, and they come end to end."""
    n_draws, n_components = draws.scales.shape
    size = max(1, _NUMBERS_PER_CHUNK // (n_components * steps[0].size))
    tables: list[Array] = []
    for start in range(0, n_draws, size):
        gates, kernels, scales = draws.take(slice(start, start + size))
        logits = np.tensordot(_finite(gates), steps, axes=1)
        sums = _Sums(logits, np.tensordot(kernels, steps, axes=1), scales)
        if (each := _each_draw(sums, value, may_decline=start == 0)) is None:
            return None
        for table in each:
            tables = [*tables, table] if per_draw or not tables else [tables[0] + table]
    return np.array(tables) if per_draw else tables[0] / n_draws


def _finite(gates: Array) -> Array:
    """The gates, where each that is 0 or 1 in every row, as padding is, becomes a logit of ±_SATURATED."""
    intercepts, flat = np.abs(gates[:, :, :1]), ~gates[:, :, 1:].any(axis=2, keepdims=True)
    fixed = (intercepts > 1e100) | (flat & (intercepts > _SATURATED))
    return np.where(fixed, np.sign(gates) * _SATURATED * (np.arange(gates.shape[2]) == 0), gates)


@dataclass(frozen=True)
class _Sums:
    """`logits` and `means` are (draws, components, 1 + p, blocks, n), laid out as the steps are."""

    logits: Array
    means: Array
    scales: Array

    @property
    def n_entries(self) -> int:
        return self.means.shape[3] << (self.means.shape[2] - 1)

    @property
    def n_background(self) -> int:
        return self.means.shape[4]


def _extremes(sums: Array) -> tuple[Array, Array]:
    """The least and the greatest sum over all coalitions, each (draws, components, blocks, n)."""
    from densexplain_lsbp.shortcut.kernel import extremes

    return (sums[:, :, 0], sums[:, :, 0]) if sums.shape[2] == 1 else extremes(sums)


def _each_draw(sums: _Sums, value: Value, *, may_decline: bool) -> Iterator[Array] | None:
    """Each draw's table. None if a sum is not finite, or if `may_decline` and no series is affordable."""
    low, high = _extremes(sums.means)
    low, high = low.min(axis=(2, 3)), high.max(axis=(2, 3))
    if not np.isfinite(high - low).all() or (gates := _clipped_logits(sums.logits)) is None:
        return None  # the explainer then builds the forecasts, and reports the row that is at fault
    # The margin keeps the means off the ends of the interval, where rounding errors grow fastest.
    centres, radii = (low + high) / 2, 0.505 * (high - low) + 1e-3 * sums.scales * (high > low)
    logits, steep, reached = gates
    terms = terms_needed(radii / sums.scales)
    affordable = np.clip(sums.n_entries * sums.n_background, _ALWAYS_AFFORDABLE_TERMS, _MOST_TERMS)
    terms[(terms > affordable) | ~reached] = 0
    if may_decline and not terms.any():
        return None
    intervals = np.stack([centres, 1 / np.where(radii > 0, radii, 1)], axis=2)
    series = fit_series(centres, radii, sums.scales, terms, value)

    def table(draw: int) -> Array:
        total: Array | float = 0.0
        direct = reached[draw] & (terms[draw] == 0)
        if (own := series[draw]) is not None:
            last = int(np.flatnonzero(reached[draw])[-1])  # it takes what is left, so it needs no gate
            parts, gated = np.s_[draw, : last + 1], np.s_[draw, :last]
            lengths = own.terms[: last + 1]
            walk = _Walk(sums.means[parts], intervals[parts], logits[gated], steep[gated], lengths)
            total, direct[terms[draw] > 0] = _by_series(walk, own)
        for component in np.flatnonzero(direct).tolist():
            total = total + _directly(sums, draw, component, value)
        return np.asarray(total)

    return map(table, range(len(terms)))


def _clipped_logits(logits: Array) -> tuple[Array, Flags, Flags] | None:
    """The logits, made safe for exp; which gates are steep; and which components ever get any weight.

    In a row where a gate is saturated for every coalition, its logit becomes a constant ±_SATURATED. A gate
    is steep if, in another row, the players' steps could overflow a product of odds. None if not finite.
    """
    low, high = _extremes(logits)
    least, greatest = low.min(axis=(2, 3)), high.max(axis=(2, 3))
    if not np.isfinite(greatest - least).all():
        return None
    reached = np.ones((len(logits), logits.shape[1] + 1), dtype=bool)
    reached[:, :-1] = greatest > -_SATURATED
    reached[:, 1:] &= ~np.logical_or.accumulate(least >= _SATURATED, axis=1)
    if (np.maximum(-least, greatest) <= _SATURATED).all():
        return logits, np.zeros(least.shape, dtype=bool), reached
    always, never = low > _SATURATED, high < -_SATURATED
    logits = logits * (~(always | never)[:, :, None] | (np.arange(logits.shape[2]) == 0)[:, None, None])
    logits[:, :, 0][always], logits[:, :, 0][never] = _SATURATED, -_SATURATED
    reach = np.maximum(high, 0) - np.minimum(low, 0)
    steep = np.asarray(((reach > _SAFE_EXPONENT) & ~(always | never)).any(axis=(2, 3)))
    return logits, steep, reached


@dataclass(frozen=True)
class _Walk:
    """The arguments of `chebyshev_moments`, for one draw."""

    means: Array
    intervals: Array
    logits: Array
    steep: Flags
    terms: Counts

    def moments(self) -> Iterator[tuple[slice, Array]]:
        """Runs of the table's entries, each with its moments summed over a run of background rows."""
        from densexplain_lsbp.shortcut.kernel import chebyshev_moments

        for entries, rows, walked, present in _passes(self.means.shape, _PLAYERS_PER_PASS):
            parts = []
            for whole in (self.means, self.logits):
                parts.append(np.array(whole[:, :walked, :, rows], copy=bool(present) or None, order="C"))
                for player in present:
                    parts[-1][:, 0] += whole[:, player, :, rows]
            moments = np.empty((entries.stop - entries.start, self.terms.sum()))
            chebyshev_moments(parts[0], self.intervals, parts[1], self.steep, self.terms, moments)
            yield entries, moments


def _passes(shape: tuple[int, ...], most_players: int) -> Iterator[tuple[slice, slice, int, list[int]]]:
    """Cut a table into pieces that fit in the processor's cache: (entries, rows, walked, present).

    Within a piece, the first `walked - 1` players take all their coalitions. Each later player is in all of
    them or in none, and `present` lists the slots of those that are in. A table has several blocks or
    several players, never both.
    """
    _, slots, n_blocks, n_rows = shape
    walked = min(slots, 1 + most_players)
    size = n_blocks << (walked - 1)
    for run, first_row in product(range(1 << (slots - walked)), range(0, n_rows, _ROWS_PER_PASS)):
        present = [walked + bit for bit in range(slots - walked) if run >> bit & 1]
        yield (
            slice(run * size, (run + 1) * size),
            slice(first_row, first_row + _ROWS_PER_PASS),
            walked,
            present,
        )


def _by_series(walk: _Walk, series: Series) -> tuple[Array, Flags]:
    """The table summed over the components whose series pass the error check, and those that failed it."""
    _, slots, n_blocks, n_background = walk.means.shape
    terms, coefficients, error = walk.terms[walk.terms > 0], series.coefficients / n_background, series.error
    failed = np.zeros(len(terms), dtype=bool)
    for _ in range(2):  # a second time without the components that failed
        table = np.zeros((n_blocks << (slots - 1), error.shape[1]))
        shares = np.zeros((len(table), len(terms)))
        for entries, moments in walk.moments():
            table[entries] += moments @ coefficients
            shares[entries] += moments[:, np.cumsum(terms) - terms] / n_background
        if failed.any() or error.max() <= _TOLERANCE:
            break
        allowed = _TOLERANCE * np.maximum(1, np.abs(table).mean(axis=0))
        if (shares @ error <= allowed).all():
            break
        # A component fails if its error, times its largest weight, exceeds an equal share of what is allowed.
        failed = ~(shares.max(axis=0)[:, None] * error <= allowed / len(terms)).all(axis=1)
        coefficients = np.where(np.repeat(failed, terms)[:, None], 0, coefficients)
    # Rounding must not turn a vanishing probability negative.
    if (signed := (series.least >= 0).all(axis=0)).any():
        np.maximum(table, 0, out=table, where=signed & (table > -_TOLERANCE))
    if (signed := (series.greatest <= 0).all(axis=0)).any():
        np.minimum(table, 0, out=table, where=signed & (table < _TOLERANCE))
    return table, failed


def _directly(sums: _Sums, draw: int, component: int, value: Value) -> Array:
    """One component's part of the table, without a series.

    For each coalition it is the component's mean weight, times `value` of its mixture over the background.
    """
    logits, means = sums.logits[draw, : component + 1], sums.means[draw, component : component + 1]
    signs = np.where(np.arange(len(logits)) == component, 1.0, -1.0)[:, None, None, None]
    both = np.concatenate([signs * logits, means])
    table = None
    for entries, rows, walked, present in _passes(both.shape, _PLAYERS_PER_DIRECT_PASS):
        run = both[..., rows][:, [0, *present]].sum(axis=1)
        for player in range(1, walked):
            run = np.concatenate([run, run + both[:, player, :, rows]], axis=1)
        weights = special.expit(run[:-1]).prod(axis=0) + 1e-300
        shares = weights.sum(axis=1, keepdims=True)
        part = shares * value(dx.NormalMixture(weights / shares, run[-1], sums.scales[draw, component]))
        if table is None:
            table = np.zeros((sums.n_entries, part.shape[1]))
        table[entries] += part / sums.n_background
    return np.asarray(table)
