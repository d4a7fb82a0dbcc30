"""What each member would have forecast at past origins, from the outcomes that were known there."""

import hashlib
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import densexplain as dx
from densexplain_pool.stacking import Array

LEVELS = (np.arange(200) + 0.5) / 200

_MOST_FITS, _MOST_FORECASTS = 128, 4096


class Rows:
    """Training rows in time order, with a digest for each run of them that starts at the first."""

    def __init__(self, X: pd.DataFrame, y: pd.Series, horizon: int) -> None:
        table = dx.toolkit.predictor_table(X)
        # The predictors are the members' to check, since some take categories or missing values.
        checked = dx.toolkit.training_data(
            X.iloc[:, :0] if isinstance(X, pd.DataFrame) else np.empty((len(table), 0)), y
        )
        X, y = (
            table,
            y.set_axis(table.index) if isinstance(y, pd.Series) else pd.Series(checked.y, table.index),
        )
        times = dx.toolkit.RowTimes(X.index)
        self.X, self.y, self.horizon = X.iloc[times.order], y.iloc[times.order], horizon
        self.periods: NDArray[np.intp] = times.periods[times.order]
        self._hashes = np.column_stack(
            [pd.util.hash_pandas_object(each) for each in (self.X.assign(_=0), self.y)]
        )
        self._layout = repr((X.dtypes.to_dict(), X.index.dtype, y.name, y.attrs, horizon)).encode()

    def end_of(self, period: int) -> int:
        """How many rows are from that period or earlier."""
        return int(np.searchsorted(self.periods, period, side="right"))

    def digest(self, end: int) -> bytes:
        return hashlib.sha256(self._layout + self._hashes[:end].tobytes()).digest()


class TrackRecord:
    """Remembers fits and forecasts by their data, since a fit one period on needs nearly the same ones."""

    def __init__(self) -> None:
        self._fits: dict[Hashable, Any] = {}
        self._forecasts: dict[Hashable, Array] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return TrackRecord, ()  # what it holds only saves time, and is no part of the model

    def latest_fit(self, label: str, model: Any, rows: Rows) -> Any:
        forecaster = _fit(model, rows, len(rows.y))
        _keep(self._fits, (label, repr(model), rows.digest(len(rows.y))), forecaster, _MOST_FITS)
        return forecaster

    def quantiles(self, label: str, model: Any, rows: Rows, period: int) -> Array:
        """(rows of that period, levels), from a fit to the rows whose outcomes were known by then, or NaN."""
        known, end, member = rows.end_of(period - rows.horizon), rows.end_of(period), (label, repr(model))
        if (found := self._forecasts.get(key := (*member, rows.digest(end)))) is None:
            forecaster = self._fits.pop((*member, rows.digest(known)), None)
            own = rows.X.iloc[rows.end_of(period - 1) : end]
            try:
                found = past_quantiles(_fit(model, rows, known) if forecaster is None else forecaster, own)
            except ValueError:  # the model needs more rows than there were, or its file lacks the origin
                found = np.full((len(own), len(LEVELS)), np.nan)
            _keep(self._forecasts, key, found, _MOST_FORECASTS)
        return found


def past_quantiles(forecaster: Any, X: pd.DataFrame) -> Array:
    return np.asarray(dx.as_density(forecaster.predict_density(X.copy())).quantile(LEVELS.copy()))


def _fit(model: Any, rows: Rows, end: int) -> Any:
    return dx.as_forecaster(
        model.fit(rows.X.iloc[:end].copy(), rows.y.iloc[:end].copy(), horizon=rows.horizon)
    )


def _keep(store: dict[Hashable, Any], key: Hashable, value: Any, most: int) -> None:
    store[key] = value
    for oldest in list(store)[:-most]:
        store.pop(oldest, None)
