"""The checks of a path forecaster."""

import pickle
import tempfile
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.arguments import offers
from densexplain.common.frames import as_table
from densexplain.paths.adapt import as_paths
from densexplain.paths.reading import Cell, checked_paths, read, stated_horizon
from densexplain.protocols import Array
from densexplain.storage.saving import load, save
from densexplain.testing.runner import (
    Check,
    as_sent_to_worker,
    require,
    require_close,
    run_checks,
    same_table,
)

_MOST_ROWS = 6
_OF_SPREAD, _OF_LEVEL = 1e-4, 2e-6  # what single precision may round away
_ONE_NOISE = (
    "Draw the random numbers once, when the forecaster is made, with no axis for the rows, and use them for "
    "every row; dx.toolkit.normal_noise gives such numbers."
)


class PathTrial:
    """Up to six rows, spread evenly over `X`. The forecaster only ever gets copies of them."""

    def __init__(self, paths: Any, X: Any) -> None:
        self.paths: Any = as_paths(paths)
        table = as_table(X, "X")
        self.rows = table.iloc[np.unique(np.linspace(0, len(table) - 1, _MOST_ROWS).round().astype(int))]
        if len(self.rows.drop_duplicates()) < 2:
            raise ValueError("The checks compare rows with each other, so X needs at least two that differ.")

    def forecast(self, rows: pd.DataFrame | None = None, paths: Any = None) -> Array:
        rows, paths = self.rows if rows is None else rows, self.paths if paths is None else paths
        return checked_paths(paths, paths.predict_paths(rows.copy()), len(rows), stated_horizon(paths)).copy()

    @cached_property
    def first(self) -> Array:
        return self.forecast()

    @cached_property
    def slack(self) -> Array:
        """By row, step and series."""
        spread, level = self.first.std(axis=1, keepdims=True), np.abs(self.first).max(axis=1, keepdims=True)
        return np.asarray(_OF_SPREAD * spread + _OF_LEVEL * level)

    @property
    def cells(self) -> list[Cell]:
        return [(series, step + 1) for step in range(self.first.shape[2]) for series in self.paths.series]

    def require_same(self, found: Array, fault: str, fix: str, rows: Any = slice(None)) -> None:
        require_close(found, self.first[rows], fault, fix, atol=self.slack[rows])


def shapes(trial: PathTrial) -> None:
    """predict_paths must return finite numbers of shape (rows, draws, steps, series)."""
    require(np.isfinite(trial.first).all(), "A path has a value that is NaN or infinite.")
    require(trial.first.shape[1] > 1, "Each row has one path. A distribution needs many draws.")
    found, expected = trial.forecast(trial.rows.iloc[:1]).shape[1:], trial.first.shape[1:]
    require(
        found == expected,
        f"One row gets (draws, steps, series) = {found}, and several get {expected}. Put the rows on the "
        f"first axis, and fix the number of draws when the forecaster is made.",
    )


def repeatable(trial: PathTrial) -> None:
    """The same rows must get the same paths every time."""
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    trial.require_same(trial.forecast(), "A second call gives other paths", _ONE_NOISE)
    require(
        pickle.dumps(np.random.get_state()) == before,  # noqa: NPY002
        "predict_paths changed NumPy's global random state. Use numpy.random.default_rng(seed).",
    )


def shared_noise(trial: PathTrial) -> None:
    """Draw d must use the same random numbers in every row, or drivers are credited with the noise."""
    twins = trial.forecast(trial.rows.iloc[[0, 0, 0]].reset_index(drop=True))
    fault = "Two equal rows get different paths, so the noise differs between rows"
    require_close(twins[1:], twins[:-1], fault, _ONE_NOISE, atol=trial.slack[:1])
    # Noise that is seeded by a row's values is the same for equal rows, but not for nearly equal ones.
    nudged, floats = trial.rows.copy(), trial.rows.select_dtypes("float").columns
    nudged[floats] = np.where(nudged[floats] % 1 == 0, 1, 1 + 1e-6) * nudged[floats]
    if nudged.equals(trial.rows):
        nudged[floats] *= 1 + 1e-9
    moves = np.abs(trial.forecast(nudged) - trial.first).mean(axis=1, keepdims=True)
    jumped = moves > 0.5 * trial.first.std(axis=1, keepdims=True) + trial.slack
    require(
        jumped.any(axis=(1, 2, 3)).mean() <= 0.5,
        f"Nearly equal rows get unrelated paths, so the noise differs between rows. {_ONE_NOISE}",
    )


