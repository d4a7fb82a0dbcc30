"""The main figure: a forecast density and the drivers that moved its mass."""

from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from densexplain.plot._canvas.bin_axis import BinAxis
from densexplain.plot._canvas.frame import Frame, Key
from densexplain.plot._canvas.marks import Target, boxes, halo, line, stack, sum_line, with_band
from densexplain.plot._data import wording
from densexplain.plot._data.folding import fold
from densexplain.plot._data.selection import checked, credible_band, pick


def density_drivers(
    result: xr.Dataset,
    *,
    row: Hashable | None = None,
    target_band: Target | None = None,
    outcome: float | None = None,
    variable: str | None = None,
    unit: str | None = None,
    max_drivers: int | None = 10,
    colors: Mapping[Any, Any] | None = None,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The average and the forecast density, stacked contributions per bin, and their sum as a dashed line.

    Every height is mass / width, so bins of unequal width compare fairly. The two open bins stand apart
    at the ends, in columns whose area is their mass.

    Args:
        result: from `explain_density`, or from `explain_change` with bins.
        row: the label of the row to draw, such as "2022Q1", if there are several.
        target_band: the target, a number or a pair (lower, upper) to mark.
        outcome: what happened in the target period. By default the result's own, if it has one.
        variable: the name of what is forecast.
        unit: its unit, such as "% annualised".
        max_drivers: the most series to draw. The smallest drivers are added up as "other". None draws all.
        colors: a colour for any driver, by name. See `driver_colors`.
        title: replaces the title; "" leaves it out.
        legend: False leaves the legend out, for panels that share one.
        ax: where to draw. By default a new pyplot figure.

    Example:
        >>> X = pd.DataFrame({"oil": [0.0, 1.0, 3.0], "wages": [1.0, 2.0, 2.0]})
        >>> model = lambda X: dx.NormalMixture(1, X.sum(axis=1).to_numpy()[:, None], 1)
        >>> result = dx.explain_density(model, X[-1:], background=X[:-1], bins=range(9))
        >>> dx.plot.density_drivers(result, target_band=2, variable="Inflation", unit="%").get_xlabel()
        'Inflation (%)'
    """
    one = pick(checked(result, "density_drivers", "density", one_row=True), "row", row)
    bins = BinAxis(one, target_band, outcome)
    drivers = fold(one, max_drivers, colors)
    frame = Frame(ax)

    old, new = wording.end_names(one)
    keys = [_density(frame, bins, one, "forecast", new), _density(frame, bins, one, "baseline", old)]
    total = (one["forecast"] - one["baseline"]).to_numpy() / bins.widths
    keys.append(sum_line(frame, bins.broken(bins.centres), bins.broken(total), wording.sum_name(one)))
    keys += bins.mark(frame)
    inset = 0.12 * bins.widths
    driver_keys = stack(frame, drivers, bins.left + inset, bins.right - inset, per=bins.widths)
    for end in (0, -1):
        frame.ax.axvspan(bins.left[end], bins.right[end], facecolor=frame.ink, alpha=0.05, linewidth=0)
    frame.ax.autoscale_view()

    what = (
        "What changed the forecast density" if wording.is_change(one) else "Drivers of the forecast density"
    )
    frame.caption(
        title=what if title is None else title,
        subtitle=wording.dating(one),
        xlabel=bins.label(variable, unit),
        ylabel=f"Density ({wording.per_unit(unit)})",
        keys=[keys, driver_keys] if legend else (),
        notes=[
            "A bar above zero adds probability to its bin; one below takes it away.",
            f"Shading around a density is its {wording.band_name(one)}." if "forecast_lower" in one else "",
            drivers.doubt_note(),
            bins.note(),
            wording.sampling_note(drivers.stderr[: drivers.n_named] / bins.widths),
        ],
    )
    frame.number_rows()
    bins.set_ticks(frame)
    return frame.finish()


def _density(frame: Frame, bins: BinAxis, row: xr.Dataset, name: str, label: str) -> Key:
    color, width, zorder = (
        (frame.style.forecast, 2.0, 4.5) if name == "forecast" else (frame.style.baseline, 1.4, 4)
    )
    style = {"color": color, "linewidth": width, "zorder": zorder, "path_effects": halo(frame.ax, width)}
    x, y = bins.steps(row[name].to_numpy())
    key = line(frame.ax, x, y, label, solid_joinstyle="miter", solid_capstyle="butt", **style)
    if (band := credible_band(row, name)) is None:
        return key
    lower, upper = (end.to_numpy() / bins.widths for end in band)
    return with_band(frame.ax, key, boxes(bins.left, bins.right, lower, upper), color)
