"""Risk measures over time, and their drivers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from densexplain.common.labels import row_index
from densexplain.plot._canvas import marks
from densexplain.plot._canvas.frame import Frame, Key
from densexplain.plot._canvas.time_axis import TimeAxis, like_rows
from densexplain.plot._data import wording
from densexplain.plot._data.folding import fold
from densexplain.plot._data.selection import certainty, checked, credible_band, pick
from densexplain.protocols import Array

_LINE_STYLES = ("-", "--", "-.", ":")


def risk_drivers(
    result: xr.Dataset,
    *,
    measure: str | None = None,
    unit: str | None = None,
    max_drivers: int | None = 10,
    colors: Mapping[Any, Any] | None = None,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Stacked contributions to one measure at each origin, and their sum as a dashed line.

    The sum is the measure less its baseline; `risk_history` draws the measure itself.
    `result` comes from `explain_risk`, `explain_real_time` or `explain_change`. The other arguments are
    those of `waterfall`.

    Example:
        >>> X = pd.DataFrame({"oil": [0.0, 1.0, 3.0]}, index=pd.period_range("2021Q1", periods=3, freq="Q"))
        >>> model = lambda X: dx.NormalMixture(1, X.to_numpy(), 1)
        >>> result = dx.explain_risk(model, X, background=X, measures=dx.risk.Mean())
        >>> [label.get_text() for label in dx.plot.risk_drivers(result, unit="%").get_xticklabels()]
        ['2021Q1', '2021Q2', '2021Q3']
    """
    chosen = pick(checked(result, "risk_drivers", "risk"), "measure", measure)
    time = TimeAxis(row_index(chosen))
    chosen = chosen.isel(row=time.order)
    drivers = fold(chosen, max_drivers, colors)
    frame = Frame(ax)

    total = (chosen["forecast"] - chosen["baseline"]).to_numpy()
    keys = [marks.sum_line(frame, time.centres, total, wording.sum_name(chosen))]
    if (band := credible_band(chosen, "forecast")) is not None:
        polygons = marks.ribbon(
            time.centres, time.widths, *((end - chosen["baseline"]).to_numpy() for end in band)
        )
        label = f"{wording.band_name(chosen)} of the forecast"
        keys.append(marks.shade(frame.ax, polygons, frame.style.baseline, label, alpha=0.2))
    half = time.widths * (0.4 if len(total) <= marks.FEW else 0.5)
    driver_keys = marks.stack(frame, drivers, time.centres - half, time.centres + half)
    frame.ax.autoscale_view()

    name = str(chosen["measure"].item())
    known = np.isfinite(total)
    frame.caption(
        title=wording.drivers_title(chosen, name) if title is None else title,
        subtitle=wording.dating_span(chosen),
        xlabel=_origin_label(chosen),
        ylabel=wording.with_unit("Contribution", unit),
        keys=[keys, driver_keys] if legend else (),
        notes=[
            _baseline_note(chosen),
            drivers.doubt_note(),
            wording.sampling_note(drivers.stderr[: drivers.n_named, known]),
            wording.missing_note(known, "rows have no value"),
        ],
    )
    frame.number_rows()
    time.set_ticks(frame)
    return frame.finish()


def _baseline_note(result: xr.Dataset) -> str:
    if wording.is_change(result):
        return "Zero is the old forecast of each row."
    ends = dict.fromkeys(
        wording.number(float(end), 3) for end in (result["baseline"].min(), result["baseline"].max())
    )
    level = "which is {}" if len(ends) == 1 else "which varies between {} and {}"
    return f"Zero is the average forecast of the measure, {level.format(*ends)}."


def _origin_label(result: xr.Dataset) -> str:
    return "Origin (date of the latest predictors)" if result["row"].dtype.kind == "M" else "Row"