def independent_rows(trial: PathTrial) -> None:
    """A row's paths must depend on its values alone."""
    everyone = np.arange(len(trial.rows))
    fix = f"Compute means, scaling and lags in the fit, and not from the rows being forecast. {_ONE_NOISE}"
    for how, positions in (
        ("in reverse order", everyone[::-1]),
        ("on its own", everyone[-1:]),
        ("in a larger batch with repeats", np.r_[everyone, 0, 0, everyone]),
    ):
        trial.require_same(
            trial.forecast(trial.rows.iloc[positions]), f"A row gets other paths {how}", fix, positions
        )
    relabelled = trial.forecast(trial.rows.set_axis(everyone + 1000))
    trial.require_same(
        relabelled, "A row gets other paths with another index", "Read the columns' values only."
    )


def inputs_unchanged(trial: PathTrial) -> None:
    """The table that is passed in must stay as it was."""
    rows = trial.rows.copy()
    trial.paths.predict_paths(rows)
    require(same_table(rows, trial.rows), "predict_paths changed X. Work on X.copy(), or use X.assign.")


def pickles(trial: PathTrial) -> None:
    """Workers get a pickled copy, so the forecaster must hold no open file, lock or generator."""
    found = trial.forecast(paths=as_sent_to_worker(trial.paths))
    trial.require_same(found, "A pickled copy gives other paths", "Let __getstate__ keep all that they need.")


def cells_agree(trial: PathTrial) -> None:
    """predict_cells, if there is one, must give those cells of the paths."""
    chosen = np.arange(len(trial.cells))[::-2]
    found = read(trial.paths, trial.rows.copy()).draws([trial.cells[at] for at in chosen])
    expected, slack = (one.reshape(*one.shape[:2], -1)[..., chosen] for one in (trial.first, trial.slack))
    fix = "Use the same random numbers as for whole paths."
    require_close(
        np.moveaxis(found, 0, -1), expected, "Some cells differ from the whole paths", fix, atol=slack
    )


def closed_forms_agree(trial: PathTrial) -> None:
    """weighted_density, if there is one, must give the distribution that the paths have."""
    cells, flat = trial.cells, trial.first.reshape(*trial.first.shape[:2], -1)
    spread = flat.std(axis=1).mean(axis=0)
    uneven = np.cos(np.arange(len(cells))) / np.where(
        spread > 1e-9 * np.abs(flat).max(axis=(0, 1)), spread, 1
    )
    for weights in (*np.eye(len(cells))[[0, -1]], np.ones(len(cells)), uneven):
        wanted = {cell: float(weight) for cell, weight in zip(cells, weights, strict=True) if weight}
        if (density := read(trial.paths, trial.rows.copy()).closed_form(wanted)) is None:
            continue
        sums = flat @ weights
        points = np.quantile(sums, [0.1, 0.3, 0.5, 0.7, 0.9], axis=1).T + 1e-6 * sums.std(axis=1)[:, None]
        require_close(
            density.cdf(points),
            (sums[:, :, None] <= points[:, None, :]).mean(axis=1),
            "weighted_density has another cdf than the paths",
            "The weights have shape (steps, series). Count the correlations between all of them.",
            atol=2.5 / np.sqrt(flat.shape[1]),  # five standard errors
        )


