"""One origin's forecasts at several horizons: the fan, and the drivers."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from densexplain.common.labels import period_labels, row_index
from densexplain.densities import moments
from densexplain.files.forecasts.model import FileForecasts
from densexplain.plot._canvas import marks
from densexplain.plot._canvas.frame import Frame, Key
from densexplain.plot._canvas.time_axis import TimeAxis, like_rows
from densexplain.plot._data import wording
from densexplain.plot._data.folding import fold
from densexplain.plot._data.selection import by_horizon, forecast_periods, pick
from densexplain.plot.fan import shaded_fan

Results = xr.Dataset | Sequence[xr.Dataset] | Mapping[int, xr.Dataset]

_OTHER_MARKERS = "Ds^vP"
_QUANTILE = re.compile(r"([\d.]+)% quantile")


def outlook(
    forecasts: Results,
    *,
    history: pd.Series | None = None,
    previous: Results | None = None,
    beside: FileForecasts | Sequence[FileForecasts] = (),
    target_band: marks.Target | None = None,
    variable: str | None = None,
    unit: str | None = None,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """A fan chart: the history, then the forecast at each horizon, with the target and the last round's path.

    Args:
        forecasts: a one-row result of `measure_risk` for each horizon, as a list or a dict by horizon. Two
            quantiles whose levels add up to 1 make an interval. The central path is the mean, if that is
            among the measures, or else the median.
        history: the outcome by period. All of it up to the origin is drawn.
        previous: the same as `forecasts`, from the last round.
        beside: forecasts from `read_forecasts`. Those from the same origin are drawn as points, with the
            fan's widest interval as whiskers.

    The other arguments are those of `density_drivers`.

    Example:
        >>> now = pd.DataFrame({"a": [2.0]}, pd.period_range("2024Q4", periods=1, freq="Q"))
        >>> fan = [dx.risk.Quantile(level) for level in (0.05, 0.5, 0.95)]
        >>> forecasts = {
        ...     h: dx.measure_risk(lambda X: dx.NormalMixture(1, X, h), now, measures=fan) for h in (1, 2)
        ... }
        >>> [label.get_text() for label in dx.plot.outlook(forecasts, target_band=2).get_xticklabels()]
        ['2025Q1', '2025Q2']
    """
    rows = by_horizon(forecasts, "outlook", "values", "risk")
    table, origin = _table(rows), row_index(rows[0])[0]
    levels = {float(found[1]) / 100: label for label in table if (found := _QUANTILE.fullmatch(label))}
    if len(levels) < 2:
        raise ValueError(
            "outlook needs quantiles at every horizon, under their own labels, as from "
            "measures=[dx.risk.Quantile(level) for level in (0.05, 0.5, 0.95)]."
        )
    central = "mean" if "mean" in table else levels.get(0.5)
    past = pd.Series(dtype=float) if history is None else _up_to(history, origin, table.index)
    old_rows = None if previous is None else by_horizon(previous, "outlook", "values", "risk")
    old = pd.Series(dtype=float) if old_rows is None else _central_path(old_rows, central, table.index)
    everything = table.index.append([each.index for each in (past, old) if len(each)]).unique()
    time, frame = TimeAxis(everything), Frame(ax, height=230)

    def places(index: pd.Index) -> Any:
        return time.centres[time.index.get_indexer(index)]

    # The fan opens from the origin's outcome, if that is published. Else a gap shows the wait for it.
    over = wording.cumulated(rows[-1])  # an average or a total cannot continue a line of single periods
    if len(past) and past.index[-1] == origin and not over:
        table = pd.concat([pd.DataFrame(past.iloc[-1], past.index[-1:], table.columns), table])
    shown = sorted(level for level, label in levels.items() if label != levels.get(0.5))
    keys = shaded_fan(
        frame,
        TimeAxis(table.index),
        np.array(shown),
        table[[levels[level] for level in shown]].to_numpy(),
        apart=bool(over),
    )
    if central is not None:
        style = {"color": frame.style.dark, "linewidth": 1.6, "marker": "o", "markersize": 3}
        style["linestyle"] = "none" if over else "-"
        style["markevery"] = slice(-len(rows), None)  # dots mark the forecasts, and not the outcome before
        name = "Mean" if central == "mean" else "Median"
        keys.insert(0, marks.line(frame.ax, places(table.index), table[central].to_numpy(), name, **style))
    if len(past):
        keys.insert(
            0,
            marks.line(
                frame.ax, places(past.index), past.to_numpy(), "History", color=frame.ink, linewidth=1.3
            ),
        )
    if old_rows is not None:
        name = f"Last round ({period_labels(old_rows[0])[0]})"
        style = {
            "color": frame.style.forecast,
            "linewidth": 1.3,
            "linestyle": "none" if wording.cumulated(old_rows[-1]) else "--",
            "marker": "o",
            "markersize": 3,
        }
        keys.append(marks.line(frame.ax, places(old.index), old.to_numpy(), name, **style))
    others = [beside] if isinstance(beside, FileForecasts) else list(beside)
    periods = pd.Series(forecast_periods(rows), [row.attrs["horizon"] for row in rows])
    for number, other in enumerate(others):
        laws = other.from_origin(origin, periods.index, over or None)
        # A little to the right of our own dots, and of each other.
        x = places(pd.Index(periods[list(laws)])) + np.min(time.widths) * 0.4 * (number + 1) / (
            len(others) + 1
        )
        keys.append(_other_forecasts(frame, x, laws, other.default_label, shown, central == "mean", number))
    keys += marks.mark_target(frame.ax, marks.target_ends(target_band), vertical=False)
    frame.ax.autoscale_view()

    variable = variable or str(getattr(history, "name", None) or "Outcome")
    horizons = [row.attrs["horizon"] for row in rows]
    note = (
        ""
        if horizons[-1] == len(horizons)
        else "Only the dots are forecasts; the fan is joined between them."
    )
    if over:
        note = (
            f"Each bar is the {'average' if over == 'mean' else 'total'} from the origin up to its period."
            + (" The history is of single periods." if len(past) else "")
        )
    frame.caption(
        title=f"The outlook for {variable}" if title is None else title,
        subtitle=f"Forecast made in {period_labels(rows[0])[0]}",
        xlabel="",
        ylabel=wording.with_unit(variable, unit),
        keys=[keys] if legend else (),
        notes=[note],
    )
    frame.number_rows()
    time.set_ticks(frame)
    return frame.finish()


def _other_forecasts(
    frame: Frame, x: Any, laws: Mapping[int, Any], name: str, levels: list[float], mean: bool, number: int
) -> Key:
    low, middle, high = np.vstack([law.quantile([levels[0], 0.5, levels[-1]]) for law in laws.values()]).T
    middle = np.concatenate([moments.mean(law) for law in laws.values()]) if mean else middle
    style = {"marker": _OTHER_MARKERS[number % len(_OTHER_MARKERS)], "markersize": 4.5, "linestyle": "none"}
    frame.ax.vlines(x, low, high, color=frame.ink, linewidth=0.9, zorder=4)
    spread = f" ({wording.number(100 * (levels[-1] - levels[0]), 6)}% interval)" if (high > low).any() else ""
    return marks.line(
        frame.ax, x, middle, name + spread, color=frame.ink, markerfacecolor="white", zorder=5, **style
    )


def _table(rows: list[xr.Dataset]) -> pd.DataFrame:
    """The measures that all horizons have, by the period forecast."""
    values = [row["value" if "value" in row else "forecast"].isel(row=0).to_series() for row in rows]
    return pd.concat(values, axis="columns", join="inner").T.set_axis(forecast_periods(rows))


def _up_to(history: Any, origin: Any, periods: pd.Index) -> pd.Series:
    if not isinstance(history, pd.Series):
        raise TypeError(f"history must be a Series of the outcome by period, not a {type(history).__name__}.")
    if history.empty or not history.index.is_unique:
        raise ValueError("history needs one value for each period. Leave it out if there are none.")
    history = like_rows(history, periods).sort_index().astype(float)
    if history.index.dtype != periods.dtype or not isinstance(origin, type(periods[0]) | int | np.integer):
        raise ValueError(
            f"history is labelled like {history.index[-1]}, but the forecasts' origin like {origin}."
        )
    past = history.loc[:origin]
    return past.loc[: past.last_valid_index()] if past.count() else past.iloc[:0]


def _central_path(rows: list[xr.Dataset], central: str | None, periods: pd.Index) -> pd.Series:
    table = _table(rows)
    if central not in table or table.index.dtype != periods.dtype:
        raise ValueError("previous needs the same kind of periods as forecasts, and the same mean or median.")
    return table[central]


def horizon_drivers(
    results: Results,
    *,
    measure: str | None = None,
    unit: str | None = None,
    max_drivers: int | None = 10,
    colors: Mapping[Any, Any] | None = None,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Stacked contributions to one measure at each horizon, and their sum as a dashed line.

    `results` has a one-row result of `explain_risk` for each horizon, as a list or a dict by horizon. The
    other arguments are those of `waterfall`.

    Example:
        >>> X = pd.DataFrame({"oil": [0.0, 1.0]}, pd.period_range("2024Q3", periods=2, freq="Q"))
        >>> results = {
        ...     h: dx.explain_risk(lambda X: dx.NormalMixture(1, X / h, 1), X[1:], background=X[:1],
        ...                        measures=dx.risk.Mean())
        ...     for h in (1, 2)
        ... }
        >>> [label.get_text() for label in dx.plot.horizon_drivers(results).get_xticklabels()]
        ['2025Q1', '2025Q2']
    """
    rows = by_horizon(results, "horizon_drivers", "risk")
    ones = [pick(row, "measure", measure) for row in rows]
    names = list(dict.fromkeys(name for one in ones for name in one["driver"].to_numpy()))
    shared = [
        name for name in ones[0].data_vars if name != "interaction" and all(name in one for one in ones)
    ]
    parts = [one[shared].reindex(driver=names, fill_value=0.0) for one in ones]
    chosen = xr.concat(parts, "row", data_vars="all", coords="minimal", compat="override", join="override")
    drivers, frame = fold(chosen, max_drivers, colors), Frame(ax)

    # Evenly spaced, so that horizons 1 and 12 make two bars of a readable width.
    labels = wording.labels_of(forecast_periods(rows))
    x, total = np.arange(len(rows), dtype=float), (chosen["forecast"] - chosen["baseline"]).to_numpy()
    keys = [marks.sum_line(frame, x, total, wording.sum_name(chosen))]
    driver_keys = marks.stack(frame, drivers, x - 0.38, x + 0.38)
    frame.ax.autoscale_view()
    frame.caption(
        title=wording.drivers_title(chosen, str(ones[0]["measure"].item())) if title is None else title,
        subtitle=f"Forecast made in {period_labels(rows[0])[0]}{wording.compared_with(rows[0])}",
        xlabel="Period forecast" if "freq" in rows[0].attrs else "",
        ylabel=wording.with_unit("Contribution", unit),
        keys=[keys + driver_keys] if legend else (),
        notes=[
            f"Zero is the {wording.end_names(chosen)[0].lower()}.",
            drivers.doubt_note(),
            wording.sampling_note(drivers.stderr[: drivers.n_named]),
        ],
    )
    frame.number_rows()
    TimeAxis(pd.Index(labels)).set_ticks(frame)
    return frame.finish()
