"""The hooks. A plugin implements any of them, and may leave out arguments that it does not need."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import pluggy
import xarray as xr

from densexplain.protocols import DensityForecaster, DensityModel, PathForecaster

PROJECT = "densexplain"
Role = Literal["forecaster", "model"]

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def densexplain_models() -> Mapping[str, Callable[..., DensityModel]] | None:
    """Map each model's name to a function from its settings, as keywords, to the model."""


@hookspec
def densexplain_measures() -> Mapping[str, Callable[..., Any]] | None:
    """Map each measure's name to a function from its settings, as keywords, to the measure."""


@hookspec
def densexplain_adapt(obj: Any, role: Role) -> DensityForecaster | DensityModel | None:
    """Wrap another library's object: a fitted one as a "forecaster", an unfitted one as a "model".

    Return None for an object that is not yours.
    """


@hookspec
def densexplain_paths(
    obj: Any, horizon: int | None, draws: int, seed: int, settings: Mapping[str, Any]
) -> PathForecaster | None:
    """Wrap another library's fitted model as `draws` paths of `horizon` steps, for `as_paths`.

    Return None for an object that is not yours. `horizon` is None if the user gave none. `settings` holds
    the user's other keywords. Raise an error that names what you cannot take or cannot reproduce.
    """


@hookspec
def densexplain_density(obj: Any) -> Any:
    """Restate another library's distribution as SciPy's, as one of ours, or as an object with a `cdf`.

    Return None for an object that is not yours.
    """


@hookspec
def densexplain_load(kind: str, state: xr.Dataset) -> DensityForecaster | PathForecaster | None:
    """Rebuild a forecaster from what its `to_dataset` returned. Return None for a kind that is not yours."""
