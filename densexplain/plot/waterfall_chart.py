"""One risk measure, from its baseline to its forecast, a driver at a time."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy

from densexplain.common.labels import ASSUMPTIONS, JUDGEMENT, KNOWN, REVISIONS, SAMPLE
from densexplain.plot._canvas import marks
from densexplain.plot._canvas.frame import PAD, Frame, Key, number_ticks
from densexplain.plot._canvas.text import LITERAL, text_width
from densexplain.plot._data import wording
from densexplain.plot._data.folding import Drivers, fold
from densexplain.plot._data.selection import certainty, checked, credible_band, pick
from densexplain.protocols import Array

_HALF_BAR = 0.32
# These steps are taken in a fixed order, around the predictors.
_PLACES = {KNOWN: -3, REVISIONS: -2, SAMPLE: -1, ASSUMPTIONS: 1, JUDGEMENT: 2}


def waterfall(
    result: xr.Dataset,
    *,
    measure: str | None = None,
    row: Hashable | None = None,
    horizon: int | None = None,
    target_band: marks.Target | None = None,
    outcome: float | None = None,
    unit: str | None = None,
    max_drivers: int | None = 10,
    colors: Mapping[Any, Any] | None = None,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Steps from the average (or the old) value of one measure to its forecast, largest driver first.

    A whisker at the end of a bar is that driver's own credible band, or two standard errors each way.

    Args:
        result: from `explain_risk`, from `explain_change` with measures, or from `compare_rounds`. It may
            be an average over rows.
        measure, horizon: the one to draw, if there are several. `row` chooses among rows, or among the
            periods of two rounds.
        target_band, outcome: to mark, for a measure in the outcome's unit, such as a mean or a quantile.
        unit: the unit of the measure.

    The other arguments are those of `density_drivers`.

    Example:
        >>> X = pd.DataFrame({"wages": [1.0, 2.0, 2.0], "oil": [0.0, 1.0, 3.0]})
        >>> model = lambda X: dx.NormalMixture(1, X.sum(axis=1).to_numpy()[:, None], 1)
        >>> result = dx.explain_risk(model, X[-1:], background=X[:-1], measures=dx.risk.Mean())
        >>> [label.get_text() for label in dx.plot.waterfall(result).get_yticklabels()]
        ['Average forecast', 'oil', 'wages', 'Forecast']
    """
    one = pick(checked(result, "waterfall", "risk", one_row=True), "measure", measure)
    (along,) = set(one["contribution"].dims) - {"driver"}
    one = pick(one, str(along), horizon if along == "horizon" else row)
    target, outcome = marks.target_ends(target_band), marks.known_outcome(outcome)
    drivers = fold(one, max_drivers, colors)
    baseline, forecast, certain = float(one["baseline"]), float(one["forecast"]), certainty(one)
    order = _order(drivers, baseline, certain)
    frame = Frame(ax, height=24 * (len(order) + 2))
    ax = frame.ax

    steps = drivers.values[order, 0]
    levels = baseline + np.r_[0, steps.cumsum()]
    rows = np.arange(1, len(order) + 1)
    last = len(order) + 1
    for y, position in enumerate(order, start=1):
        arrow = _arrow(levels[y - 1], levels[y], y, tip=0.012 * np.ptp(levels))
        marks.bars(ax, [arrow], drivers.looks[position], drivers.names[position])
        if drivers.doubtful[position, 0]:
            marks.veil(ax, [arrow], drivers.names[position])
    joints = np.arange(last)
    ax.vlines(levels, joints, np.minimum(joints + 1 + _HALF_BAR, last), frame.ink, lw=0.6)
    old, new = wording.end_names(one)
    ax.plot(baseline, 0, "D", color=frame.style.baseline, markersize=7, zorder=5, label=old)
    ax.plot(forecast, last, "D", color=frame.style.forecast, markersize=7, zorder=5, label=new)

    keys = []
    bands = np.full((2, last + 1), np.nan)
    if drivers.band is not None:
        bands[:, rows] = levels[:-1] + np.array(drivers.band)[:, order, 0]
    for y, name in ((0, "baseline"), (last, "forecast")):
        bands[:, y] = credible_band(one, name) or np.nan
    reach = levels[1:] + np.outer([-2, 2], drivers.stderr[order, 0])
    cut = _impossible(np.c_[bands, reach], certain).any()
    if certain > 0:
        bands, reach = bands.clip(0, certain), reach.clip(0, certain)
    keys += _whiskers(frame, bands, np.arange(last + 1), wording.band_name(one), linewidth=1, marker="|")
    if drivers.sampled:
        below = 0.0 if drivers.band is None else 0.2
        keys += _whiskers(frame, reach, rows + below, "Sampling error: ± 2 standard errors", linewidth=2.5)
    keys += marks.mark_target(ax, target, vertical=True) + marks.mark_outcome(frame, outcome)
    ax.autoscale_view()

    name = str(one["measure"].item())
    frame.caption(
        title=wording.drivers_title(one, name) if title is None else title,
        subtitle=wording.dating(one),
        xlabel=wording.with_unit(name, unit),
        keys=[keys] if legend else (),
        notes=[
            "" if drivers.sampled else wording.sampling_note(drivers.stderr[: drivers.n_named]),
            drivers.doubt_note(),
            drivers.unknown_error_note(),
            "Whiskers stop where a chance does, at 0 and 100%." if cut else "",
            "Only the two ends are chances: the running total between them leaves their range."
            if _impossible(levels, certain).any()
            else "",
        ],
    )
    size = frame.name_rows([old, *(drivers.names[position] for position in order), new])
    _write_values(frame, baseline, steps, forecast, size)
    ax.grid(axis="x", color=frame.ink, alpha=0.1, linewidth=0.6)
    choices = number_ticks(*ax.get_xlim())[1:]
    frame.place_ticks(*([tick for tick in ticks if not _impossible(tick[0], certain)] for ticks in choices))
    return frame.finish()


