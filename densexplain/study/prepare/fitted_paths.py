"""A fitted path forecaster, such as a VAR, as the model of a study."""

from contextlib import suppress
from typing import Any

from densexplain.common.arguments import offers
from densexplain.common.messages import setting
from densexplain.common.names import folded, listing
from densexplain.host.adapt import as_model
from densexplain.outcome.numbers import At, Average, Sum
from densexplain.paths.adapt import as_paths
from densexplain.paths.reading import series_in
from densexplain.protocols import DensityForecaster
from densexplain.study.spec.settings import Study


def forecasters_from_paths(model: Any, study: Study) -> dict[int, DensityForecaster]:
    """The target's forecaster for each horizon, if `model` is a fit that gives paths; else nothing."""
    horizons = sorted(study.horizons) or [1]
    if (paths := _paths_of(model, horizons[-1], study.seed)) is None:
        return {}
    if ahead := getattr(paths, "design_defaults", {}).get("known_ahead"):
        raise ValueError(
            f"The fitted model needs the coming values of {listing(ahead)}, which a study's rows do not "
            "hold. Fit it without them, or explain it with dx.path_design and dx.explain_risk."
        )
    if study.ragged and not getattr(paths, "delays", None):
        raise ValueError(
            "The fitted model reads all series in the same period. Leave out "
            + setting("ragged", study.ragged)
            + ", or give the model unfitted."
        )
    target = series_in(paths, study.target)
    if study.cumulate is None:
        return {horizon: At(target, horizon).of(paths) for horizon in horizons}
    kind = Sum if study.cumulate == "sum" else Average
    return {horizon: kind(target, first=1, last=horizon).of(paths) for horizon in horizons}


def design_for_paths(paths: Any, study: Study) -> dict[str, Any]:
    """Its `design_defaults` as a study's, which has one target, and counts the others as predictors."""
    wishes = dict(getattr(paths, "design_defaults", None) or {})
    others = [name for name in wishes.pop("targets", ()) if folded(name) != folded(study.target)]
    wishes.pop("horizon", None)
    if others:
        given, predictors = wishes.get("predictor_lags"), wishes.get("predictors")
        counts = dict.fromkeys(predictors or (), given) if isinstance(given, int) else dict(given or {})
        # With one value a predictor would keep its name, and not be called <series>_lag0.
        wishes["predictor_lags"] = counts | dict.fromkeys(others, max(wishes["lags"], 2))
        wishes["predictors"] = None if predictors is None else [*others, *predictors]
    return wishes


def _paths_of(model: Any, horizon: int, seed: Any) -> Any:
    if offers(model, "predict_paths"):
        return as_paths(model)
    if isinstance(model, str):
        return None
    with suppress(TypeError):
        as_model(model)
        return None
    with suppress(TypeError):
        return as_paths(model, horizon=horizon, seed=seed)
    return None
