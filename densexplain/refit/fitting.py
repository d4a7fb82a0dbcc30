"""The one way to name and seed a model, and to fit it at an origin."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from densexplain.common.messages import Message, setting
from densexplain.common.names import listing
from densexplain.densities.predicting import predict
from densexplain.design.vintage import Vintage
from densexplain.explain.inputs.probe import check_rows_alone
from densexplain.host.adapt import as_forecaster, is_labelled
from densexplain.host.seeded import seeded_model
from densexplain.protocols import DensityForecaster, DensityModel
from densexplain.refit.runs import Refusal

_MOST_BY_CHANCE = 0.15


@dataclass(frozen=True)
class Fit:
    """A forecaster, with the data and the horizon that it was fitted for."""

    vintage: Vintage
    horizon: int
    forecaster: Any
    training_rows: int | None = None

    @property
    def converged(self) -> bool | None:
        """None for a forecaster that does not say."""
        converged = getattr(self.forecaster, "converged", None)
        return None if converged is None else bool(converged)


def fit_at(model: DensityModel, vintage: Vintage, horizon: int) -> Fit:
    """Fit on the outcomes that had been seen by the vintage's origin."""
    X, y = vintage.training(horizon)
    return Fit(vintage, horizon, as_forecaster(model.fit(X, y, horizon=horizon)), len(y))


def refuse_batch_dependence(forecaster: DensityForecaster, rows: pd.DataFrame) -> None:
    """Stop the whole run if a row's forecast depends on the rows that it is sent with.

    A model that simulates is let through: its forecasts differ by chance, and can be scored all the same.
    """
    try:
        check_rows_alone(forecaster, rows)
    except ValueError as fault:
        if not _simulates(forecaster, rows.iloc[[-1, -1]].reset_index(drop=True)):
            raise Refusal(Message.of(fault)) from None


def _simulates(forecaster: DensityForecaster, twins: pd.DataFrame) -> bool:
    with suppress(Exception):
        first, second = predict(forecaster, twins), predict(forecaster, twins)
        points = first.quantile(np.array([0.25, 0.5, 0.75]))
        values = np.vstack([first.cdf(points[:1]), second.cdf(points[:1])])
        # Two equal rows differ a little under simulation. Under a lag or rank they differ much, or not.
        return bool(1e-6 < np.ptp(values, axis=0).max() < _MOST_BY_CHANCE)
    return False


def _default_label(model: Any) -> str:
    return model if isinstance(model, str) else getattr(model, "default_label", None) or type(model).__name__


def labelled_models(models: Any, seed: int) -> dict[str, DensityModel]:
    """One model, a list, or a dict from label to model. The default label is the name, or the class's."""
    if is_labelled(models):
        pairs = [(str(label), model) for label, model in models.items()]
    else:
        listed = models if isinstance(models, list | tuple) else [models]
        pairs = [(_default_label(model), model) for model in listed]
    labels = pd.Index([label for label, _ in pairs])
    if labels.empty:
        raise ValueError("models is empty. Give at least one, as in " + setting("models", ["ar"]) + ".")
    if not labels.is_unique:
        raise ValueError(
            f"More than one model is called {listing(labels[labels.duplicated()].unique())}. Name each "
            "once, or pass a dict from label to model."
        )
    return {label: seeded_model(model, {}, seed) for label, model in pairs}
