"""mlforecast's point forecasts for many windows of one series. Each row goes in as a series of its own."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from densexplain_adapters.forecaster import is_a
from densexplain_adapters.paths.window_paths import FORGOTTEN, Calendar


@dataclass(frozen=True, eq=False)
class Points:
    """`forecast` is a copy with one model and no target transforms. Those are applied here, as they were
    fitted to the whole series: the library would fit its scalers anew to each window.

    `transforms` holds a number for a difference, and otherwise a fitted scaler.
    """

    forecast: Any
    transforms: tuple[Any, ...]
    statics: pd.DataFrame
    regressors: tuple[str, ...]
    calendar: Calendar | None

    @classmethod
    def of(cls, fitted: Any, model: str, position: int) -> "Points":
        """For the series at `position` among those of the fit."""
        ts, forecast = fitted.ts, copy.copy(fitted)
        forecast.ts, forecast.models_ = copy.copy(ts), {model: fitted.models_[model]}
        forecast.ts.target_transforms = None
        transforms: list[Any] = []
        for each in ts.target_transforms or ():
            if type(each).__name__ == "Differences":
                transforms += each.differences
            else:
                transforms.append(each.take([position]) if hasattr(each, "take") else each.transformer_)
        statics = ts.static_features_.iloc[[position]]
        regressors = [name for name in ts.features_order_ if name not in (*statics.columns, *ts.features)]
        last = ts.last_dates[position]
        calendar = (
            None if isinstance(ts.freq, int) else Calendar(last, pd.tseries.frequencies.to_offset(ts.freq))
        )
        return cls(forecast, tuple(transforms), statics, tuple(regressors), calendar)

    def __call__(self, past: np.ndarray, ahead: pd.DataFrame, steps: int, shifts: Any = 0) -> np.ndarray:
        """(rows, steps), after the windows `past`, which end `shifts` periods after the sample."""
        inputs = []
        for transform in self.transforms:
            inputs.append(past)
            is_difference = isinstance(transform, int)
            past = past[:, transform:] - past[:, :-transform] if is_difference else _scaled(transform, past)
        values = self._predict(past, ahead, steps, np.broadcast_to(shifts, len(past)))
        for transform, before in zip(self.transforms[::-1], inputs[::-1], strict=True):
            if isinstance(transform, int):
                values = np.hstack([before[:, -transform:], values])
                for step in range(steps):
                    values[:, transform + step] += values[:, step]
                values = values[:, transform:]
            else:
                values = _scaled(transform, values, back=True)
        return values

    def last_window(self, fitted: Any, position: int, length: int) -> np.ndarray:
        """The series' latest values, from the transformed ones that are kept. The earliest repeats."""
        data = fitted.ts.ga
        values = np.array(data.data[data.indptr[position] : data.indptr[position + 1]], dtype=np.float64)
        values = values[np.isfinite(values)][-length:]
        tails = [
            scaler.take([position]).tails_
            for each in fitted.ts.target_transforms or ()
            for scaler in getattr(each, "scalers_", ())
        ]
        for transform in self.transforms[::-1]:
            if not isinstance(transform, int):
                values = _scaled(transform, values, back=True)
                continue
            changes, values = values, np.r_[np.empty(len(values)), tails.pop()]
            for place in reversed(range(len(changes))):
                values[place] = values[place + transform] - changes[place]
        return np.pad(values[-length:], (max(length - len(values), 0), 0), "edge")

    def _predict(self, past: np.ndarray, ahead: pd.DataFrame, steps: int, shifts: np.ndarray) -> np.ndarray:
        ts, (n_rows, length) = self.forecast.ts, past.shape

        def table(offsets: np.ndarray) -> pd.DataFrame:
            places = (shifts[:, None] + offsets).ravel()
            times: Any = (
                ts.freq * places
                if self.calendar is None
                else self.calendar.dates(places.min(), np.ptp(places) + 1)[places - places.min()]
            )
            return pd.DataFrame({ts.id_col: np.repeat(np.arange(n_rows), len(offsets)), ts.time_col: times})

        history = table(np.arange(1 - length, 1)).assign(**{ts.target_col: past.ravel()})
        # The library takes the order of the features from these columns. A regressor's past is not read.
        for name in (*ts.features_order_, *self.statics.columns, *filter(None, [ts.weight_col])):
            if name not in (*history.columns, *ts.features):
                history[name] = (
                    self.statics[name].array.take(np.zeros(len(history), int))
                    if name in self.statics
                    else 1.0
                )
        future = pd.concat([table(np.arange(1, steps + 1)), ahead], axis=1) if self.regressors else None
        # predict() keeps new_df in the object.
        found = copy.copy(self.forecast).predict(
            steps, new_df=history, X_df=future, before_predict_callback=self._with_own_id
        )
        return np.asarray(found.iloc[:, -1].to_numpy(dtype=np.float64).reshape(n_rows, steps))

    def _with_own_id(self, features: Any) -> Any:
        """A model that takes the series' id as a feature must not see the made-up ones."""
        ts = self.forecast.ts
        if ts.id_col not in ts.features_order_:
            return features
        own = self.statics[ts.id_col].array.take(np.zeros(len(features), int))
        if isinstance(features, pd.DataFrame):
            return features.assign(**{ts.id_col: own})[ts.features_order_]
        features[:, ts.features_order_.index(ts.id_col)] = own
        return features


