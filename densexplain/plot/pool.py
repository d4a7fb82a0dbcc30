"""The weights that a pool gave its members, origin by origin."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from densexplain.common.labels import row_index
from densexplain.plot._canvas import marks
from densexplain.plot._canvas.frame import Frame
from densexplain.plot._canvas.palette import driver_looks
from densexplain.plot._canvas.time_axis import TimeAxis
from densexplain.plot._data import wording
from densexplain.plot._data.selection import checked, pick


def pool_weights(
    backtest: xr.Dataset,
    *,
    model: str | None = None,
    horizon: int | None = None,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Each member's weight in a pool at each origin of a backtest.

    `model` and `horizon` choose among several pools and horizons. The other arguments are those of
    `density_drivers`.

    Example:
        >>> data = dx.datasets.us_inflation()[["inflation"]]
        >>> pool = dx.model("pool", members=["ar", "sv-ar"], lookback=8)
        >>> run = dx.backtest(data, target="inflation", models=pool, start="2019Q1", end="2019Q2")
        >>> dx.plot.pool_weights(run).get_ylabel()
        'Weight in the pool'
    """
    whole = checked(backtest, "pool_weights", "backtest")
    if "pool_weight" not in whole or not {"origin", "member"} <= set(whole["pool_weight"].indexes):
        raise ValueError(
            'pool_weights needs the whole backtest of a pool, such as dx.model("pool", members=...), with '
            "all its origins and members."
        )
    if "model" in whole.dims:
        whole = whole.dropna("model", how="all", subset=["pool_weight"])
    chosen = pick(pick(whole, "model", model), "horizon", horizon)
    time, frame = TimeAxis(row_index(chosen, "origin")), Frame(ax, height=200)
    weights = chosen["pool_weight"].isel(origin=time.order).dropna("member", how="all")
    names = [str(name) for name in weights["member"].to_numpy()]
    keys = []
    for name, look in driver_looks(names, None).items():
        style = {"color": look.color, "linewidth": 1.8, "linestyle": "--" if look.hatch else "-"}
        keys.append(marks.line(frame.ax, time.centres, weights.sel(member=name).to_numpy(), name, **style))
    frame.ax.set_ylim(-0.03, 1.03)
    frame.caption(
        title="Which models has the pool relied on?" if title is None else title,
        subtitle=wording.describe_backtest(chosen),
        xlabel="Origin",
        ylabel="Weight in the pool",
        keys=[keys] if legend else (),
        notes=["At each origin, the weights that would have forecast best over the origins before it."],
    )
    frame.number_rows()
    frame.ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    time.set_ticks(frame)
    return frame.finish()
