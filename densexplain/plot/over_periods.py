"""A briefing's figures of the periods ahead: paths within a fan, and changes split into their parts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from densexplain.plot._canvas import marks
from densexplain.plot._canvas.frame import Frame
from densexplain.plot._canvas.time_axis import TimeAxis
from densexplain.plot._data.folding import fold
from densexplain.plot.fan import shaded_fan

_MOST_PARTS = 14


def paths_in_a_fan(
    history: pd.Series,
    quantiles: pd.DataFrame,
    paths: Mapping[str, pd.Series],
    *,
    title: str,
    subtitle: str,
    ylabel: str,
    target_band: marks.Target | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A series' history, the fan of its `quantiles` (periods, levels), and named paths within it."""
    frame, time, start = (
        Frame(ax, height=200),
        TimeAxis(history.index.append(quantiles.index)),
        history.iloc[-1:],
    )

    def line(values: pd.Series, name: str, **style: Any) -> Any:
        return marks.line(
            frame.ax, time.centres[time.index.get_indexer(values.index)], values.to_numpy(), name, **style
        )

    opened = pd.concat([pd.DataFrame(start.iloc[0], start.index, quantiles.columns), quantiles])
    keys = [line(history, "History", color=frame.ink, linewidth=1.3)]
    fan = shaded_fan(frame, TimeAxis(opened.index), opened.columns.to_numpy(float), opened.to_numpy())
    colors = (frame.style.forecast, frame.style.main, *frame.style.drivers[3:])
    for place, (name, path) in enumerate(paths.items()):
        whole = pd.concat([start, path.reindex(quantiles.index)])
        style = {
            "color": colors[place % len(colors)],
            "linewidth": 1.6,
            "marker": "o",
            "markersize": 3,
            "zorder": 5,
        }
        keys.append(line(whole, name, markevery=slice(1, None), **style))
    keys += fan + marks.mark_target(frame.ax, marks.target_ends(target_band), vertical=False)
    frame.ax.autoscale_view()
    frame.caption(title=title, subtitle=subtitle, xlabel="", ylabel=ylabel, keys=[keys])
    frame.number_rows()
    time.set_ticks(frame)
    return frame.finish()


def parts_by_period(
    result: xr.Dataset,
    *,
    total: str,
    title: str,
    subtitle: str,
    ylabel: str,
    colors: Mapping[Any, Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each `period`'s `contribution` by driver as stacked bars, and `forecast` − `baseline` as a line."""
    drivers, frame = fold(result, _MOST_PARTS, colors), Frame(ax)
    x = np.arange(result.sizes["period"], dtype=float)
    keys = [marks.sum_line(frame, x, (result["forecast"] - result["baseline"]).to_numpy(), total)]
    keys += marks.stack(frame, drivers, x - 0.38, x + 0.38)
    frame.ax.autoscale_view()
    frame.caption(title=title, subtitle=subtitle, xlabel="Period forecast", ylabel=ylabel, keys=[keys])
    frame.number_rows()
    TimeAxis(result["period"].to_index()).set_ticks(frame)
    return frame.finish()
