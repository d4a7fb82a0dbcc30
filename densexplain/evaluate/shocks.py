"""Whether a driver's contributions move with an outside measure of what it stands for."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from densexplain.common.labels import row_index
from densexplain.common.names import find_name
from densexplain.common.periods import days_in, period_label, same_calendar
from densexplain.design.aggregate import aggregate_series, straddles
from densexplain.design.calendars import date_periods, on_calendar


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
        origins = date_periods(origins, "the result")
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
    table = on_calendar(shock, name) if hasattr(shock, "columns") or isinstance(shock, pd.Series) else None
    if table is None or table.shape[1] != 1:
        raise TypeError(f"{name} is a {type(shock).__name__}; pass a Series indexed by period or date.")
    values = table.iloc[:, 0].astype(float)
    own = values.index
    if same_calendar(own[0], origins[0]):
        return values
    example = f"{name} has periods like {period_label(own[0])}"
    if not (isinstance(origins, pd.PeriodIndex) and isinstance(own, pd.PeriodIndex)):
        raise ValueError(f"{example}, but the origins are like {origins[0]}. Label both alike.")
    if days_in(own) > days_in(origins):
        raise ValueError(f"{example}, longer than the origin {period_label(origins[0])}.")
    if straddles(own, origins):
        raise ValueError(f"{example} ({own.freqstr}), which straddle the origins ({origins.freqstr}).")
    sums, incomplete = aggregate_series(values, origins, "sum")
    return sums.drop(incomplete)
