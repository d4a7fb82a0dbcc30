"""Bin edges for those who give none: round numbers that cover the forecasts and their baseline."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from densexplain.densities.checking.faults import checked_probabilities, require_rows
from densexplain.explain.games.calls import dated_parts, read_rows
from densexplain.protocols import Array, CompleteDensity, DensityForecaster

_LEFT_OUT = 0.005  # the most mass in an open end bin
_MOST_BINS = 30
_SHARES = np.array([0, 0.003, 0.01, 0.02, 0.04, 0.08, 0.16, 0.4])


def forecast_span(forecaster: DensityForecaster, X: pd.DataFrame, name: str = "X") -> Array:
    """The ends of the range that holds nearly all of each row's forecast."""
    ends = np.vstack([read_rows(dated, part, _ends, name) for dated, part in dated_parts(forecaster, X)])
    return np.array([ends[:, 0].min(), ends[:, 1].max()])


def baseline_span(forecaster: DensityForecaster, background: pd.DataFrame) -> Array:
    """The same for the average density, which one extreme row must not stretch."""
    ends = read_rows(forecaster, background, _ends, "background")
    lows = np.quantile(ends[:, 0], _SHARES, method="lower")
    highs = np.quantile(ends[:, 1], 1 - _SHARES, method="higher")
    points = np.concatenate([lows, highs])[None, :]
    below = read_rows(
        forecaster,
        background,
        lambda density, n: checked_probabilities(density.cdf, points, n, "cdf"),
        "background",
    ).mean(axis=0)
    low = lows[below[: len(lows)] <= _LEFT_OUT].max(initial=lows[0])
    high = highs[below[len(lows) :] >= 1 - _LEFT_OUT].min(initial=highs[0])
    return np.array([low, high])


def round_edges(spans: Iterable[Array]) -> Array:
    """Equally spaced multiples of 1, 2 or 5 times a power of ten, around all the spans."""
    ends = np.concatenate(list(spans))
    low, high = ends.min(), ends.max()
    least_step = (high - low or abs(high) or 1) / (_MOST_BINS - 2)
    if (ends == np.round(ends)).all():  # counts: narrower bins would be empty
        least_step = max(least_step, 1)
    least_step = max(least_step, 1e-12 * np.abs(ends).max())
    power = math.floor(math.log10(least_step))
    digit = next(digit for digit in (1, 2, 5, 10) if digit * 10.0**power >= least_step)
    step = digit * 10.0**power
    multiples = range(math.ceil(low / step) - 1, math.ceil(high / step) + 1)
    return np.array([float(f"{multiple * digit}e{power}") for multiple in multiples])


def _ends(density: CompleteDensity, n_rows: int) -> Array:
    ends = np.asarray(density.quantile(np.array([_LEFT_OUT, 1 - _LEFT_OUT])), dtype=np.float64)
    if not np.isfinite(ends).all():
        checked_probabilities(density.cdf, np.array([[-1.0, 0.0, 1.0]]), n_rows, "cdf")
        require_rows(np.isfinite(ends), "a quantile is NaN or infinite. The cdf must rise from 0 to 1.")
    return ends
