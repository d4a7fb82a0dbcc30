"""Which drivers matter most over many rows."""

import pandas as pd
import xarray as xr

from densexplain.explain.summaries.reading import choose, explanation, require_known

MOVED = "probability moved"


def ranking(result: xr.Dataset, *, measure: str | None = None) -> pd.DataFrame:
    """Each driver's mean absolute contribution over the rows, largest first.

    There is a column for each measure or score, and the first sets the order. A density has one column, the
    probability that a driver moves from some bins to others: half the sum of its absolute contributions.

    Args:
        result: From any explainer.
        measure: The label of the one measure, score or bin to rank by.

    Example:
        >>> X = pd.DataFrame({"wages": [1.0, 2.0, 3.0], "oil": [0.0, 0.0, 9.0]})
        >>> model = lambda X: dx.NormalMixture(1, X.sum(axis=1).to_numpy()[:, None], 1)
        >>> result = dx.explain_risk(model, X, background=X, measures=dx.risk.Mean())
        >>> dx.ranking(result)["mean"].round(2).to_dict()
        {'oil': 4.0, 'wages': 0.67}
    """
    result, output = explanation(result)
    require_known(result)
    sizes = abs(choose(result, output, measure)["contribution"]).mean("row")
    table = pd.DataFrame(sizes.to_numpy(), sizes.get_index("driver"), sizes.get_index(output))
    if output == "bin" and table.shape[1] > 1:
        table = (table.sum(axis="columns") / 2).to_frame(MOVED)
    return table.sort_values(table.columns[0], ascending=False, kind="stable")
