"""Asking a forecaster for what it can compute faster than row by row, and checking its answers.

Each function returns None if the forecaster declines. One that gives NaN counts as declining, since the
general path can name the row at fault.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from densexplain.common.arguments import offers
from densexplain.densities.checking.faults import count_rows
from densexplain.densities.completion import as_density
from densexplain.densities.numeric.partial_moments import averaged_over_rows
from densexplain.explain.games.row_game import RowGame
from densexplain.protocols import Array
from densexplain.shapley.batched_game import Masks
from densexplain.shapley.exact import coalition_masks, coalition_means, shapley_values
from densexplain.toolkit.alerts import AccuracyWarning

# Loose enough for single precision and numerical moments: these look for a wrong answer, not for rounding.
_AGREEMENT = 1e-5
_STAND_IN_AGREEMENT = 1e-3
_CHECKED_ROWS = 3


@dataclass(frozen=True)
class Checks:
    """Whether to `verify` a shortcut on the row's own forecast, and if `thorough` on mixed rows too."""

    verify: bool
    thorough: bool
    batch_size: int | None


def coalition_table(game: RowGame, checks: Checks) -> Array | None:
    """The value of every coalition, from `coalition_values`."""
    fill = game.fill
    answer = game.forecaster.coalition_values(fill.row, fill.background, _players(game), _value(game))
    table = _checked_shape(game, "coalition_values", answer, 2**game.n_players)
    if table is not None and checks.verify:
        numbers = np.array([len(table) - 1, 2 ** (game.n_players // 2) - 1][: 1 + checks.thorough])
        masks = coalition_masks(numbers, game.n_players)
        _verify(game, "coalition_values", masks, table[numbers], checks.batch_size)
    return table


def block_means(game: RowGame, masks: Masks) -> Array | None:
    """The value of some coalitions, from `block_means`. It gets the filled rows, so it honours any fill."""
    n = game.n_background
    rows = game.fill(np.repeat(masks, n, axis=0), np.tile(np.arange(n), len(masks)))
    return _checked_shape(game, "block_means", game.forecaster.block_means(rows, n, _value(game)), len(masks))


def block_means_work(game: RowGame, checks: Checks) -> bool:
    """Whether the forecaster has `block_means` and, if that is to be verified, does not decline."""
    if not (offers(game.forecaster, "block_means") and checks.verify):
        return offers(game.forecaster, "block_means")
    sizes = np.array([[game.n_players], [game.n_players // 2]][: 1 + checks.thorough])
    masks, few = np.arange(game.n_players) < sizes, _against_few_rows(game)
    if (means := block_means(few, masks)) is not None:
        _verify(few, "block_means", masks, means, checks.batch_size)
    return means is not None


def own_values(game: RowGame, checks: Checks) -> tuple[Array, Array, Array] | None:
    """The baseline, the contributions and the forecast, from `shapley_values`."""
    if (found := _ask_values(game)) is None:
        return None
    baseline, values = found
    if checks.verify:
        full, total = np.ones((1, game.n_players), dtype=bool), baseline + values.sum(axis=0)
        _verify(game, "shapley_values", full, total[None], checks.batch_size, abs(values))
    if checks.verify and checks.thorough:
        check_halves(game, "shapley_values", _ask_values, checks.batch_size)
    return baseline, values, game.forecast


def check_halves(
    game: RowGame,
    method: str,
    ask: Callable[[RowGame], tuple[Array, Array] | None],
    batch_size: int | None = None,
) -> None:
    """Check a baseline and Shapley values on a game of two players, each half of the drivers.

    Its Shapley values need only four coalitions.
    """
    few, columns, half = _against_few_rows(game), _players(game), (game.n_players + 1) // 2
    halves = {"first half": sum(columns[:half], []), "second half": sum(columns[half:], [])}  # noqa: RUF017
    fill = replace(few.fill, players={name: own for name, own in halves.items() if own})
    few = replace(few, fill=fill, known_forecast=game.own_forecast)
    if (found := ask(few)) is not None:
        masks = coalition_masks(np.arange(2**few.n_players), few.n_players)
        table = coalition_means(few, masks, batch_size or game.batch_size)
        expected = np.vstack([table[0], shapley_values(table)])
        require_close(game, method, np.vstack(found), expected, table, "a smaller game")


def with_stand_in(game: RowGame, checks: Checks) -> RowGame:
    """The game, played through `mixed_densities` if the forecaster offers that and it agrees."""
    if not (game.fill.independent and game.n_players and offers(game.forecaster, "mixed_densities")):
        return game
    stand_in = game.forecaster.mixed_densities(game.fill.row, game.fill.background, _players(game))
    if stand_in is None:
        return game
    if not callable(stand_in):
        raise TypeError(f"{type(game.forecaster).__name__}.mixed_densities must return a function, or None.")
    quick = replace(game, stand_in=stand_in, known_forecast=game.own_forecast)
    if checks.verify:
        players = np.arange(game.n_players)
        masks = np.array([players < game.n_players // 2, players % 2 == 1, players > 0, players < 0])
        rows = np.linspace(0, game.n_background - 1, len(masks)).astype(np.intp)
        if checks.thorough:
            expected, found = game(masks, rows), quick(masks, rows)
        else:
            expected, found = game.forecast[None], quick.play((players >= 0)[None], rows[:1])
        scale = 1 if game.payoff.dim == "bin" else np.abs(expected).max(axis=0)
        if (np.abs(found - expected) > _STAND_IN_AGREEMENT * scale + 1e-9).any():
            warnings.warn(
                f"{type(game.forecaster).__name__}.mixed_densities differs from its predict_density by up to "
                f"{np.abs(found - expected).max():.1g}, so the slower predict_density is used.",
                AccuracyWarning,
                stacklevel=2,
            )
            return game
    return quick


def _players(game: RowGame) -> list[list[Any]]:
    return [list(columns) for columns in game.fill.players.values()]


def _value(game: RowGame) -> Callable[[Any], Array]:
    def value(density: Any) -> Array:
        complete = as_density(density)
        with averaged_over_rows():
            return game.payoff(complete, getattr(complete, "n_rows", None) or count_rows(complete))

    return value


def _against_few_rows(game: RowGame) -> RowGame:
    rows = np.unique(np.linspace(0, game.n_background - 1, _CHECKED_ROWS).astype(int))
    return replace(game, fill=replace(game.fill, background=game.fill.background.iloc[rows]), stand_in=None)


def _ask_values(game: RowGame) -> tuple[Array, Array] | None:
    answer = game.forecaster.shapley_values(game.fill.row, game.fill.background, _players(game), _value(game))
    if answer is None:
        return None
    if not (hasattr(answer, "__len__") and len(answer) == 2):
        raise ValueError(
            f"{type(game.forecaster).__name__}.shapley_values must return the baseline and the values, or "
            "None to decline."
        )
    baseline = _checked_shape(game, "shapley_values", np.expand_dims(answer[0], -2), 1)
    values = _checked_shape(game, "shapley_values", answer[1], game.n_players)
    return None if baseline is None or values is None else (baseline[0], values)


def _checked_shape(game: RowGame, method: str, answer: Any, n_rows: int) -> Array | None:
    if answer is None:
        return None
    values = np.asarray(answer, dtype=np.float64)
    shape = (*([] if game.n_draws is None else [game.n_draws]), n_rows, len(game.payoff.linear))
    if values.shape != shape:
        raise ValueError(
            f"{type(game.forecaster).__name__}.{method} returned shape {values.shape}; it must return "
            f"{shape}, or None to decline."
        )
    return game.side_by_side(values) if np.isfinite(values).all() else None


def _verify(
    game: RowGame, method: str, masks: Masks, found: Array, batch_size: int | None, sizes: Array | None = None
) -> None:
    """Raise unless `found` holds the values of these coalitions. Only a partial one tests the mixing."""
    expected = coalition_means(
        replace(game, stand_in=None) if game.stand_in else game, masks, batch_size or game.batch_size
    )
    require_close(game, method, found, expected, found if sizes is None else sizes, "a coalition")


def require_close(game: RowGame, method: str, found: Array, expected: Array, sizes: Array, what: str) -> None:
    # A bin's mass is a difference of cdf values, so its error is relative to 1, however small it is.
    scale = 1 if game.payoff.dim == "bin" else np.abs(np.vstack([expected, sizes])).max(axis=0)
    gaps = np.abs(found - expected) - _AGREEMENT * scale
    if gaps.max() > 1e-9:
        worst = np.unravel_index(gaps.argmax(), gaps.shape)
        labels = game.payoff.coords()[game.payoff.dim]
        raise ValueError(
            f"For row {game.fill.row.index[0]} of X, {type(game.forecaster).__name__}.{method} gives "
            f"{found[worst]:.6g} for {labels[worst[1] % len(labels)]!r} in {what} where the forecasts give "
            f"{expected[worst]:.6g}. Either the measure is not linear in the density, and needs "
            "linear = False, or the forecaster's shortcut is wrong."
        )