def risk_history(
    values: xr.Dataset | Mapping[str, xr.Dataset],
    *,
    measure: str | Sequence[str] | None = None,
    target_band: marks.Target | None = None,
    outcome: pd.Series | None = None,
    unit: str | None = None,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Measures at each origin as lines, with their credible bands.

    Args:
        values: from `measure_risk` or `explain_risk`, or a dict of such results to compare models.
        measure: the label of a measure, or a list of labels that share a unit.
        outcome: what each forecast turned out to be, indexed by origin as `design.y` is.

    The other arguments are those of `waterfall`.

    Example:
        >>> X = pd.DataFrame({"oil": [0.0, 1.0, 3.0]}, index=pd.period_range("2021Q1", periods=3, freq="Q"))
        >>> model = lambda X: dx.NormalMixture(1, X.to_numpy(), 1)
        >>> values = dx.measure_risk(model, X, measures=dx.risk.Mean())
        >>> dx.plot.risk_history(values, target_band=2, unit="%").get_ylabel()
        'mean (%)'
    """
    series = _series(values, measure)
    target = marks.target_ends(target_band)
    indexes = [row_index(one) for _, one in series]
    time = TimeAxis(_all_rows(indexes))
    outcomes = None if outcome is None else _outcomes(outcome, time.index)
    frame = Frame(ax, height=220)

    keys: list[Key] = []
    for position, ((label, one), index) in enumerate(zip(series, indexes, strict=True)):
        rows = index.get_indexer(time.index) if index.is_unique else time.order
        keys.append(_draw_series(frame, time, one, rows, label, position))
    if outcomes is not None:
        keys.append(marks.outcome_dots(frame, time.centres, outcomes))
    keys += marks.mark_target(frame.ax, target, vertical=False)
    frame.ax.autoscale_view()
    if outcomes is None and target is None:
        frame.keep_to_chances(np.max([certainty(one) for _, one in series]))
    if min(frame.ax.get_ylim()) < 0 < max(frame.ax.get_ylim()):
        frame.ax.axhline(0, color=frame.ink, linewidth=0.6)

    names = list(dict.fromkeys(str(one["measure"].item()) for _, one in series))
    datings = dict.fromkeys(wording.dating_span(one) for _, one in series)
    bands = dict.fromkeys(wording.band_name(one) for _, one in series if "band" in one.attrs)
    frame.caption(
        title=f"History: {', '.join(names)}" if title is None else title,
        subtitle=". ".join(datings),
        xlabel=_origin_label(series[0][1]),
        ylabel=wording.with_unit(names[0] if len(names) == 1 else "Value", unit),
        keys=[keys] if legend else (),
        notes=[f"Shading around a line is its {' or '.join(bands)}." if bands else ""],
    )
    frame.number_rows()
    time.set_ticks(frame)
    return frame.finish()


def _series(values: Any, measure: str | Sequence[str] | None) -> list[tuple[str, xr.Dataset]]:
    """A label and a slice for each line."""
    several = isinstance(values, Mapping) and not isinstance(values, xr.Dataset)
    measures = list(measure) if isinstance(measure, list | tuple) else [measure]
    series = []
    for model, result in (values if several else {"": values}).items():
        for wanted in measures:
            one = pick(checked(result, "risk_history", "values", "risk"), "measure", wanted)
            name = str(one["measure"].item())
            series.append(
                (name if not several else f"{model}: {name}" if len(measures) > 1 else str(model), one)
            )
    if not series:
        raise ValueError("There is nothing to draw: give at least one result and one measure.")
    return series


def _all_rows(indexes: list[pd.Index]) -> pd.Index:
    rows = indexes[0]
    for index in indexes[1:]:
        if index.equals(indexes[0]):
            continue
        if index.dtype != rows.dtype or not (index.is_unique and rows.is_unique):
            raise ValueError(
                f"The results cannot share an axis: their rows must be distinct labels of one kind, and are "
                f"{rows.dtype} and {index.dtype}. Draw them in separate figures."
            )
        rows = rows.union(index, sort=False)
    return rows


def _outcomes(outcome: Any, rows: pd.Index) -> Array:
    if not isinstance(outcome, pd.Series):
        raise TypeError(
            f"outcome must be a Series indexed by origin, like design.y, not a {type(outcome).__name__}."
        )
    outcome = like_rows(outcome, rows)
    if not (outcome.index.is_unique and rows.isin(outcome.index).any()):
        raise ValueError(
            f"outcome needs one value per origin, labelled like the rows: {rows[0]} to {rows[-1]}."
        )
    return outcome.reindex(rows).to_numpy(dtype=float, na_value=np.nan)


def _draw_series(frame: Frame, time: TimeAxis, one: xr.Dataset, rows: Any, label: str, position: int) -> Key:
    """One line and its band. `rows` holds its row at each place on the axis, or -1."""

    def along(variable: xr.DataArray) -> Array:
        return np.where(rows >= 0, variable.to_numpy()[rows], np.nan)

    name = "value" if "value" in one else "forecast"
    style = frame.style
    colors = (style.forecast, style.main, style.baseline, *style.drivers[-3:], style.drivers[0])
    color, dashes = colors[position % len(colors)], _LINE_STYLES[position % len(_LINE_STYLES)]
    key = marks.line(frame.ax, time.centres, along(one[name]), label, color=color, ls=dashes, linewidth=1.5)
    if (band := credible_band(one, name)) is None:
        return key
    return marks.with_band(frame.ax, key, marks.ribbon(time.centres, time.widths, *map(along, band)), color)
