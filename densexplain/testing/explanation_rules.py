"""Rules for explanations of a forecaster, and for the optional parts of the contract."""

import itertools
import tempfile
from collections.abc import Hashable
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.arguments import offers
from densexplain.densities.completion import as_density
from densexplain.explain import explain_density
from densexplain.protocols import Array
from densexplain.shapley.exact import coalition_masks
from densexplain.storage.saving import load, save
from densexplain.testing.runner import ROUNDING, as_sent_to_worker, require, require_close
from densexplain.testing.trial import Trial

Players = list[list[Hashable]]

_SHORTCUTS = {
    "coalition_values": "Entry s takes player j's columns from the row where bit j of s is set, lowest "
    "bit first.",
    "shapley_values": "Return the background's mean value, and then each player's exact Shapley value.",
    "shapley_values_of_rows": "Return the background's mean value, and then each row's Shapley values.",
    "parameter_game": "Entry t of a walk takes from the row each player whose turn is at most t.",
    "mixed_densities": "Row i takes player j's columns from the row where masks[i, j] is true.",
    "block_means": "Return the mean of value(forecast) over each run of `size` consecutive rows.",
}


def shapley_axioms(trial: Trial) -> None:
    """Explanations must be efficient and symmetric, and give a null player nothing."""
    players = _players(trial, 4)
    if not players:
        return
    # Without dates, so that a time-varying forecaster stays as it is.
    rows = trial.rows.reset_index(drop=True)
    row, background = rows.iloc[-1:], rows.iloc[:-1].iloc[:3].copy()
    has_null_player = len(players) == 4
    if has_null_player:
        background = _mixed(row, background, players[-1])
    groups = {f"player {number}": columns for number, columns in enumerate(players)}
    result = explain_density(
        trial.forecaster, row, background=background, groups=groups, bins=trial.edges[0], method="exact"
    )
    values = result["contribution"].isel(row=0).sel(driver=list(groups)).to_numpy()
    table = np.array(
        [_masses(trial, trial.forecast(rows)).mean(axis=0) for rows in _all_mixes(row, background, players)]
    )
    fix = "Make each row's forecast depend on its values alone, and check any shortcut."
    require_close(values.sum(axis=0), table[-1] - table[0], "Contributions do not add up (efficiency)", fix)
    if has_null_player:
        require_close(
            values[-1], 0 * values[-1], "A driver that never varies gets a share (null player)", fix
        )
    expected = _mean_over_orders(table)
    require_close(values, expected, "A contribution is not the mean over all orders (symmetry)", fix)


def shortcut_agrees(trial: Trial) -> None:
    """Each shortcut that there is must return what its definition gives, or None."""
    offered = [name for name in _SHORTCUTS if offers(trial.forecaster, name)]
    if not offered or not (players := _players(trial, 3)):
        return
    row, background = trial.rows.iloc[-1:], trial.rows.iloc[:-1].iloc[:3]
    mixes = _all_mixes(row, background, players)
    each = np.array([_masses(trial, trial.forecast(rows.copy())) for rows in mixes])
    table, value = each.mean(axis=1), partial(_masses, trial)
    masks = coalition_masks(np.arange(len(mixes)), len(players)).repeat(len(background), axis=0)
    for name in offered:
        ask = getattr(trial.forecaster, name)
        if name == "block_means":
            found, expected = ask(pd.concat(mixes, ignore_index=True), len(background), value), table
        elif name == "mixed_densities":
            found, expected = ask(row.copy(), background.copy(), players), np.concatenate(each)
            if found is not None:
                found = value(
                    as_sent_to_worker(found)(masks, np.tile(np.arange(len(background)), len(mixes)))
                )
        elif name == "parameter_game":
            turns = np.arange(len(players) + 1)
            found, expected = ask(row.copy(), background.copy(), players), each[2**turns - 1, 0]
            if found is not None:
                first = np.zeros(1, np.intp)
                found = value(found.density(found.walks(first, first, turns[None, 1:])[0]))
        else:
            found, expected = ask(row.copy(), background.copy(), players, value), table
            if name.startswith("shapley_values") and found is not None:
                found = np.vstack([found[0], np.reshape(found[1], (len(players), -1))])
                expected = np.vstack([table[0], _mean_over_orders(table)])
        if found is not None:
            # A stand-in may add up in double precision what the model adds up in single.
            atol = 1e-3 if name in ("mixed_densities", "parameter_game") else ROUNDING
            require_close(
                found, expected, f"{name} differs from forecasting row by row", _SHORTCUTS[name], atol=atol
            )


