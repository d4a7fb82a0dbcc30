"""Which drivers have made the forecasts better, and which worse."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from densexplain.common.arguments import whole_number
from densexplain.common.labels import row_index
from densexplain.common.messages import setting
from densexplain.common.names import find_name
from densexplain.evaluate.series import as_series
from densexplain.evaluate.significance import autocovariances, least_origins, mean_and_error
from densexplain.protocols import Array
from densexplain.toolkit.alerts import DataWarning, warn

# A driver that the model ignores has contributions of this share of the others', from rounding alone.
_ROUNDING = 1e-9


def gain_table(
    result: xr.Dataset, score: str | None = None, *, band: float = 0.95, horizon: int | None = None
) -> pd.DataFrame:
    """Each driver's mean gain in a score, its standard error, and "helped", "hurt" or "cannot tell".

    A gain is positive where the driver made the forecast better, whichever way the score runs. The standard
    error allows for overlapping horizons, and for gains that come in runs. A driver has helped or hurt when
    its interval, from `lower` to `upper`, leaves out zero.

    Args:
        result: From `explain_real_time` with `scores`, or from `explain_score` on rows in time order.
        score: One of the result's scores. By default the first.
        band: The interval's confidence level.
        horizon: How many periods ahead the forecasts are, where the result does not say.

    Example:
        >>> import scipy.stats
        >>> X = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), columns=["signal", "noise"])
        >>> model = lambda X: scipy.stats.norm(X["signal"] + X["noise"], 0.5)
        >>> result = dx.explain_score(model, X, X["signal"], background=X, scores="crps")
        >>> dx.evaluate.gain_table(result)["verdict"].to_dict()
        {'signal': 'helped', 'noise': 'hurt'}
    """
    if not (isinstance(result, xr.Dataset) and "better" in result.coords and "row" in result.dims):
        raise TypeError(
            "Expected the result of explain_real_time with " + setting("scores") + ", with its rows."
        )
    if not 0 < band < 1:
        raise ValueError(setting("band", band) + " must lie strictly between 0 and 1 (0.95, not 95).")
    gains = result["contribution"] * result["better"]
    gains = gains.expand_dims([dim for dim in ("driver", "score") if dim not in gains.dims])
    names = gains["score"].to_numpy().tolist()
    gains = gains.sel(score=names[0] if score is None else find_name(score, names, "score", "the result"))
    table = gains.transpose("row", "driver").to_pandas().set_axis(row_index(result))
    table = table.mask(table.abs() <= _ROUNDING * table.abs().max(axis=None), 0)
    horizon = result.attrs.get("horizon", 1) if horizon is None else whole_number(horizon, "horizon", 1)
    overlap = int(horizon + result.attrs.get("target_delay", 0))
    rows = [_summary(as_series(values, "The result"), overlap, band) for _, values in table.items()]
    summary = pd.DataFrame(rows, table.columns, ["gain", "standard_error", "lower", "upper", "origins"])
    if summary["standard_error"].isna().any():
        warn(
            f"{summary['origins'].max()} origins with an outcome are too few to tell whether a driver "
            f"helped; at this horizon it takes {least_origins(overlap)}. Start earlier.",
            DataWarning,
        )
    verdicts = np.select([summary["lower"] > 0, summary["upper"] < 0], ["helped", "hurt"], "cannot tell")
    return summary.assign(verdict=verdicts)


def _summary(gains: Array, overlap: int, band: float) -> tuple[float, float, float, float, int]:
    known = gains[~np.isnan(gains)]
    if len(known) < least_origins(overlap):
        return known.mean() if len(known) else np.nan, np.nan, np.nan, np.nan, len(known)
    mean, error, n = mean_and_error(gains, overlap)
    # A persistent driver's gains are correlated beyond the overlap, which a wider window of weights takes in.
    width = overlap - 1 + round(1.3 * np.sqrt(n))
    gamma = autocovariances(gains - mean, width - 1)
    error = max(error, np.sqrt(max(2 * gamma @ (1 - np.arange(width) / width) - gamma[0], 0) / (n - width)))
    # The wider the window, the fewer degrees of freedom such an estimate has.
    reach = error * special.stdtrit(1.5 * n / width, (1 + band) / 2)
    return mean, error, mean - reach, mean + reach, n
