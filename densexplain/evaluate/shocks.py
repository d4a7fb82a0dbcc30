"""Whether a driver's contributions move with an outside measure of what it stands for."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from densexplain.common.labels import row_index
from densexplain.common.names import find_name
from densexplain.common.periods import FREQUENCIES, infer_frequency, letter_of, on_calendar
from densexplain.design.aggregate import aggregate_series


def shock_correlations(result: xr.Dataset, *, shocks: Mapping[str, pd.Series]) -> pd.DataFrame:
    """The correlation of each driver's contributions (rows) to each measure (columns) with its shock.

    A shock is paired with the forecast made in its own period, the origin, whatever the horizon. Finer shocks
    are summed to that period; a period that they cover only in part is left out. The last column, "origins",
    counts the pairs.

    Args:
        result: From `explain_real_time` with measures, or `explain_risk` on many rows.
        shocks: From a driver to a series by period or date. Negate one that works in reverse.

    Example:
        >>> import scipy.stats
        >>> X = pd.DataFrame({"oil": [1.0, 4, 2, 8]}, pd.period_range("2021Q1", periods=4, freq="Q"))
        >>> result = dx.explain_risk(
        ...     lambda X: scipy.stats.norm(X["oil"]), X, background=X, measures=dx.risk.Mean()
        ... )
        >>> dx.evaluate.shock_correlations(result, shocks={"oil": -X["oil"]}).round(6).to_dict("list")
        {'mean': [-1.0], 'origins': [4]}
    """
    if not (isinstance(result, xr.Dataset) and {"row", "driver", "measure"} <= set(result.dims)):
        raise TypeError("Expected the result of explain_real_time or explain_risk, with rows and measures.")
    origins = row_index(result)
    if isinstance(origins, pd.DatetimeIndex):
        origins = origins.to_period(infer_frequency(origins))
    rows = {}
    for name, shock in shocks.items():
        driver = find_name(name, result["driver"].to_numpy().tolist(), "driver", "the result")
        contributions = result["contribution"].sel(driver=driver).transpose("row", "measure").to_pandas()
        contributions = contributions.set_axis(origins).dropna()
        paired = _by_origin(shock, origins, f"The shock for {driver!r}").reindex(contributions.index).dropna()
        if len(paired) < 3:
            raise ValueError(
                f"The shock for {driver!r} covers {len(paired)} of the origins {origins[0]} to {origins[-1]},"
                " too few for a correlation."
            )
        rows[driver] = {**contributions.loc[paired.index].corrwith(paired), "origins": len(paired)}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("driver")


def _by_origin(shock: pd.Series, origins: pd.Index, name: str) -> pd.Series:
    if not isinstance(shock, pd.Series):
        raise TypeError(f"{name} is a {type(shock).__name__}; pass a Series indexed by period or date.")
    values = on_calendar(shock.to_frame(), name).iloc[:, 0].astype(float)
    if not (isinstance(origins, pd.PeriodIndex) and isinstance(values.index, pd.PeriodIndex)):
        return values
    coarseness = list(FREQUENCIES).index
    if coarseness(letter_of(values.index)) > coarseness(letter_of(origins)):
        raise ValueError(f"{name} has periods like {values.index[0]}, longer than the origin {origins[0]}.")
    if values.index.freq == origins.freq:
        return values
    sums, incomplete = aggregate_series(values, origins.freqstr, "sum")
    return sums.drop(incomplete)
