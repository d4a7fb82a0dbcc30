"""The room that an Axes has in its figure, and moving it within that room. Lengths are in points."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.gridspec import SubplotSpec
from matplotlib.transforms import Bbox


def room(ax: Axes) -> Bbox:
    """What belongs to the Axes and its labels: its share of the grid, or where its maker put it."""
    spec = ax.get_subplotspec()
    share = ax.get_position() if spec is None else _share(spec)
    return Bbox(share.get_points() * _canvas(ax))


def move(ax: Axes, box: Bbox) -> None:
    """Put the data area of a subplot at `box`. A layout engine starts from there."""
    spec, figure = ax.get_subplotspec(), ax.figure
    if spec is None:
        return
    box = Bbox(box.get_points() / _canvas(ax))
    alone = figure.axes == [ax] and figure.figure is figure and _share(spec).bounds == (0, 0, 1, 1)
    if alone and figure.get_layout_engine() is None:
        figure.subplots_adjust(*box.extents)  # so that a later ax.twinx() gets the same position
    ax.set_position(box)
    ax.set_in_layout(True)  # set_position opts out of layout engines
    ax.set_axes_locator(_Movable(ax))


class _Movable:
    """A locator that leaves the Axes where it is, until `tight_layout` asks for its place in the grid.

    That layout measures labels from the grid's position, and would cut off those of an Axes that has moved.
    """

    def __init__(self, ax: Axes) -> None:
        self._ax = ax

    def __call__(self, ax: Any, renderer: Any) -> Bbox:
        return ax.get_position(original=True)

    def get_subplotspec(self) -> SubplotSpec | None:
        spec = self._ax.get_subplotspec()
        if spec is not None:
            self._ax.set_subplotspec(spec)
        return spec


def _canvas(ax: Axes) -> np.ndarray:
    return np.array(ax.figure.bbox.size) * 72 / ax.figure.dpi


def _share(spec: Any) -> Bbox:
    grid = spec.get_gridspec()
    outer = getattr(grid, "_subplot_spec", None)  # a nested grid has no public way to its parent
    box = Bbox.unit() if outer is None else _share(outer)
    across, down = (np.cumsum([0, *r]) / sum(r) for r in (grid.get_width_ratios(), grid.get_height_ratios()))
    return Bbox.from_extents(
        box.x0 + box.width * across[spec.colspan.start],
        box.y1 - box.height * down[spec.rowspan.stop],
        box.x0 + box.width * across[spec.colspan.stop],
        box.y1 - box.height * down[spec.rowspan.start],
    )