def draws_agree(trial: Trial) -> None:
    """posterior_draws, if there is one, must return equally likely forecasters that average to this one."""
    if not offers(trial.forecaster, "posterior_draws"):
        return
    draws = trial.forecaster.posterior_draws()
    require(len(draws) > 1, "posterior_draws returned fewer than two draws. Return more, or remove it.")
    cdfs = np.array([trial.forecast(forecaster=draw).cdf(trial.edges) for draw in draws])
    if offers(draws, "predict_density"):
        require_close(
            as_density(draws[:2].predict_density(trial.rows)).cdf(trial.edges),
            np.concatenate(cdfs[:2]),
            "A slice of the draws forecasts other than its draws do one by one",
            "Return all rows under the first draw, then all under the second.",
        )
    require_close(
        cdfs.mean(axis=0),
        trial.cdf,
        "The draws' average cdf is not the forecast's",
        "The forecast must carry the parameters' uncertainty, and each draw the outcome's noise.",
        # A forecast in closed form differs from the draws' average by their Monte Carlo error.
        atol=0.01 + 5 * cdfs.std(axis=0) / np.sqrt(len(draws)),
    )


def optional_parts(trial: Trial) -> None:
    """horizon, converged, seconds_per_row, summary() and at(origin) must work, where present."""
    forecaster, rows = trial.forecaster, trial.rows
    horizon, converged = getattr(forecaster, "horizon", None), getattr(forecaster, "converged", None)
    require(
        horizon is None or (isinstance(horizon, Integral) and int(horizon) >= 0),
        f"horizon is {horizon!r}. Make it a whole number of periods, or None.",
    )
    require(converged in (None, True, False), f"converged is {converged!r}. Make it True, False or None.")
    seconds = getattr(forecaster, "seconds_per_row", None)
    require(
        seconds is None or (isinstance(seconds, Real) and 0 <= float(seconds) < np.inf),
        f"seconds_per_row is {seconds!r}. Make it a number of seconds, or None.",
    )
    if offers(trial.forecaster, "summary"):
        require(isinstance(forecaster.summary(), str), "summary() must return a string.")
    if offers(trial.forecaster, "at") and isinstance(rows.index, pd.PeriodIndex | pd.DatetimeIndex):
        before = trial.cdf
        trial.forecast(forecaster=forecaster.at(rows.index[len(rows) // 2]))
        fault = "at(origin) changed the forecaster's own cdf"
        require_close(trial.forecast().cdf(trial.edges), before, fault, "Return a new forecaster.")


def saves(trial: Trial) -> None:
    """A forecaster with to_dataset must come back from save and load, through a densexplain_load hook."""
    if not offers(trial.forecaster, "to_dataset"):
        return
    with tempfile.TemporaryDirectory() as folder:
        save(trial.forecaster, Path(folder) / "forecaster.nc")
        loaded = load(Path(folder) / "forecaster.nc")
    fix = "Let to_dataset keep all that the forecaster needs."
    trial.require_same(loaded, "A saved and loaded copy gives another cdf", fix)
    require(
        getattr(loaded, "horizon", None) == getattr(trial.forecaster, "horizon", None),
        f"A saved and loaded copy has another horizon. {fix}",
    )


def _players(trial: Trial, most: int) -> Players:
    columns = list(trial.rows.columns)
    return [columns[start::most] for start in range(min(most, len(columns)))]


def _mixed(row: pd.DataFrame, background: pd.DataFrame, columns: list[Hashable]) -> pd.DataFrame:
    mixed = background.copy()
    for column in columns:
        mixed[column] = row[column].repeat(len(mixed)).set_axis(mixed.index)
    return mixed


def _masses(trial: Trial, density: Any) -> Array:
    return np.diff(as_density(density).cdf(trial.edges), axis=1, prepend=0, append=1)


def _all_mixes(row: pd.DataFrame, background: pd.DataFrame, players: Players) -> list[pd.DataFrame]:
    """The background as each coalition changes it."""
    return [
        _mixed(
            row, background, [name for bit, own in enumerate(players) if number >> bit & 1 for name in own]
        )
        for number in range(2 ** len(players))
    ]


def _mean_over_orders(table: Array) -> Array:
    n_players = len(table).bit_length() - 1
    values, orders = np.zeros((n_players, table.shape[1])), list(itertools.permutations(range(n_players)))
    for order in orders:
        coalitions = np.cumsum([0] + [1 << player for player in order])
        values[list(order)] += np.diff(table[coalitions], axis=0) / len(orders)
    return values
