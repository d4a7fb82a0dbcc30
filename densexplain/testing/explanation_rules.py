"""Rules for explanations of a forecaster, and for the optional parts of the contract."""

import itertools
import tempfile
from collections.abc import Hashable
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.arguments import offers
from densexplain.densities.completion import as_density
from densexplain.explain import explain_density
from densexplain.host.storage import load, save
from densexplain.protocols import Array
from densexplain.testing.runner import require, require_close
from densexplain.testing.trial import Trial

Players = list[list[Hashable]]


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
    table = _table_by_definition(trial, row, background, players)
    fix = "Make each row's forecast depend on its values alone, and check coalition_values if there is one."
    require_close(values.sum(axis=0), table[-1] - table[0], "Contributions do not add up (efficiency)", fix)
    if has_null_player:
        require_close(
            values[-1], 0 * values[-1], "A driver that never varies gets a share (null player)", fix
        )
    expected, orders = np.zeros_like(values), list(itertools.permutations(range(len(players))))
    for order in orders:
        coalitions = np.cumsum([0] + [1 << player for player in order])
        expected[list(order)] += np.diff(table[coalitions], axis=0) / len(orders)
    require_close(values, expected, "A contribution is not the mean over all orders (symmetry)", fix)


def shortcut_agrees(trial: Trial) -> None:
    """coalition_values, if there is one, must return the table that its definition gives, or None."""
    if not offers(trial.forecaster, "coalition_values") or not (players := _players(trial, 3)):
        return
    row, background = trial.rows.iloc[-1:], trial.rows.iloc[:-1].iloc[:3]
    table = trial.forecaster.coalition_values(
        row.copy(), background.copy(), players, lambda density: _masses(trial, density)
    )
    if table is not None:
        require_close(
            table,
            _table_by_definition(trial, row, background, players),
            "coalition_values differs from forecasting row by row",
            "Entry s takes player j's columns from the row where bit j of s is set, the lowest bit first.",
        )


def draws_agree(trial: Trial) -> None:
    """posterior_draws, if there is one, must return equally likely forecasters that average to this one."""
    if not offers(trial.forecaster, "posterior_draws"):
        return
    draws = trial.forecaster.posterior_draws()
    require(len(draws) > 1, "posterior_draws returned fewer than two draws. Return more, or remove it.")
    cdfs = np.array([trial.forecast(forecaster=draw).cdf(trial.edges) for draw in draws])
    require_close(
        cdfs.mean(axis=0),
        trial.cdf,
        "The draws' average cdf is not the forecast's",
        "The forecast must carry the parameters' uncertainty, and each draw the outcome's noise.",
        # A forecast in closed form differs from the draws' average by their Monte Carlo error.
        atol=0.01 + 5 * cdfs.std(axis=0) / np.sqrt(len(draws)),
    )


def optional_parts(trial: Trial) -> None:
    """horizon, converged, summary() and at(origin) must work, where present."""
    forecaster, rows = trial.forecaster, trial.rows
    horizon, converged = getattr(forecaster, "horizon", None), getattr(forecaster, "converged", None)
    require(
        horizon is None or (isinstance(horizon, Integral) and int(horizon) >= 0),
        f"horizon is {horizon!r}. Make it a whole number of periods, or None.",
    )
    require(converged in (None, True, False), f"converged is {converged!r}. Make it True, False or None.")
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


def _table_by_definition(
    trial: Trial, row: pd.DataFrame, background: pd.DataFrame, players: Players
) -> Array:
    """Each coalition's mean mass per bin, from one forecast per coalition."""
    table = []
    for coalition in range(2 ** len(players)):
        columns = [column for bit, own in enumerate(players) if coalition >> bit & 1 for column in own]
        table.append(_masses(trial, trial.forecast(_mixed(row, background, columns))).mean(axis=0))
    return np.array(table)
