"""From what users have to a forecaster or a model."""

import contextlib
import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import pandas as pd

from densexplain.common.arguments import offers
from densexplain.densities.completion import as_density
from densexplain.host.named import model
from densexplain.host.registry import registry
from densexplain.protocols import CompleteDensity, DensityForecaster, DensityModel

_FUNCTION_EXAMPLE = "lambda X: scipy.stats.norm(loc=model.predict(X), scale=residual_sd)"


@dataclass(frozen=True)
class FunctionForecaster:
    function: Callable[[pd.DataFrame], Any]

    def predict_density(self, X: pd.DataFrame, /) -> CompleteDensity:
        return as_density(self.function(X))


def restated(law: Any) -> Any:
    """Another library's distribution as a plugin restates it, or as it is if none does."""
    answer, failures = registry().ask("densexplain_density", "cdf", obj=law)
    if answer is None and failures:
        raise _refusal(law, "a distribution", failures, "")
    return law if answer is None else answer


def as_forecaster(obj: Any) -> DensityForecaster:
    """A forecaster from a forecaster, a function from `X` to a density, or a model that a plugin adapts.

    Example:
        >>> import scipy.stats
        >>> forecaster = dx.as_forecaster(lambda X: scipy.stats.norm(loc=X["a"]))
        >>> forecaster.predict_density(pd.DataFrame({"a": [0.0]})).cdf([[0.0]])
        array([[0.5]])
    """
    if isinstance(obj, type):
        raise TypeError(f"Got the class {obj.__name__}; pass a fitted instance of it.")
    if offers(obj, "predict_density"):
        return obj
    if offers(obj, "predict_paths") or offers(obj, "linear_form"):
        raise TypeError(
            "A forecaster is of one number, so it needs both paths and an outcome of them, as in "
            'dx.outcome.Average("inflation", first=1, last=4).of(paths).'
        )
    if inspect.isroutine(obj) or isinstance(obj, functools.partial):
        return FunctionForecaster(obj)
    adapted, failures = registry().ask("densexplain_adapt", "predict_density", obj=obj, role="forecaster")
    if adapted is not None:
        return adapted
    if callable(obj):
        return FunctionForecaster(obj)
    if isinstance(obj, str) or _follows_model_protocol(obj):
        advice = 'Fit the model first, as in densexplain.model("lsbp").fit(X, y), and pass the result.'
    else:
        advice = f"Pass a function from X to a distribution. With normal errors, that is {_FUNCTION_EXAMPLE}."
    raise _refusal(obj, "a density forecaster", failures, advice)


def as_model(obj: Any) -> DensityModel:
    """A model from its name, a model, or another library's estimator that a plugin adapts.

    Example:
        >>> dx.as_model("ar") == dx.model("ar")
        True
    """
    if isinstance(obj, str):
        return model(obj)
    if isinstance(obj, type):
        raise TypeError(f"Got the class {obj.__name__}; pass an instance of it, as in {obj.__name__}().")
    if _follows_model_protocol(obj):
        return obj
    adapted, failures = registry().ask("densexplain_adapt", "fit", obj=obj, role="model")
    if adapted is not None:
        return adapted
    if not failures and _fit_accepts(obj, horizon=1):
        return obj
    advice = "Pass a model's name, or an object whose fit(X, y, *, horizon=1) returns a forecaster."
    raise _refusal(obj, "a density model", failures, advice)


def is_fitted(obj: Any) -> bool:
    """Whether `obj` holds a fit, which `as_model` would discard or refuse.

    That is all that `as_forecaster` takes, and the fitted estimators that it refuses with a reason.
    """
    if isinstance(obj, str | type) or (_follows_model_protocol(obj) and not offers(obj, "predict_density")):
        return False
    with contextlib.suppress(TypeError):
        as_forecaster(obj)
        return True
    with contextlib.suppress(TypeError):
        return bool(getattr(as_model(obj), "template_is_fitted", False))
    return False


def is_labelled(models: Any) -> bool:
    """Whether `models` is a dict from label to model, and not one model made of a regressor per level."""
    if not isinstance(models, Mapping):
        return False
    if not models or not all(isinstance(key, Real) and 0 < float(key) < 1 for key in models):
        return True
    try:
        for each in models.values():
            as_model(each)
    except TypeError:
        return False
    return True


def _follows_model_protocol(obj: Any) -> bool:
    # Other libraries' estimators have a fit too, often with **kwargs; only ours names the horizon.
    return _fit_accepts(obj, horizon=1) and "horizon" in inspect.signature(obj.fit).parameters


def _fit_accepts(obj: Any, **keywords: Any) -> bool:
    try:
        inspect.signature(obj.fit).bind("X", "y", **keywords)
    except (AttributeError, TypeError, ValueError):
        return False
    return True


def _refusal(obj: Any, wanted: str, failures: list[tuple[str, BaseException]], advice: str) -> Exception:
    reasons = " ".join(f"Plugin {name!r} says: {error}" for name, error in failures)
    refusal = TypeError(f"Cannot use {type(obj).__name__} as {wanted}. {reasons or advice}")
    refusal.__cause__ = failures[-1][1] if failures else None
    return refusal
