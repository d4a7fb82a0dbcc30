"""The contributions of many rows at once, against the values of their drivers."""

import json
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D

from densexplain.common.frames import as_table
from densexplain.common.labels import encode_index, row_index
from densexplain.plot._canvas.frame import Frame, number_ticks
from densexplain.plot._canvas.text import LITERAL, SMALL, fit_names
from densexplain.plot._canvas.time_axis import like_rows
from densexplain.plot._data import wording
from densexplain.plot._data.folding import fold
from densexplain.plot._data.selection import checked, credible_band, listed, pick
from densexplain.protocols import Array

_TAIL = 0.1
_PANEL = 0.44  # half a panel's width; they stand one apart


def beeswarm(
    result: xr.Dataset,
    X: Any = None,
    *,
    measure: str | Sequence[str] | None = None,
    max_drivers: int | None = 10,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Which drivers matter over many rows, and for which part of the distribution.

    Each measure gets a panel. A density gets three: its lower tail, its centre and its upper tail, where a
    tail is the bins that hold about a tenth of the average forecast.

    Args:
        result: from `explain_risk` or `explain_density`, with many rows.
        X: the explained rows, to colour each dot by its driver's value. A group of columns stays grey.
        measure: the label of a measure, or a list. By default all.

    The other arguments are those of `density_drivers`.

    Example:
        >>> X = pd.DataFrame({"wages": [1.0, 2.0, 2.0], "oil": [0.0, 1.0, 3.0]})
        >>> model = lambda X: dx.NormalMixture(1, X.sum(axis=1).to_numpy()[:, None], 1)
        >>> result = dx.explain_density(model, X, background=X, bins=range(9))
        >>> [label.get_text() for label in dx.plot.beeswarm(result, X).get_yticklabels()]
        ['oil', 'wages']
    """
    parts = _parts(checked(result, "beeswarm", "risk", "density"), measure)
    names = [str(name) for name in parts["measure"].to_numpy()]
    sizes = abs(parts["contribution"]).mean("row").max("driver")
    shared = "bin" in result.dims
    # Measures of different units get an equal say in which drivers are shown.
    scales = np.ones(len(names)) if shared else sizes.where(sizes > 0, 1).to_numpy()
    scaled = (
        parts[["contribution", "forecast", "baseline"]] / xr.DataArray(scales, dims="measure")
    ).transpose("row", "measure", ...)
    drivers = fold(scaled, max_drivers)
    values = drivers.values.reshape(len(drivers.names), -1, len(names)) * scales
    order = np.argsort(-np.nansum(np.abs(drivers.values[: drivers.n_named]), axis=1), kind="stable").tolist()
    order += range(drivers.n_named, len(drivers.names))
    reach = np.nanmax(np.abs(values), axis=None if shared else (0, 1)) * np.ones(len(names))
    reach[reach == 0] = 1
    table = None if X is None else _rows_of(parts, X)

    frame = Frame(ax, height=max(130, 26 * len(order)))
    low_to_high = [frame.style.main, "#B9A7C2", frame.style.forecast]
    shade_of = LinearSegmentedColormap.from_list("value", low_to_high).with_extremes(bad="#999999")
    for y, position in enumerate(order):
        ranks = _ranks(parts, table, drivers.names[position])
        x = values[position] / reach * _PANEL
        for panel, name in enumerate(names):
            style: dict[str, Any] = {"s": 9, "linewidths": 0, "alpha": 0.85, "zorder": 3}
            frame.ax.scatter(
                panel + x[:, panel],
                y + _spread(x[:, panel]),
                c=shade_of(ranks),
                label=f"{drivers.names[position]}: {name}",
                **style,
            )
    frame.ax.vlines(range(len(names)), -0.5, len(order) - 0.5, color=frame.ink, linewidth=0.6)
    for panel in range(1, len(names), 2):
        frame.ax.axvspan(panel - 0.5, panel + 0.5, facecolor=frame.ink, alpha=0.04, linewidth=0)
    shades = {"Low value": 0.0, "High value": 1.0, "A group, or no number": np.nan}
    keys = [
        (Line2D([], [], marker="o", linestyle="none", markersize=4, color=shade_of(at)), name)
        for name, at in shades.items()
    ]
    frame.caption(
        title="Which drivers matter, and where" if title is None else title,
        subtitle=wording.dating_span(parts),
        xlabel="Contribution" + (" to the probability" if shared else ""),
        keys=[keys] if legend and table is not None else (),
        notes=["Each dot is one row.", "" if shared or len(names) == 1 else "Each panel has its own scale."],
        headroom=2 * SMALL,
    )
    frame.name_rows([drivers.names[position] for position in order])
    frame.ax.set_xlim(-0.5, len(names) - 0.5)
    for panel, name in enumerate(fit_names(names, frame.width / len(names), 1, SMALL)):
        frame.ax.annotate(
            name,
            (panel, 1),
            (0, 3),
            xycoords=frame.ax.get_xaxis_transform(),
            textcoords="offset points",
            ha="center",
            va="bottom",
            size=SMALL,
            weight="bold",
            **LITERAL,
        )
    choices = zip(*(number_ticks(-each, each) for each in reach), strict=True)
    frame.place_ticks(
        *(
            [
                (panel + at / reach[panel] * _PANEL, text)
                for panel, ticks in enumerate(choice)
                for at, text in ticks
            ]
            for choice in choices
        ),
        [(panel, "0") for panel in range(len(names))],
    )
    return frame.finish()


def scatter(
    result: xr.Dataset,
    X: Any,
    *,
    driver: str,
    measure: str | None = None,
    column: Hashable | None = None,
    unit: str | None = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One driver's contribution in each row, against its value. Spread at one value shows an interaction.

    Args:
        result: from `explain_risk`, with many rows.
        X: the explained rows.
        driver: the driver whose contribution is drawn.
        column: the column of `X` to draw it against. Needed if the driver is a group.

    The other arguments are those of `waterfall`.

    Example:
        >>> X = pd.DataFrame({"oil": [0.0, 1.0, 3.0]})
        >>> model = lambda X: dx.NormalMixture(1, X, 1)
        >>> result = dx.explain_risk(model, X, background=X, measures=dx.risk.Mean())
        >>> dx.plot.scatter(result, X, driver="oil").get_xlabel()
        'oil'
    """
    chosen = pick(checked(result, "scatter", "risk"), "measure", measure)
    one, table = pick(chosen, "driver", driver), _rows_of(chosen, X)
    columns = _columns(chosen, table, str(driver)) if column is None else [column]
    if len(columns) != 1 or columns[0] not in table:
        choices = listed([str(name) for name in (columns if len(columns) > 1 else table.columns)])
        raise ValueError(f"Say which column to draw {driver!r} against, with column=: {choices}.")
    values = table[columns[0]]
    numeric = values.dtype.kind in "fiu"
    codes, categories = pd.factorize(values, sort=True)
    x = values.to_numpy(float, na_value=np.nan) if numeric else np.where(codes < 0, np.nan, codes)

    frame = Frame(ax, height=220)
    if (band := credible_band(one, "contribution")) is not None:
        frame.ax.vlines(x, *band, color=frame.style.main, linewidth=0.7, alpha=0.35, label="band")
    frame.ax.scatter(
        x,
        one["contribution"],
        s=14,
        color=frame.style.main,
        linewidths=0,
        alpha=0.85,
        zorder=3,
        label=str(driver),
    )
    frame.ax.axhline(0, color=frame.ink, linewidth=0.6)
    frame.caption(
        title=f"{driver}: its contribution to {one['measure'].item()}" if title is None else title,
        subtitle=wording.dating_span(chosen),
        xlabel=str(columns[0]),
        ylabel=wording.with_unit("Contribution", unit),
        notes=[
            "" if band is None else f"A whisker is a {wording.band_name(one)}.",
            wording.missing_note(
                np.isfinite(x) & np.isfinite(one["contribution"].to_numpy()), "rows have no value"
            ),
        ],
    )
    frame.number_rows()
    named = list(enumerate(map(str, categories)))
    frame.place_ticks(
        *(number_ticks(*frame.ax.get_xlim()) if numeric else (named[::step] for step in (1, 2, 5, 10)))
    )
    return frame.finish()


def _parts(result: xr.Dataset, measure: str | Sequence[str] | None) -> xr.Dataset:
    """The panels, along the dimension `measure`."""
    if "bin" not in result.dims:
        labels = [measure] if isinstance(measure, str) else measure
        return (
            result
            if labels is None
            else result.sel(measure=[pick(result, "measure", one)["measure"].item() for one in labels])
        )
    edges, below = (
        result["bin_upper"].to_numpy()[:-1],
        result["baseline"].mean("row").cumsum("bin").to_numpy()[:-1],
    )
    low, high = (edges[np.abs(below - share).argmin()] for share in (_TAIL, 1 - _TAIL))
    first, last = wording.number(low, 6), wording.number(high, 6)
    regions = {
        f"Lower tail: ≤ {first}": result["bin_upper"] <= low,
        "Centre": (result["bin_lower"] >= low) & (result["bin_upper"] <= high),
        f"Upper tail: > {last}": result["bin_lower"] >= high,
    }
    kept = result[["contribution", "forecast", "baseline"]]
    sums = {
        name: kept.isel(bin=inside.to_numpy()).sum("bin", skipna=False)
        for name, inside in regions.items()
        if inside.any()
    }
    return (
        xr.concat(sums.values(), "measure", data_vars="all")
        .assign_coords(measure=list(sums))
        .assign_attrs(result.attrs)
    )


def _rows_of(result: xr.Dataset, X: Any) -> pd.DataFrame:
    """The rows of `X` that the result explains, paired by label."""
    table = like_rows(as_table(X, "X"), row_index(result))
    have, wanted = pd.Index(encode_index(table.index)[0]), pd.Index(result["row"].to_numpy())
    if have.equals(wanted):
        return table
    if not have.is_unique or (have.get_indexer(wanted) < 0).any():
        raise ValueError(
            "X must have each row of the result once, under the same label. Pass the X that was explained."
        )
    return table.iloc[have.get_indexer(wanted)]


def _columns(result: xr.Dataset, table: pd.DataFrame, driver: str) -> list[Hashable]:
    members = json.loads(result.attrs.get("settings", "{}")).get("groups", {}).get(driver, [driver])
    return [column for column in table.columns if str(column) in members]


def _ranks(result: xr.Dataset, table: pd.DataFrame | None, driver: str) -> Array:
    """Each row's place among the driver's values, from 0 to 1; NaN where that has no meaning."""
    columns = [] if table is None else _columns(result, table, driver)
    if table is None or len(columns) != 1 or table[columns[0]].dtype.kind not in "fiub":
        return np.full(result.sizes["row"], np.nan)
    ranks = table[columns[0]].astype(float).rank()
    return ((ranks - ranks.min()) / (ranks.max() - ranks.min())).to_numpy()


def _spread(x: Array) -> Array:
    """Vertical offsets that pile dots up and down in turn where they would overlap."""
    slots = pd.Series(np.round(np.nan_to_num(x) * 80))
    place = slots.groupby(slots).cumcount().to_numpy()
    layers = np.ceil(place / 2) * np.where(place % 2, 1, -1)
    return 0.38 * layers / max(np.abs(layers).max(), 5)
