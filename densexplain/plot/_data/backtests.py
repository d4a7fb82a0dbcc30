"""What the figures of a backtest read from it."""

import pandas as pd
import xarray as xr

from densexplain.common.labels import row_index
from densexplain.plot._data import wording


def target_periods(backtest: xr.Dataset, horizon: int) -> pd.PeriodIndex | None:
    """The period that each origin forecasts, if the origins are periods."""
    origins = row_index(backtest, "origin")
    return origins + horizon if isinstance(origins, pd.PeriodIndex) else None


def describe(one: xr.Dataset) -> str:
    """The model, horizon, origins and target periods of one series of forecasts."""
    horizon = int(one["horizon"])
    text = (
        f"Model {one['model'].item()}, {wording.ahead(one, horizon)}. Origins {wording.span(one, 'origin')}"
    )
    periods = target_periods(one, horizon)
    return text if periods is None else f"{text}, for {wording.ends(periods)}"
