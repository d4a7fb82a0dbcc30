"""A cheap test that a row's forecast does not depend on the rows that it is sent with."""

from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from densexplain.densities.checking.faults import RowFault
from densexplain.densities.predicting import predict
from densexplain.explain.inputs.alignment import value_codes
from densexplain.protocols import Array, CompleteDensity, DensityForecaster
from densexplain.toolkit.alerts import recorded_warnings

ROWS_ALONE_FIX = (
    "Compute means, scaling, ranks, lags and random numbers once, in the fit or in the table, and not from "
    "the rows being forecast. In a formula, write center(a) for a - a.mean(). Rows come without their "
    "labels, so put anything that is looked up by label in a column. For a seeded sampler, return its law "
    "from its parameters, or draw each row alone from the same seed, as in "
    "lambda X: densexplain.Samples([np.ravel(draw(X.iloc[[i]])) for i in range(len(X))])."
)

_LEVELS = np.array([0.1371, 0.5219, 0.8791])
_SPREAD_ROWS, _MOST_ROWS = 4, 8
# Single precision rounds differently from one batch to the next, which is no fault. So a quantile may differ
# by these shares of the forecast's width and of its own size, and a probability by the first.
_OF_WIDTH, _OF_LEVEL = 1e-4, 2e-6


def check_rows_alone(
    forecaster: DensityForecaster, table: pd.DataFrame, *, most_rows: int | None = None
) -> None:
    """Raise a ValueError if forecasts depend on their batch. It takes three calls, on ten rows at most.

    Any other fault is left to the real work, which can say more about it.
    """
    if (fault := batch_dependence(forecaster, table, most_rows or _MOST_ROWS)) is not None:
        raise ValueError(
            f"The forecast for a row depends on the other rows that the model is given, or on chance: "
            f"{fault}. It must depend on the row's own values alone. {ROWS_ALONE_FIX}"
        )


def batch_dependence(
    forecaster: DensityForecaster, table: pd.DataFrame, most_rows: int = _MOST_ROWS
) -> str | None:
    """How the first or last row's forecast on its own differs from that among others, if it does."""
    rows = _varied_rows(table, min(most_rows, _MOST_ROWS))
    if len(rows) < 2:
        return None
    with recorded_warnings(), np.errstate(all="ignore"), suppress(Exception):
        together = predict(forecaster, rows.reset_index(drop=True))
        points, slack = comparison_points(together)
        expected = together.cdf(points)
        for position in (-1, 0) if len(table) > 1 else (-1,):
            start = f"row {rows.index[position]} has P(y <= {{:.6g}}) = {{:.6g}} among {len(rows)} rows, and"
            try:
                alone = predict(forecaster, rows.iloc[[position]].reset_index(drop=True))
                differs = beyond_rounding(alone, expected[[position]], points[[position]], slack[[position]])[
                    0
                ]
                found = [f"{value:.6g}" for value in alone.cdf(points[[position]])[0]]
            except RowFault:
                differs, found = np.ones(len(_LEVELS), dtype=bool), ["no valid forecast"] * len(_LEVELS)
            if differs.any():
                at = int(differs.argmax())
                return f"{start.format(points[position, at], expected[position, at])} {found[at]} on its own"
    return None


def comparison_points(density: CompleteDensity) -> tuple[Array, Array]:
    """Three points in the bulk of each row's law, and how far rounding may move it there."""
    points = np.asarray(density.quantile(_LEVELS.copy()), dtype=np.float64)
    return points, _OF_WIDTH * (points[:, -1:] - points[:, :1]) + _OF_LEVEL * np.abs(points)


def beyond_rounding(
    density: CompleteDensity, expected: Array, points: Array, slack: Array
) -> NDArray[np.bool_]:
    """Where `expected` lies outside the cdf's range within `slack` of each point, by more than rounding."""
    below, above = np.hsplit(density.cdf(np.hstack([points - slack, points + slack])), 2)
    return (expected < below - _OF_WIDTH) | (expected > above + _OF_WIDTH)


def _varied_rows(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """A few rows, the last among them, in which as many columns vary as can."""
    if len(table) == 1:
        return _with_neighbours(table).iloc[-most:]
    codes, last = value_codes(table.iloc[:-1], table.iloc[-1:])
    differs = codes != last
    chosen = set(np.linspace(0, len(table) - 1, min(_SPREAD_ROWS, most))[:-1].astype(int).tolist())
    while len(chosen) < most - 1:
        gains = differs[:, ~differs[list(chosen)].any(axis=0)].sum(axis=1)
        if not gains.any():
            break
        chosen.add(int(gains.argmax()))
    return table.iloc[[*sorted(chosen), len(table) - 1]]


def _with_neighbours(row: pd.DataFrame) -> pd.DataFrame:
    """Two made-up rows near `row`, then the row. Numbers keep their sign, and stay whole or in (0, 1)."""
    three = row.iloc[[0, 0, 0]].copy()
    for position, dtype in enumerate(row.dtypes):
        if dtype.kind in "fiu" and pd.notna(value := row.iloc[0, position]) and np.isfinite(value):
            whole, beyond = np.trunc(value), np.trunc(value) + np.sign(value)
            near = (
                [np.trunc(0.875 * value), value] if value == whole else [0.875 * value, (value + beyond) / 2]
            )
            three.isetitem(position, pd.array([*near, value]).astype(dtype))
    return three
