"""Forecast intervals of a backtest against what happened."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from densexplain.common.labels import row_index
from densexplain.plot._canvas import marks
from densexplain.plot._canvas.frame import Frame, Key
from densexplain.plot._canvas.time_axis import TimeAxis
from densexplain.plot._data import wording
from densexplain.plot._data.selection import checked, listed, pick
from densexplain.protocols import Array

_USUAL_LEVELS = (0.05, 0.15, 0.25, 0.5, 0.75, 0.85, 0.95)
_PERIODS_BEFORE = 12


def fan_chart(
    backtest: xr.Dataset,
    *,
    model: str | None = None,
    horizon: int | None = None,
    origin: Hashable | None = None,
    levels: Sequence[float] | None = None,
    target_band: marks.Target | None = None,
    variable: str | None = None,
    unit: str | None = None,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Forecast intervals and outcomes, each drawn at the period that was forecast.

    Args:
        backtest: from `backtest`.
        model: the name of the model, if there are several.
        horizon: draws this horizon at every origin. Needed if there are several, unless `origin` is given.
        origin: draws every horizon from this origin instead, after the outcomes that led up to it.
        levels: the stored quantiles to draw. Two that add up to 1 make an interval; any other is a line.
            By default all, or of more than nine, the median and the 50%, 70% and 90% intervals.

    The other arguments are those of `density_drivers`.

    Example:
        >>> data = dx.datasets.us_inflation()[["inflation"]]
        >>> run = dx.backtest(data, target="inflation", models=["ar"], horizons=[1], lags=1,
        ...                   start="2019Q1", end="2019Q2", progress=False)
        >>> [label.get_text() for label in dx.plot.fan_chart(run, target_band=2).get_xticklabels()]
        ['2019Q2', '2019Q3']
    """
    if horizon is not None and origin is not None:
        raise ValueError("Give horizon= for one horizon over time, or origin= for one fan, not both.")
    chosen = pick(checked(backtest, "fan_chart", "backtest"), "model", model)
    chosen = chosen.isel(level=_level_positions(chosen["level"].to_numpy(), levels))
    target = marks.target_ends(target_band)
    if origin is None:
        one = pick(chosen, "horizon", horizon)
        periods = _target_periods(one, int(one["horizon"]))
        index = row_index(one, "origin") if periods is None else periods
        subtitle, xlabel = wording.describe_backtest(one), "Origin" if periods is None else "Period forecast"
        quantiles, outcomes = one["forecast_quantile"].transpose("origin", "level"), one["outcome"].to_numpy()
        past = pd.Series(dtype=float)
    else:
        one = pick(chosen, "origin", origin)
        index, past = _horizon_axis(chosen, one)
        made = wording.span(one, "origin")
        dated = isinstance(index, pd.PeriodIndex)
        subtitle = f"Model {one['model'].item()}. Origin {made}" + (
            f", for {wording.ends(index)}" if dated else ""
        )
        xlabel = "Period" if dated else "Horizon"
        quantiles, outcomes = (
            one["forecast_quantile"].transpose("horizon", "level"),
            one["outcome"].to_numpy(),
        )
    known = np.isfinite(quantiles.to_numpy()).all(axis=1)
    if not known.any():
        raise ValueError(f"There is nothing to draw: every fit failed. {subtitle}.")

    time = TimeAxis(past.index.append(index) if len(past) else index)
    table = np.pad(quantiles.to_numpy(), ((len(past), 0), (0, 0)), constant_values=np.nan)[time.order]
    frame = Frame(ax, height=230)
    apart = origin is not None and bool(wording.cumulated(one))  # each horizon is then of another span
    keys = shaded_fan(frame, time, one["level"].to_numpy(), table, apart=apart)
    outcomes = np.r_[past.to_numpy(), outcomes][time.order]
    if np.isfinite(outcomes).any():
        joined = origin is not None and not apart
        keys.append(marks.outcome_dots(frame, time.centres, outcomes, joined=joined))
    keys += marks.mark_target(frame.ax, target, vertical=False)
    frame.ax.autoscale_view()

    variable = wording.variable_name(one, variable)
    frame.caption(
        title=f"Forecasts and outcomes: {variable}" if title is None else title,
        subtitle=subtitle,
        xlabel=xlabel,
        ylabel=wording.with_unit(variable, unit),
        keys=[keys] if legend else (),
        notes=[wording.missing_note(known, "forecasts are missing")],
    )
    frame.number_rows()
    time.set_ticks(frame)
    return frame.finish()


