"""Marks that several figures draw. Each returns its legend entries."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from densexplain.plot.folding import Drivers
from densexplain.plot.frame import Frame, Key
from densexplain.plot.palette import TARGET, Look
from densexplain.plot.wording import number
from densexplain.protocols import Array

Target = float | tuple[float, float]


def boxes(left: Any, right: Any, bottom: Any, top: Any) -> Array:
    """Corners of rectangles, (n, 4, 2). One collection of them draws far quicker than n patches."""
    left, right, bottom, top = np.broadcast_arrays(*np.atleast_1d(left, right, bottom, top))
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]], dtype=float)
    return corners.transpose(2, 0, 1)[np.isfinite(corners).all(axis=(0, 1))]


def shade(ax: Axes, polygons: Any, color: Any, label: str, *, alpha: float = 1.0, zorder: float = 1) -> Key:
    ax.add_collection(PolyCollection(polygons, fc=color, lw=0, alpha=alpha, zorder=zorder, label=label))
    return Patch(facecolor=color, alpha=alpha, linewidth=0), label


def bars(ax: Axes, corners: Any, look: Look, label: str) -> Key:
    style: dict[str, Any] = {
        "facecolor": look.color,
        "hatch": look.hatch,
        "edgecolor": "white",
        "linewidth": 0,
    }
    ax.add_collection(PolyCollection(corners, zorder=2, label=label, **style))
    return Patch(**style), label


def stack(frame: Frame, drivers: Drivers, left: Array, right: Array, per: Array | float = 1.0) -> list[Key]:
    """Bars of height contribution / `per`: positive ones pile up from zero, negative ones down."""
    heights = drivers.values / per
    ends = np.where(
        heights >= 0, np.maximum(heights, 0).cumsum(axis=0), np.minimum(heights, 0).cumsum(axis=0)
    )
    frame.ax.axhline(0, color=frame.ink, linewidth=0.6, zorder=2.5)
    return [
        bars(frame.ax, boxes(left, right, end - height, end), look, name)
        for name, look, height, end in zip(drivers.names, drivers.looks, heights, ends, strict=True)
    ]


def line(ax: Axes, x: Array, y: Array, label: str, **style: Any) -> Key:
    """A line that breaks at NaN, with a dot on any point that would otherwise be invisible."""
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    dots = {"marker": "o", "markersize": 3, "markevery": list(alone)} if alone.any() else {}
    if "marker" in style:
        dots = {}
    (drawn,) = ax.plot(x, y, label=label, **({"zorder": 4, "linestyle": "-"} | dots | style))
    return drawn, label


def sum_line(frame: Frame, x: Array, y: Array, label: str) -> Key:
    dots = {"marker": "o", "markersize": 2.8} if len(x) <= 60 else {}
    return line(
        frame.ax, x, y, label, color=frame.ink, linewidth=1.2, linestyle=(0, (3.5, 1.8)), zorder=5, **dots
    )


def outcome_dots(frame: Frame, x: Array, outcomes: Array) -> Key:
    return line(
        frame.ax, x, outcomes, "Outcome", color=frame.ink, linestyle="none", marker="o", ms=3, zorder=5
    )


def ribbon(x: Array, widths: Array, lower: Array, upper: Array) -> list[Array]:
    """Polygons between two lines, broken at NaN. A lone point gets its full width."""
    known = np.flatnonzero(np.isfinite(lower) & np.isfinite(upper))
    polygons = []
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        if len(run) == 1:
            polygons.extend(boxes(x[run] - widths[run] / 2, x[run] + widths[run] / 2, lower[run], upper[run]))
        elif len(run):
            back = run[::-1]
            polygons.append(np.column_stack([np.r_[x[run], x[back]], np.r_[lower[run], upper[back]]]))
    return polygons


def target_range(target: Any) -> tuple[float, float] | None:
    """The ends of the target, which are equal for a point."""
    if target is None:
        return None
    ends = list(target) if np.iterable(target) and not isinstance(target, str) else [target, target]
    if not (len(ends) == 2 and all(isinstance(end, Real) and math.isfinite(end) for end in ends)):
        raise ValueError(
            f"target must be a number or a pair (lower, upper), such as 2 or (1, 3); got {target!r}."
        )
    if ends[0] > ends[1]:
        raise ValueError(f"The target's lower end ({ends[0]}) is above its upper end ({ends[1]}). Swap them.")
    return float(ends[0]), float(ends[1])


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
    width = 1.3 if lower == upper else 0.7
    rules = [rule(end, color=TARGET, linewidth=width, zorder=3, label=label) for end in {lower, upper}]
    if lower == upper:
        return [(rules[0], label)]
    return [(span(lower, upper, facecolor=TARGET, alpha=0.13, linewidth=0, zorder=1.2, label=label), label)]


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