def _scaled(scaler: Any, values: np.ndarray, *, back: bool = False) -> np.ndarray:
    flat = np.array(values, dtype=np.float64).ravel()
    if not is_a(scaler, "mlforecast", "_BaseLocalScaler"):
        scaled = (scaler.inverse_transform if back else scaler.transform)(flat[:, None])
        return np.reshape(scaled, values.shape)
    from mlforecast.grouped_array import GroupedArray

    as_one_series = GroupedArray(flat, np.array([0, len(flat)], dtype=np.int32))
    return np.reshape((scaler.inverse_transform if back else scaler.update)(as_one_series).data, values.shape)


def window_of(ts: Any, given: int | None) -> int:
    """How many values the features and the differences reach back. Only `given` can cut an endless memory."""
    reaches = [_reach(name, each, given) for name, each in ts.transforms.items()]
    differences = 0
    for each in ts.target_transforms or ():
        if type(each).__name__ == "Differences":
            differences += sum(each.differences)
        elif not is_a(each, "mlforecast", "_BaseLocalScaler", "GlobalSklearnTransformer"):
            raise TypeError(
                f"The target transform {type(each).__name__} is not reproduced from a window. Differences, "
                "the local scalers and GlobalSklearnTransformer are."
            )
    return max(reaches, default=1) + differences


def _reach(name: str, transform: Any, given: int | None) -> int:
    kind = type(transform).__name__
    if any(getattr(transform, pooled, None) for pooled in ("global_", "groupby", "partition_by")):
        raise TypeError(
            f"The feature {name} pools several series or periods, so a row's window cannot give it."
        )
    if kind == "Combine":
        return max(_reach(name, part, given) for part in (transform.tfm1, transform.tfm2))
    if kind == "Offset":
        return _reach(name, transform.tfm, given)
    if kind == "ExponentiallyWeightedMean":
        forgetting = np.log(FORGOTTEN) / np.log1p(-min(transform.alpha, 1 - FORGOTTEN))
        return transform._core_tfm.lag + (0 if given else int(np.ceil(forgetting)))
    if kind == "Lag" or "Rolling" in kind:
        return int(transform.update_samples) - (kind != "Lag" and not kind.startswith("Seasonal"))
    if given is None:
        raise TypeError(
            f"The feature {name} may read the whole history, which a row does not hold. Pass window= to "
            "as_paths, for the forecast that the library makes from so many of the latest values."
        )
    return 1