def conditions_hold(trial: PathTrial) -> None:
    """conditioned, if there is one, must give paths that pass through the known values and keep the rules."""
    if not offers(trial.paths, "conditioned"):
        return
    known, before = np.full(trial.first.shape[2:], np.nan), trial.first
    step = len(known) // 2
    known[step, -1] = np.quantile(before[-1, :, step, -1], 0.8, method="nearest")
    given = PathTrial(trial.paths.conditioned(known.copy()), trial.rows)
    found, slack = given.first[:, :, step, -1], trial.slack[:, :, step, -1]
    fault, fix = "A conditioned path misses its known value", "`known` has shape (steps, series)."
    require_close(found, np.full_like(found, known[step, -1]), fault, fix, atol=slack)
    trial.require_same(trial.forecast(), "conditioned changed the original paths", "Return a new forecaster.")
    for rule in (shapes, repeatable, shared_noise, independent_rows, closed_forms_agree):
        try:
            rule(given)
        except AssertionError as failure:
            raise AssertionError(f"Once conditioned: {failure}") from None


def draws_agree(trial: PathTrial) -> None:
    """posterior_draws, if there is one, must return path forecasters that together give these paths."""
    if not offers(trial.paths, "posterior_draws"):
        return
    draws = list(trial.paths.posterior_draws())
    require(len(draws) > 1, "posterior_draws returned fewer than two draws. Return more, or remove it.")
    points = np.quantile(trial.first, [0.2, 0.5, 0.8], axis=1, keepdims=True) + trial.slack
    shares, counts = [], [trial.first.shape[1]]
    for draw in draws[:: max(1, len(draws) // 64)]:
        found = trial.forecast(paths=draw)
        shares.append((found <= points).mean(axis=2))
        counts.append(found.shape[1])
    require_close(
        np.mean(shares, axis=0),
        (trial.first <= points).mean(axis=2),
        "The posterior draws' average cdf is not that of the paths",
        "The paths must carry the parameters' uncertainty, and each draw the shocks.",
        atol=2.5 / np.sqrt(min(counts)) + 5 * np.std(shares, axis=0) / np.sqrt(len(shares)),
    )


def saves(trial: PathTrial) -> None:
    """Paths with to_dataset must come back from save and load, through a densexplain_load hook."""
    if offers(trial.paths, "to_dataset"):
        with tempfile.TemporaryDirectory() as folder:
            save(trial.paths, Path(folder) / "paths.nc")
            found = trial.forecast(paths=load(Path(folder) / "paths.nc"))
        trial.require_same(found, "A saved and loaded copy gives other paths", "Save the random numbers too.")


PATH_CHECKS = tuple(
    Check(rule, PathTrial)
    for rule in (
        shapes,
        repeatable,
        shared_noise,
        independent_rows,
        inputs_unchanged,
        pickles,
        cells_agree,
        closed_forms_agree,
        conditions_hold,
        draws_agree,
        saves,
    )
)


def check_paths(paths: Any, X: Any, *, skip: Iterable[str] = ()) -> None:
    """Raise an AssertionError that lists where a path forecaster breaks the contract, and what to fix.

    Args:
        paths: A `PathForecaster`.
        X: Rows that it can forecast. Up to six, spread evenly over the table, are used.
        skip: The names of checks in `PATH_CHECKS` to leave out.

    Example:
        >>> class FreshNoise:
        ...     series = ["price"]
        ...     def predict_paths(self, X):
        ...         shocks = np.random.default_rng(0).normal(size=(len(X), 100, 4, 1))
        ...         return X.to_numpy()[:, None, None] + shocks.cumsum(axis=2)
        >>> check_paths(FreshNoise(), pd.DataFrame({"price_lag0": [1.0, 2.0]}))  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        AssertionError: FreshNoise breaks the contract:
          - shared_noise: Two equal rows get different paths, so the noise differs between rows...
    """
    run_checks(PATH_CHECKS, PathTrial(paths, X), type(paths).__name__, skip)
