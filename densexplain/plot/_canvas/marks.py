"""Marks that several figures draw. Each returns its legend entries."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from densexplain.plot._canvas.frame import Frame, Key
from densexplain.plot._canvas.palette import Look
from densexplain.plot._canvas.style import brightness, current_style
from densexplain.plot._data.folding import Drivers
from densexplain.plot._data.wording import number
from densexplain.protocols import Array
from densexplain.risk.target_band import target_range

Target = float | tuple[float, float]

FEW = 60  # bars; any more are too narrow for gaps between them, or for dots on their sum


def boxes(left: Any, right: Any, bottom: Any, top: Any) -> Array:
    """Corners of rectangles, (n, 4, 2), without those that have a NaN."""
    left, right, bottom, top = np.broadcast_arrays(*np.atleast_1d(left, right, bottom, top))
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]], dtype=float)
    return corners.transpose(2, 0, 1)[np.isfinite(corners).all(axis=(0, 1))]


def shade(
    ax: Axes,
    polygons: Any,
    color: Any,
    label: str,
    *,
    alpha: float = 1.0,
    zorder: float = 1,
    hatch: str | None = None,
) -> Key:
    """Fill polygons as one compound path, which draws far quicker than a patch for each."""
    light = brightness(color) > 0.65
    style: dict[str, Any] = {"facecolor": color, "edgecolor": "0.35" if light else "white", "linewidth": 0}
    style |= {"hatch": hatch, "alpha": None if alpha == 1 else alpha}
    outlines = [Path(np.vstack([corners, corners[:1]]), closed=True) for corners in polygons]
    if outlines:
        path = Path.make_compound_path(*outlines)
        ax.add_artist(PathPatch(path, zorder=zorder, label=label, **style))  # add_patch walks every segment
        ax.update_datalim(path.vertices)
    return Patch(**style), label


def bars(ax: Axes, polygons: Any, look: Look, label: str) -> Key:
    return shade(ax, polygons, look.color, label, hatch=look.hatch, zorder=2)


def with_band(ax: Axes, key: Key, polygons: Any, color: Any) -> Key:
    """Shade the credible band of a line, and show it behind the line in the legend."""
    drawn, label = key
    return (shade(ax, polygons, color, f"{label}: band", alpha=0.2)[0], drawn), label


def halo(ax: Axes, linewidth: float) -> list[Any]:
    """Path effects that keep a line visible where it crosses dark bars."""
    return [withStroke(linewidth=linewidth + 1.1, foreground=ax.get_facecolor(), alpha=0.75)]


def stack(frame: Frame, drivers: Drivers, left: Array, right: Array, per: Array | float = 1.0) -> list[Key]:
    """Bars of height contribution / `per`: positive ones pile up from zero, negative ones down."""
    heights = drivers.values / per
    ends = np.where(
        heights >= 0, np.maximum(heights, 0).cumsum(axis=0), np.minimum(heights, 0).cumsum(axis=0)
    )
    frame.ax.axhline(0, color=frame.ink, linewidth=0.6, zorder=2.5)
    keys = []
    for name, look, height, end, doubtful in zip(
        drivers.names, drivers.looks, heights, ends, drivers.doubtful, strict=True
    ):
        keys.append(bars(frame.ax, boxes(left, right, end - height, end), look, name))
        veil(frame.ax, boxes(left, right, end - height, np.where(doubtful, end, np.nan)), name)
    return keys


def veil(ax: Axes, polygons: Any, driver: str) -> None:
    """Make bars pale, for contributions whose sign is in doubt."""
    shade(ax, polygons, ax.get_facecolor(), f"{driver}: uncertain", alpha=0.62, zorder=2.1)


def line(ax: Axes, x: Array, y: Array, label: str, **style: Any) -> Key:
    """A line that breaks at NaN, with a dot on any point that would otherwise be invisible."""
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    if alone.any() and "marker" not in style:
        style |= {"marker": "o", "markersize": 3, "markevery": list(alone)}
    style.setdefault("zorder", 4)
    (drawn,) = ax.plot(x, y, label=label, **style)
    return drawn, label


def sum_line(frame: Frame, x: Array, y: Array, label: str) -> Key:
    style: dict[str, Any] = {"color": frame.ink, "linewidth": 0.9, "dashes": (3.5, 1.8), "zorder": 5}
    if len(x) <= FEW:
        style |= {"linewidth": 1.2, "marker": "o", "markersize": 2.5, "path_effects": halo(frame.ax, 1.2)}
    return line(frame.ax, x, y, label, **style)


def outcome_dots(frame: Frame, x: Array, outcomes: Array, *, joined: bool = False) -> Key:
    style = {"color": frame.ink, "linewidth": 0.8, "linestyle": "-" if joined else "none", "zorder": 5}
    return line(frame.ax, x, outcomes, "Outcome", marker="o", markersize=3, **style)


def ribbon(x: Array, widths: Array, lower: Array, upper: Array) -> list[Array]:
    """Polygons between two lines, broken at NaN. A lone point gets its full width."""
    known = np.flatnonzero(np.isfinite(lower) & np.isfinite(upper))
    polygons: list[Array] = []
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        if len(run) == 1:
            polygons.extend(boxes(x[run] - widths[run] / 2, x[run] + widths[run] / 2, lower[run], upper[run]))
        elif len(run):
            back = run[::-1]
            polygons.append(np.column_stack([np.r_[x[run], x[back]], np.r_[lower[run], upper[back]]]))
    return polygons


def target_ends(target: Any) -> tuple[float, float] | None:
    return None if target is None else target_range(target)


def known_outcome(outcome: Any) -> float | None:
    """The outcome as a number, or None while it is unknown."""
    if outcome is None:
        return None
    value = np.asarray(outcome)
    if value.size != 1 or value.dtype.kind not in "iuf" or np.isinf(value).any():
        got = f"{value.size} values" if value.size != 1 else repr(outcome)
        raise ValueError(f"outcome must be one finite number, or None or NaN while it is unknown; got {got}.")
    return None if np.isnan(value).any() else float(value.item())


def mark_target(
    ax: Axes, target: tuple[float, float] | None, *, vertical: bool, place: Callable[[float], float] = float
) -> list[Key]:
    """A line at a point target, or a shaded band with a line at each end."""
    if target is None:
        return []
    label = "Target: " + " to ".join(number(end, 6) for end in dict.fromkeys(target))
    rule = ax.axvline if vertical else ax.axhline
    span = ax.axvspan if vertical else ax.axhspan
    lower, upper = place(target[0]), place(target[1])
    color, width = current_style().target, 1.3 if lower == upper else 0.7
    rules = [rule(end, color=color, linewidth=width, zorder=3, label=label) for end in {lower, upper}]
    if lower == upper:
        return [(rules[0], label)]
    return [(span(lower, upper, facecolor=color, alpha=0.13, linewidth=0, zorder=1.2, label=label), label)]


def mark_outcome(frame: Frame, outcome: float | None, place: Callable[[float], float] = float) -> list[Key]:
    """A vertical line with a pointer on top."""
    if outcome is None:
        return []
    label = f"Outcome: {number(outcome, 3 if abs(outcome) < 100 else 6)}"
    style: dict[str, Any] = {
        "linewidth": 1.2,
        "linestyle": ":",
        "marker": "v",
        "markersize": 5,
        "markevery": [1],
    }
    return [
        (
            frame.ax.axvline(place(outcome), color=frame.ink, zorder=6, clip_on=False, label=label, **style),
            label,
        )
    ]
