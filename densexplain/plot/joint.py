"""Where each driver moves the probability, on a grid over two outcomes."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap

from densexplain.plot._canvas.frame import Frame
from densexplain.plot._canvas.marks import boxes
from densexplain.plot._canvas.style import brightness
from densexplain.plot._canvas.text import (
    LEADING,
    LITERAL,
    SIZE,
    SMALL,
    fit_names,
    text_height,
    text_width,
    wrap,
)
from densexplain.plot._data import wording
from densexplain.plot._data.folding import fold
from densexplain.plot._data.selection import checked, pick
from densexplain.protocols import Array

_ACROSS = 4  # panels in a row
_PANEL_HEIGHT, _NAME_HEIGHT = 88.0, 28.0  # in points
_FILLED = 0.9  # of a panel's width; the rest parts it from the next


@dataclass(frozen=True)
class _Panel:
    name: str
    colors: Array  # (first bins, second bins, 4)
    texts: list[str]


def joint_drivers(
    result: xr.Dataset,
    *,
    row: Hashable | None = None,
    max_drivers: int | None = 6,
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The chance of each cell, and beside it a grid for each driver, largest first.

    A driver's cell is red where it adds probability, and blue where it takes it away. Cells are drawn equally
    large whatever their bins' widths, and show their numbers if these fit. Brackets mark a number whose sign
    is in doubt. The arguments are those of `density_drivers`, for a result of `explain_joint`.

    Example:
        >>> data = dx.datasets.us_inflation()
        >>> design = dx.path_design(data, targets=["inflation", "unemployment"], horizon=1, predictors=[])
        >>> pair = [dx.outcome.At("inflation", 1), dx.outcome.At("unemployment", 1)]
        >>> result = dx.explain_joint(
        ...     dx.fit_paths("ar", design), design.X[-1:], background=design.X[:40], groups=design.groups,
        ...     outcomes=pair, bins=[[1, 3], [5]],
        ... )
        >>> dx.plot.joint_drivers(result).get_xlabel()
        'inflation at step 1'
    """
    one = pick(checked(result, "joint_drivers", "joint", one_row=True), "row", row)
    panels, notes = _panels(one.transpose(..., "bin", "second_bin"), max_drivers)
    across = min(_ACROSS, len(panels)) if len(panels) not in (5, 6) else 3
    down = -(-len(panels) // across)
    frame = Frame(ax, height=down * (_PANEL_HEIGHT + _NAME_HEIGHT))
    frame.caption(
        title="Where each driver moved probability" if title is None else title,
        subtitle=wording.dating(one),
        xlabel=str(one.attrs.get("target", "First outcome")),
        notes=[
            "The first two grids are chances, in per cent. The others are in percentage points, and add up "
            "to their difference: red adds probability and blue takes it away.",
            *notes,
        ],
    )
    tall = _PANEL_HEIGHT / (_PANEL_HEIGHT + _NAME_HEIGHT)
    frame.ax.set(xlim=(0, across - 1 + _FILLED), ylim=(0, down))
    frame.ax.spines[:].set_visible(False)
    _label_axes(frame, one, len(panels), across, tall)
    for place, panel in enumerate(panels):
        _draw(frame, panel, place % across, down - 1 - place // across, across, (tall, down))
    return frame.finish()


def _panels(one: xr.Dataset, max_drivers: int | None) -> tuple[list[_Panel], list[str]]:
    shape = one["forecast"].shape
    flat = one.drop_vars([name for name in one.coords if "bin" in str(name)])
    drivers = fold(flat.stack(cell=("bin", "second_bin"), create_index=False), max_drivers)
    ends = [one[name].to_numpy().ravel() for name in ("forecast", "baseline")]
    greys = LinearSegmentedColormap.from_list("chances", ["#F4F4F4", "#4B5563"])
    panels = [
        _Panel(name, greys(chances / np.max(ends)).reshape(*shape, 4), list(map(_chance, chances)))
        for name, chances in zip(wording.end_names(one)[::-1], ends, strict=True)
    ]
    limit = float(np.abs(drivers.values).max())
    for at in drivers.largest_first():
        values = drivers.values[at]
        texts = [
            ("({})" if doubtful else "{}").format(
                f"{100 * value:+z.1f}".replace("-", "−").replace("+0.0", "0")
            )
            for value, doubtful in zip(values, drivers.doubtful[at], strict=True)
        ]
        # On a square-root scale, so that one large driver leaves the others visible.
        shades = 0.5 + 0.42 * np.sign(values) * np.sqrt(np.abs(values) / (limit or 1))
        panels.append(_Panel(drivers.names[at], colormaps["RdBu_r"](shades).reshape(*shape, 4), texts))
    notes = [
        "A number in brackets could have the other sign." if drivers.doubtful.any() else "",
        wording.sampling_note(100 * drivers.stderr[: drivers.n_named]),
        drivers.unknown_error_note(),
    ]
    if "simulation_error" in one and (error := float(one["simulation_error"].max())) > 0:
        notes.append(
            f"The forecast's chances are simulated, with a standard error of up to {100 * error:.1g}."
        )
    return panels, notes


def _chance(value: float) -> str:
    """Never rounded to impossible or certain, which a finite number of paths cannot show."""
    return "<1" if value < 0.01 else ">99" if value > 0.99 else f"{100 * value:.1f}"


def _draw(frame: Frame, panel: _Panel, left: int, bottom: int, across: int, rows: tuple[float, int]) -> None:
    (tall, down), (n_first, n_second, _) = rows, panel.colors.shape
    first, second = np.indices((n_first, n_second)).reshape(2, -1)
    width, height, colors = _FILLED / n_first, tall / n_second, panel.colors.reshape(-1, 4)
    x, y = left + first * width, bottom + second * height
    cells = PolyCollection(
        list(boxes(x, x + width, y, y + height)),
        facecolors=colors,
        edgecolors="white",
        linewidths=0.8 if max(n_first, n_second) < 8 else 0,
        label=panel.name,
    )
    frame.ax.add_collection(cells)
    points = frame.width / (across - 1 + _FILLED)
    (name,) = fit_names([panel.name], _FILLED * points, 2, SMALL)
    frame.ax.text(left, bottom + tall + 0.015, name, size=SMALL, weight="bold", va="bottom", **LITERAL)
    fits = (
        text_width("(+00.0)", SMALL - 1) < width * points and height * frame.height / down > LEADING * SMALL
    )
    for at, text in enumerate(panel.texts if fits else ()):
        ink = "white" if brightness(colors[at]) < 0.5 else "black"
        middle = x[at] + width / 2, y[at] + height / 2
        frame.ax.text(*middle, text, size=SMALL, color=ink, ha="center", va="center", **LITERAL)


def _label_axes(frame: Frame, one: xr.Dataset, count: int, across: int, tall: float) -> None:
    """All panels share their bins, so only the left and the bottom ones carry labels."""
    down, at_bottom = -(-count // across), (count - 1) % across + 1
    marks = _marks(one, "second_bin", int(tall * frame.height / down / (1.3 * LEADING * SIZE)))
    places = [panel + tall * share for panel in range(down) for share, _ in marks]
    frame.ax.set_yticks(places, [text for _, text in marks] * down, **LITERAL)
    label = wrap(str(one.attrs.get("second_target", "Second outcome")), frame.height)
    frame.ax.set_ylabel(label, size=SIZE, labelpad=4, **LITERAL)
    frame.left = 11 + max(text_width(text) for _, text in marks) + text_height(label)
    widest = max(text_width(text) for _, text in _marks(one, "bin", one.sizes["bin"]))
    marks = _marks(one, "bin", int(_FILLED * frame.width / across / (widest + 8)))
    places = [panel + _FILLED * share for panel in range(at_bottom) for share, _ in marks]
    frame.ax.set_xticks(places, [text for _, text in marks] * at_bottom, **LITERAL)


def _marks(one: xr.Dataset, dim: str, most: int) -> list[tuple[float, str]]:
    """Labels, each with its place as a share of a panel: the edges, or an event's two words."""
    if one[dim].to_numpy().tolist() == ["no", "yes"]:
        return [(0.25, "no"), (0.75, "yes")]
    edges = one[f"{dim}_upper"].to_numpy()[:-1]
    marks = [((at + 1) / (len(edges) + 1), wording.number(edge, 4)) for at, edge in enumerate(edges)]
    return marks[:: -(-len(marks) // max(most, 1))]
