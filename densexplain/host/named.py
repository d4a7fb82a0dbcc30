"""Models and measures by name."""

import difflib
import inspect
from typing import Any

from densexplain.common.arguments import offers
from densexplain.common.names import listing
from densexplain.host.registry import Factories, registry
from densexplain.protocols import DensityModel


def model(name: str, /, **settings: Any) -> DensityModel:
    """The model that a plugin offers under `name`, with the given settings.

    Example:
        >>> X = pd.DataFrame({"a": np.arange(30.0)})
        >>> forecaster = dx.model("ar").fit(X, 2 * X["a"] + np.sin(X["a"]))
        >>> dx.risk.Mean()(forecaster.predict_density(X.iloc[[10]])).round()
        array([20.])
    """
    built = _build("model", name, registry().models, settings)
    if not offers(built, "fit"):
        raise TypeError(f"The plugin's model {name!r} is {type(built).__name__}, which has no fit method.")
    return built


def measure(name: str, /, **settings: Any) -> Any:
    """The risk measure that a plugin offers under `name`, or the one in `dx.risk` with that name.

    Example:
        >>> dx.measure("Quantile", level=0.95)
        Quantile(level=0.95)
    """
    return _build("measure", name, registry().measures, settings)


def _build(what: str, name: str, factories: Factories, settings: dict[str, Any]) -> Any:
    if name not in factories:
        problems = "".join(f" {problem}" for problem in registry().problems())
        raise ValueError(
            f"Unknown {what} {name!r}.{_suggestion(name, list(factories))} "
            f"The known ones are {listing(sorted(factories), most=len(factories))}.{problems}"
        )
    factory = factories[name]
    try:
        signature = inspect.signature(factory)
    except ValueError:  # compiled callables have none
        return factory(**settings)
    try:
        signature.bind(**settings)
    except TypeError as error:
        known = list(signature.parameters)
        hint = "".join(_suggestion(setting, known) for setting in settings if setting not in known)
        raise TypeError(
            f"The {what} {name!r} cannot take these settings: {error}.{hint} "
            f"Its settings are {listing(known, most=len(known)) or 'none'}."
        ) from None
    return factory(**settings)


def _suggestion(name: Any, known: list[str]) -> str:
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[close[0]]!r}?" if close else ""