def _order(drivers: Drivers, baseline: float, certain: float) -> list[int]:
    """Largest first, but a driver waits while it would take a chance's running total out of 0 to 100%."""
    places = [_PLACES.get(name, 0) for name in drivers.names]
    waiting, order, total = sorted(drivers.largest_first(), key=places.__getitem__), [], baseline
    while waiting:
        due = [each for each in waiting if places[each] == places[waiting[0]]]
        step = next(
            (each for each in due if not _impossible(total + drivers.values[each, 0], certain)), due[0]
        )
        waiting.remove(step)
        order.append(step)
        total += drivers.values[step, 0]
    return order


def _impossible(values: Any, certain: float) -> Any:
    """Which values no chance can take. None if `certain` is NaN, for a measure that is no chance."""
    return np.abs(values - certain / 2) > certain * (0.5 + 1e-9)


def _arrow(start: float, end: float, y: float, tip: float) -> Array:
    """A bar that points the way its driver pushes."""
    neck = end - np.clip(end - start, -tip, tip)
    return np.column_stack([[start, neck, end, neck, start], y + _HALF_BAR * np.array([-1, -1, 0, 1, 1])])


def _whiskers(frame: Frame, ends: Array, rows: np.ndarray, label: str, **style: Any) -> list[Key]:
    if np.isnan(ends).all():
        return []
    x = np.vstack([ends, np.full(len(rows), np.nan)]).T.ravel()
    (drawn,) = frame.ax.plot(
        x,
        np.repeat(rows, 3),
        color=frame.ink,
        markersize=5,
        solid_capstyle="butt",
        zorder=4,
        label=label,
        **style,
    )
    return [(drawn, label)]


def _write_values(frame: Frame, baseline: float, steps: Array, forecast: float, size: float) -> None:
    """The numbers go in a column of their own, where no bar or whisker can cover them."""
    scale = max(np.abs(steps).max(), 1e-6 * abs(forecast))
    texts = [wording.aligned(step, scale, sign="+") for step in steps]
    texts = [wording.aligned(baseline, scale), *texts, wording.aligned(forecast, scale)]
    frame.right = PAD + max(text_width(text, size, "bold") for text in texts)
    column = offset_copy(frame.ax.get_yaxis_transform(), frame.figure, x=frame.right, units="points")
    for y, text in enumerate(texts):
        weight = "bold" if y in (0, len(texts) - 1) else "normal"
        frame.ax.text(
            1, y, text, transform=column, ha="right", va="center", size=size, weight=weight, **LITERAL
        )
