"""The drivers of many rows, ranked by size."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from densexplain.explain.summaries.importance import MOVED, ranking
from densexplain.explain.summaries.reading import explanation
from densexplain.plot._canvas.frame import Frame, number_ticks
from densexplain.plot._data import wording
from densexplain.plot._data.folding import check_max_drivers


def importance(
    result: xr.Dataset,
    *,
    measure: str | None = None,
    unit: str | None = None,
    max_drivers: int | None = 10,
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each driver's mean absolute contribution over the rows, as `dx.ranking` gives it.

    Args:
        result: from any explainer, with many rows.
        measure: the label of the measure, score or bin to draw. By default the first measure or score, and
            for a density all the probability that a driver moves.

    The other arguments are those of `waterfall`.

    Example:
        >>> X = pd.DataFrame({"wages": [1.0, 2.0, 2.0], "oil": [0.0, 1.0, 3.0]})
        >>> model = lambda X: dx.NormalMixture(1, X.sum(axis=1).to_numpy()[:, None], 1)
        >>> result = dx.explain_risk(model, X, background=X, measures=dx.risk.Mean())
        >>> [label.get_text() for label in dx.plot.importance(result).get_yticklabels()]
        ['oil', 'wages']
    """
    check_max_drivers(max_drivers)
    result, sizes = explanation(result)[0], ranking(result, measure=measure).iloc[:, 0]
    shown, rest, name = sizes[:max_drivers], sizes[max_drivers or len(sizes) :], str(sizes.name)
    frame = Frame(ax, height=max(72, 22 * len(shown)))
    frame.ax.barh(np.arange(len(shown)), shown.to_numpy(), height=0.64, color=frame.style.main, zorder=2)
    frame.ax.set_xlim(0, 1.03 * shown.max() or 1)
    more = f"{len(rest)} more driver{'s' * (len(rest) > 1)}"
    subject = (
        "Where the models differ most" if result.attrs.get("difference") else "Which drivers matter most"
    )
    frame.caption(
        title=f"{subject}: {'the whole density' if name == MOVED else name}" if title is None else title,
        subtitle=wording.dating_span(result),
        xlabel="Probability moved, on average"
        if name == MOVED
        else wording.with_unit("Mean absolute contribution", unit),
        notes=[
            f"Not shown: {more}, of at most {wording.number(rest.max(), 2)}." if len(rest) else "",
            "Contributions are sampled, and their noise lengthens the shortest bars."
            if result["stderr"].any()
            else "",
        ],
    )
    frame.name_rows([str(driver) for driver in shown.index])
    frame.ax.grid(axis="x", color=frame.ink, alpha=0.1, linewidth=0.6)
    frame.place_ticks(*number_ticks(*frame.ax.get_xlim())[1:])
    return frame.finish()
