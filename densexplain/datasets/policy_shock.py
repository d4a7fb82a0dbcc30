"""The monetary policy shock of a VAR that is identified by an external instrument (a proxy VAR)."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.protocols import Array

LAGS = 12
RATE = "one_year_rate"
WEAK_BELOW = 10  # Staiger and Stock's (1997) rule of thumb for the first-stage F statistic
_LAST_FITTED = pd.Period("2019-12")  # the few months of the pandemic would decide every coefficient
_FEWEST_MONTHS = 36  # with both the instrument and a residual


class Identified(NamedTuple):
    shocks: pd.Series  # by month, in points of the one-year rate on impact
    strength: dict[str, Any]


def policy_shock(monthly: pd.DataFrame, instrument: pd.Series) -> Identified:
    """The shock b'Σ⁻¹u / b'Σ⁻¹b in every month after the first lags, also where there is no instrument.

    u are the VAR's residuals and Σ is their covariance. b is their covariance with the instrument, scaled so
    that the shock moves the rate by one. `monthly` has no gaps, and nothing after its end is used.
    """
    values, months = monthly.to_numpy(), monthly.index[LAGS:]
    fitted = months <= _LAST_FITTED
    z = instrument.reindex(months).to_numpy()
    both = fitted & np.isfinite(z)
    if both.sum() < _FEWEST_MONTHS or np.ptp(z[both]) == 0 or fitted.sum() < 2 * LAGS * values.shape[1]:
        raise ValueError(
            f"Up to {monthly.index[-1]} the VAR has {fitted.sum()} months, {both.sum()} of them with the "
            f"instrument. It needs {2 * LAGS * values.shape[1]}, and {_FEWEST_MONTHS} with an instrument "
            "that varies. Choose a later " + setting("origin") + ", or another " + setting("policy") + "."
        )
    lagged = np.column_stack(
        [np.ones(len(months)), *(values[LAGS - lag : -lag] for lag in range(1, LAGS + 1))]
    )
    residuals = values[LAGS:] - lagged @ np.linalg.lstsq(lagged[fitted], values[LAGS:][fitted], rcond=None)[0]

    rate, centred = monthly.columns.get_loc(RATE), z[both] - z[both].mean()
    impact = centred @ residuals[both]
    impact /= impact[rate]
    weights = np.linalg.solve(np.cov(residuals[fitted].T), impact)
    strength = _first_stage(residuals[both, rate], centred) | {
        "months": int(both.sum()),
        "impact": dict(zip(monthly.columns, impact.tolist(), strict=True)),
    }
    return Identified(pd.Series(residuals @ weights / (impact @ weights), months), strength)


def _first_stage(residual: Array, centred: Array) -> dict[str, float]:
    """The F statistic of the rate's residual on the instrument: plain, and robust to heteroskedasticity."""
    squares, degrees = centred @ centred, len(centred) - 2
    slope = centred @ residual / squares
    errors = residual - residual.mean() - slope * centred
    plain = errors @ errors / degrees / squares
    robust = (centred * errors) @ (centred * errors) / squares**2 * len(centred) / degrees
    return {"first_stage_f": float(slope**2 / plain), "robust_f": float(slope**2 / robust)}
