"""The one way to name and seed a model, and to fit it at an origin."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import listing
from densexplain.design.known import Vintage
from densexplain.host import named
from densexplain.host.adapt import as_forecaster, as_model
from densexplain.host.registry import registry
from densexplain.protocols import DensityModel


@dataclass(frozen=True)
class Fit:
    """A forecaster, with the data and the horizon that it was fitted for."""

    vintage: Vintage
    horizon: int
    forecaster: Any

    @property
    def converged(self) -> bool | None:
        """None for a forecaster that does not say."""
        converged = getattr(self.forecaster, "converged", None)
        return None if converged is None else bool(converged)


def fit_at(model: DensityModel, vintage: Vintage, horizon: int) -> Fit:
    """Fit on the outcomes that had been seen by the vintage's origin."""
    return Fit(vintage, horizon, as_forecaster(model.fit(*vintage.training(horizon), horizon=horizon)))


def seeded_model(name: Any, settings: Mapping[str, Any], seed: int) -> DensityModel:
    """The model called `name`, with `seed` unless it takes none or its settings hold one.

    A model given as an object keeps the seed that it has.
    """
    if not isinstance(name, str):
        return as_model(name)
    try:
        takes_seed = "seed" in inspect.signature(registry().models[name]).parameters
    except (KeyError, ValueError):
        takes_seed = False
    return named.model(name, **{**({"seed": seed} if takes_seed else {}), **settings})


def labelled_models(models: Any, seed: int) -> dict[str, DensityModel]:
    """One model, a list, or a dict from label to model. The default label is the name, or the class's."""
    if isinstance(models, Mapping):
        pairs = [(str(label), model) for label, model in models.items()]
    else:
        listed = models if isinstance(models, list | tuple) else [models]
        pairs = [(model if isinstance(model, str) else type(model).__name__, model) for model in listed]
    labels = pd.Index([label for label, _ in pairs])
    if labels.empty:
        raise ValueError("models is empty. Give at least one, as in " + setting("models", ["ar"]) + ".")
    if not labels.is_unique:
        raise ValueError(
            f"More than one model is called {listing(labels[labels.duplicated()].unique())}. Name each "
            "once, or pass a dict from label to model."
        )
    return {label: seeded_model(model, {}, seed) for label, model in pairs}
