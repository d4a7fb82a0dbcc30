"""One measure under each scenario."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from densexplain.common.labels import period_labels
from densexplain.plot._canvas import marks
from densexplain.plot._canvas.frame import Frame
from densexplain.plot._canvas.time_axis import TimeAxis
from densexplain.plot._data import wording
from densexplain.plot._data.selection import by_horizon, certainty, credible_band, forecast_periods, pick
from densexplain.plot.horizons import Results

_MARKERS = "osD^vP"


def scenarios(
    results: Results,
    *,
    measure: str | None = None,
    target_band: marks.Target | None = None,
    unit: str | None = None,
    title: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """One measure under each scenario and unchanged, at one horizon or several.

    `results` is a one-row result of `compare_scenarios` with measures, or one for each horizon. A whisker is
    the credible band of the value, and a hollow mark a scenario whose effect has a band that holds zero. The
    other arguments are those of `waterfall`.

    Example:
        >>> result = dx.compare_scenarios(
        ...     lambda X: dx.NormalMixture(1, X, 1), pd.DataFrame({"oil": [0.0]}), measures=dx.risk.Mean(),
        ...     scenarios={"oil shock": dx.Scenario(shift={"oil": 1})},
        ... )
        >>> [text.get_text() for text in dx.plot.scenarios(result).get_legend().get_texts()]
        ['unchanged', 'oil shock']
    """
    rows = by_horizon(results, "scenarios", "scenarios")
    ones = [pick(row, "measure", measure).isel(row=0) for row in rows]
    names = list(ones[0]["scenario"].to_numpy())
    if any(set(one["scenario"].to_numpy()) != set(names) for one in ones):
        raise ValueError("The results have different scenarios. Give every horizon the same ones.")

    def table(name: str) -> np.ndarray:
        return np.array([one[name].sel(scenario=names).to_numpy() for one in ones]).T

    frame, values = Frame(ax, height=200), table("value")
    has_bands = all(credible_band(one, name) for one in ones for name in ("value", "change"))
    offsets = (np.arange(len(names)) - (len(names) - 1) / 2) * min(0.12, 0.6 / len(names))
    colors = (frame.style.baseline, frame.style.forecast, frame.style.main, *frame.style.drivers[3:])
    keys, any_doubt = [], False
    for position, name in enumerate(names):
        x, color = np.arange(len(ones)) + offsets[position], colors[position % len(colors)]
        style: dict[str, Any] = {
            "color": color,
            "linewidth": 1.1,
            "marker": _MARKERS[position % len(_MARKERS)],
            "markersize": 5,
        }
        keys.append(marks.line(frame.ax, x, values[position], str(name), **style))
        if has_bands:
            ends = (table(f"value_{end}")[position] for end in ("lower", "upper"))
            frame.ax.vlines(x, *ends, color=color, linewidth=1.1, alpha=0.6, label=f"{name}: band")
            doubtful = (table("change_lower")[position] < 0) & (table("change_upper")[position] > 0)
            hollow: dict[str, Any] = style | {
                "linestyle": "none",
                "markerfacecolor": frame.ax.get_facecolor(),
                "zorder": 4.5,
            }
            frame.ax.plot(x[doubtful], values[position][doubtful], label=f"{name}: uncertain", **hollow)
            any_doubt |= bool(doubtful.any())
    keys += marks.mark_target(frame.ax, marks.target_ends(target_band), vertical=False)
    frame.ax.autoscale_view()
    frame.keep_to_chances(certainty(ones[0]))

    label = str(ones[0]["measure"].item())
    frame.caption(
        title=f"Scenarios: {label}" if title is None else title,
        subtitle=f"Forecast made in {period_labels(rows[0])[0]}{wording.compared_with(rows[0])}",
        xlabel="Period forecast" if "freq" in rows[0].attrs else "",
        ylabel=wording.with_unit(label, unit),
        keys=[keys] if legend else (),
        notes=[
            f"A whisker is the value's {wording.band_name(rows[0])}." if has_bands else "",
            "At a hollow mark, the scenario's effect could have either sign." if any_doubt else "",
        ],
    )
    frame.number_rows()
    TimeAxis(pd.Index(wording.labels_of(forecast_periods(rows)))).set_ticks(frame)
    return frame.finish()