def _target_periods(backtest: xr.Dataset, horizon: int) -> pd.PeriodIndex | None:
    """The period that each origin forecasts, if the origins are periods."""
    origins = row_index(backtest, "origin")
    return origins + horizon if isinstance(origins, pd.PeriodIndex) else None


def _level_positions(stored: Array, levels: Sequence[float] | None) -> list[int]:
    def find(wanted: Sequence[float]) -> list[int]:
        return [int(p) for p in np.argsort(stored) if np.isclose(stored[p], wanted, rtol=0, atol=1e-9).any()]

    if levels is not None:
        wanted = np.unique(np.asarray(levels, dtype=float)).tolist()
        if not wanted or len(find(wanted)) < len(wanted):
            have = listed([wording.number(level) for level in stored]).replace("'", "")
            raise ValueError(f"levels must be among those that the backtest stored ({have}); got {levels!r}.")
        return find(wanted)
    ascending = np.argsort(stored).tolist()
    if len(stored) <= 9:
        return ascending
    usual = find([level for level in _USUAL_LEVELS if find([1 - level])])
    return usual if len(usual) >= 4 else [ascending[round(p)] for p in np.linspace(0, len(stored) - 1, 7)]


def _horizon_axis(backtest: xr.Dataset, one: xr.Dataset) -> tuple[pd.Index, pd.Series]:
    """The period of each horizon from one origin, and the outcomes up to that origin."""
    horizons = one["horizon"].to_numpy()
    origin = row_index(one, "origin")[0]
    nearest = int(horizons.min())
    periods = _target_periods(backtest, nearest)
    if periods is None:
        return pd.Index(horizons), pd.Series(dtype=float)
    outcomes = pd.Series(backtest["outcome"].sel(horizon=nearest).to_numpy(), index=periods).sort_index()
    past = outcomes[outcomes.index < origin + min(nearest, 1)].tail(_PERIODS_BEFORE)
    return pd.PeriodIndex([origin + int(horizon) for horizon in horizons]), past


def shaded_fan(
    frame: Frame, time: TimeAxis, levels: Array, quantiles: Array, *, apart: bool = False
) -> list[Key]:
    """Shade between each level and its mirror image, and draw the other levels as lines.

    With `apart`, each period gets a bar of its own, and nothing joins them.
    """
    mirrored = np.isclose(np.add.outer(levels, levels), 1, rtol=0, atol=1e-9)
    pairs = np.argwhere(np.triu(mirrored, 1))
    keys = []
    for (low, high), strength in zip(pairs, np.linspace(0.2, 0.6, len(pairs)), strict=True):
        label = f"{wording.number(100 * (levels[high] - levels[low]), 6)}% interval"
        tint = tuple(
            1 - strength * (1 - np.array(to_rgb(frame.style.main)))
        )  # opaque, so that the legend matches
        ends, half = (quantiles[:, low], quantiles[:, high]), 0.35 * time.widths
        polygons = (
            marks.boxes(time.centres - half, time.centres + half, *ends)
            if apart
            else marks.ribbon(time.centres, time.widths, *ends)
        )
        keys.append(marks.shade(frame.ax, polygons, tint, label))
    for count, position in enumerate(np.setdiff1d(range(len(levels)), pairs), start=1):
        median = mirrored[position, position]
        label = "Median" if median else f"{wording.number(100 * levels[position], 6)}% quantile"
        style = {
            "color": frame.style.dark,
            "linewidth": 1.3,
            "linestyle": "-" if median else (0, (2 * count - 1, 2)),
        }
        style |= {"linestyle": "none", "marker": "o", "markersize": 3} if apart else {}
        keys.append(marks.line(frame.ax, time.centres, quantiles[:, position], label, **style))
    return keys[::-1]
