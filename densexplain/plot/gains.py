"""How much each driver has improved the forecasts, added up over time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from densexplain.common.labels import row_index
from densexplain.plot._canvas import marks
from densexplain.plot._canvas.frame import Frame
from densexplain.plot._canvas.time_axis import TimeAxis
from densexplain.plot._data import wording
from densexplain.plot._data.folding import fold
from densexplain.plot._data.selection import checked, pick


def score_gains(
    result: xr.Dataset,
    *,
    score: str | None = None,
    max_drivers: int | None = 10,
    colors: Mapping[Any, Any] | None = None,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Each driver's contributions to a score, added up over the origins. A line rises while its driver helps.

    `result` comes from `explain_real_time` with scores, or from `explain_score`. `score` is the one to draw,
    if there are several. The other arguments are those of `density_drivers`.

    Example:
        >>> X = pd.DataFrame({"oil": [0.0, 1.0, 3.0]})
        >>> model = lambda X: dx.NormalMixture(1, X, 1)
        >>> result = dx.explain_score(model, X, X["oil"], background=X, scores="crps")
        >>> dx.plot.score_gains(result).get_ylabel()
        'Gain in CRPS, added up'
    """
    chosen = pick(checked(result, "score_gains", "score"), "score", score)
    time, name = TimeAxis(row_index(chosen)), str(chosen["score"].item())
    chosen = chosen.isel(row=time.order)
    drivers, frame = fold(chosen, max_drivers, colors), Frame(ax, height=220)
    known = np.isfinite(drivers.values).all(axis=0)
    sign = float(chosen["better"])
    sums = np.where(known, np.cumsum(np.where(known, sign * drivers.values, 0), axis=1), np.nan)
    keys = []
    for position in np.argsort(-sums[:, known][:, -1], kind="stable"):
        look = drivers.looks[position]
        style = {"color": look.color, "linewidth": 1.8, "linestyle": "--" if look.hatch else "-"}
        keys.append(marks.line(frame.ax, time.centres, sums[position], drivers.names[position], **style))
    frame.ax.axhline(0, color=frame.ink, linewidth=0.6)

    in_real_time = "converged" in chosen
    frame.caption(
        title="Which drivers have helped the forecasts?" if title is None else title,
        subtitle=wording.dating_span(chosen),
        xlabel="Origin",
        ylabel=f"Gain in {name.replace('crps', 'CRPS').replace('_', ' ')}, added up",
        keys=[keys] if legend else (),
        notes=[
            "A line rises while its driver makes the forecasts better.",
            ""
            if in_real_time
            else "One fit made them all, so this flatters it wherever it has seen the outcome.",
            wording.missing_note(np.asarray(known), "origins have no score"),
        ],
    )
    frame.number_rows()
    time.set_ticks(frame)
    return frame.finish()
