"""Every driver's contribution to every bin, as colours."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import FuncNorm
from matplotlib.transforms import Bbox

from densexplain.plot._canvas.bin_axis import BinAxis
from densexplain.plot._canvas.frame import Frame, Key
from densexplain.plot._canvas.marks import Target, boxes
from densexplain.plot._canvas.text import SMALL, text_height, text_width, wrap
from densexplain.plot._data import wording
from densexplain.plot._data.folding import Drivers, fold
from densexplain.plot._data.selection import checked, pick
from densexplain.protocols import Array

_BAR_GAP, _BAR_WIDTH = 10.0, 9.0  # of the colour bar, in points


def heatmap(
    result: xr.Dataset,
    *,
    row: Hashable | None = None,
    target_band: Target | None = None,
    outcome: float | None = None,
    variable: str | None = None,
    unit: str | None = None,
    max_drivers: int | None = 15,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Drivers by bins, largest first: red where a driver adds probability, blue where it takes it away.

    The colour is contribution / width, on a square-root scale so that one large driver leaves the others
    visible. A dot marks a cell whose sign is in doubt: its credible band holds zero, or it is within two
    standard errors of zero. The arguments are those of `density_drivers`.

    Example:
        >>> X = pd.DataFrame({"wages": [1.0, 2.0, 2.0], "oil": [0.0, 1.0, 3.0]})
        >>> model = lambda X: dx.NormalMixture(1, X.sum(axis=1).to_numpy()[:, None], 1)
        >>> result = dx.explain_density(model, X[-1:], background=X[:-1], bins=range(9))
        >>> [label.get_text() for label in dx.plot.heatmap(result).get_yticklabels()]
        ['oil', 'wages']
    """
    one = pick(checked(result, "heatmap", "density", one_row=True), "row", row)
    bins = BinAxis(one, target_band, outcome)
    drivers = fold(one, max_drivers)
    order = drivers.largest_first()
    frame = Frame(ax, height=max(130, 24 * len(order)))

    densities = drivers.values[order] / bins.widths
    rows, columns = np.indices(densities.shape).reshape(2, -1)
    limit = np.abs(densities).max() or 1.0
    cells = PolyCollection(
        list(boxes(bins.left[columns], bins.right[columns], rows - 0.46, rows + 0.46)),
        array=densities.ravel(),
        cmap="RdBu_r",
        norm=FuncNorm((_signed_root, _signed_square), vmin=-limit, vmax=limit),
        linewidth=0,
        antialiased=False,
        label="contributions",
    )
    frame.ax.add_collection(cells)
    keys = bins.mark(frame) + _mark_doubt(frame, one, bins, drivers, order)

    verb = "changed the forecast" if wording.is_change(one) else "moved probability"
    frame.caption(
        title=f"Where each driver {verb}" if title is None else title,
        subtitle=wording.dating(one),
        xlabel=bins.label(variable, unit),
        keys=[keys] if legend else (),
        notes=[
            "Red adds probability to a bin and blue takes it away, on a square-root scale.",
            bins.note(),
            wording.sampling_note(drivers.stderr[: drivers.n_named] / bins.widths),
            drivers.unknown_error_note(),
        ],
    )
    frame.name_rows([drivers.names[position] for position in order])
    _color_bar(frame, cells, limit, f"Contribution ({wording.per_unit(unit)})")
    bins.set_ticks(frame)
    return frame.finish()


def _mark_doubt(
    frame: Frame, row: xr.Dataset, bins: BinAxis, drivers: Drivers, order: list[int]
) -> list[Key]:
    reasons = ["within 2 standard errors of zero"] if drivers.sampled else []
    if drivers.band is not None:
        reasons.append(f"{wording.band_name(row)} holds zero")
    if not reasons:
        return []
    rows, columns = np.nonzero(drivers.doubtful[order])
    label = "Sign in doubt: " + ", or ".join(reasons)
    (dots,) = frame.ax.plot(
        bins.centres[columns], rows, "o", color="0.2", mec="white", mew=0.4, ms=3, label=label
    )
    return [(dots, label)]


def _signed_root(values: Array) -> Array:
    return np.sign(values) * np.sqrt(np.abs(values))


def _signed_square(values: Array) -> Array:
    return values * np.abs(values)


def _round_down(value: float) -> float:
    power = 10 ** np.floor(np.log10(value))
    return power * max((step for step in (1.5, 2, 3, 5, 8) if step * power <= value), default=1)


def _beside(ax: Axes, *_: object) -> Bbox:
    point = ax.figure.dpi / 72
    box = Bbox.from_bounds(ax.bbox.x1 + _BAR_GAP * point, ax.bbox.y0, _BAR_WIDTH * point, ax.bbox.height)
    return box.transformed(ax.figure.transSubfigure.inverted())


def _color_bar(frame: Frame, cells: PolyCollection, limit: float, label: str) -> None:
    ax = frame.ax
    inset = ax.inset_axes((1, 0, 0.02, 1))
    inset.set_axes_locator(partial(_beside, ax))
    bar = ax.figure.colorbar(cells, cax=inset)
    large, small = _round_down(limit), _round_down(limit / 4)
    ticks = [-large, -small, 0, small, large] if frame.height > 100 else [-large, 0, large]
    labels = wording.tick_labels(ticks)
    bar.set_ticks(ticks, labels=labels)
    label = wrap(label, frame.height, SMALL)
    bar.set_label(label, size=SMALL, labelpad=4)
    inset.tick_params(labelsize=SMALL, length=2, pad=3)
    inset.spines[:].set_visible(False)
    widest = max(text_width(text, SMALL) for text in labels)
    frame.right = _BAR_GAP + _BAR_WIDTH + 5 + widest + 4 + text_height(label, SMALL)
