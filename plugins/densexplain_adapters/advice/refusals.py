"""Why a model is not taken, and what to pass instead. No advice may lead to a wrong distribution."""

from typing import Any

from densexplain_adapters import boosters
from densexplain_adapters.advice import recipes
from densexplain_adapters.forecaster import comes_from

_NOT_ADDITIVE = (
    "poisson",
    "gamma",
    "tweedie",
    "logistic",
    "binary",
    "entropy",
    "logloss",
    "multi",
    "survival",
    "zeroinflated",
    "hurdle",
    "classifier",
)
_ADDITIVE_REMEDIES = (
    "  - for normal errors: lambda X: scipy.stats.norm(loc=model.predict(X), scale=residual_sd)\n"
    "  - held-out residuals: lambda X: densexplain.Samples(np.add.outer(np.asarray(model.predict(X)), "
    "np.asarray(residuals)))\n"
    "  - conformal prediction: crepes.WrapRegressor(model), calibrated with cps=True\n"
)
_REMEDIES = (
    "  - one quantile regressor per level: {0.05: low, 0.5: middle, 0.95: high}\n"
    "  - a probabilistic regressor, such as NGBRegressor or RandomForestQuantileRegressor"
)
_BOOSTER_REMEDIES = {
    "lightgbm": '{q: LGBMRegressor(objective="quantile", alpha=q) for q in (0.05, 0.5, 0.95)}',
    "xgboost": 'XGBRegressor(objective="reg:quantileerror", quantile_alpha=[0.05, 0.5, 0.95])',
    "catboost": 'CatBoostRegressor(loss_function="MultiQuantile:alpha=0.05,0.5,0.95")',
}


def point_model(estimator: Any, *, transformed: bool) -> TypeError:
    name = type(estimator).__name__
    if advice := recipes.for_own_distribution(estimator):
        return TypeError(advice)
    library = next((each for each in boosters.LIBRARIES if comes_from(estimator, each)), None)
    loss = (
        boosters.objective_of(estimator).name
        if library
        else getattr(estimator, "loss", getattr(estimator, "criterion", ""))
    )
    aim = f"{name} {loss}".lower()
    additive = not hasattr(estimator, "predict_proba") and not any(word in aim for word in _NOT_ADDITIVE)
    remedies = f"  - its library's quantiles: {_BOOSTER_REMEDIES[library]}\n" if library else ""
    if additive and not transformed:
        remedies += _ADDITIVE_REMEDIES
    elif "poisson" in aim and not transformed:
        remedies += (
            "  - for counts whose variance is their mean: lambda X: scipy.stats.poisson(model.predict(X))\n"
        )
    else:
        remedies += "  - a function from X to the SciPy distribution of the model's family\n"
    return TypeError(
        f"{name} gives only point forecasts, and a distribution is needed. Supply one in any of these ways:\n"
        f"{remedies}{_REMEDIES}"
    )


def fitted_forest(forest: Any) -> TypeError:
    return TypeError(
        f"A fitted {type(forest).__name__} gives only point forecasts: its distribution is made of the "
        "training outcomes, which it does not keep, and the spread of its trees is far too narrow. Have it "
        "fitted here, with densexplain.as_model(forest).fit(X, y)."
    )
