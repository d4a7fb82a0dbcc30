"""Models that are not adapted, and the lines that give their own distribution."""

from typing import Any

from densexplain_adapters.forecaster import comes_from, is_a

_PASS = "pass this function:\n"
_POSTERIOR = """\
    draws = lambda name: np.ravel(idata.posterior[name])
    slopes, sigma = np.array([draws(name) for name in names]), draws("sigma")
    means = lambda X: draws("Intercept") + X[names].to_numpy() @ slopes
    forecaster = lambda X: densexplain.NormalMixture(1 / len(sigma), means(X), sigma)"""
_STEPS = """\
    def forecaster(X):
        times, alive = {curves}
        chances = -np.diff(alive[:, :-1], axis=1, prepend=1, append=0)
        return densexplain.Samples(np.broadcast_to(times, chances.shape), weights=chances)"""
_LIFELINES_CURVES = "(curves := model.predict_survival_function(X)).index, curves.to_numpy().T"
_SKSURV_CURVES = "model.unique_times_, model.predict_survival_function(X, return_array=True)"
_PERCENTILES = """\
    levels = [0.01, *np.arange(1, 20) / 20, 0.99]
    times = lambda X: np.column_stack([model.predict_percentile(X, p=1 - level) for level in levels])
    forecaster = lambda X: densexplain.QuantileGrid(levels, times(X))"""
_LSS = """\
    def forecaster(X):
        given = model.predict({data}, pred_type="parameters", n_samples=1)
        return model.dist.distribution(**{{name: torch.tensor(given[name].to_numpy()) for name in given}})"""
_ROW_BY_ROW = """\
    forecaster = lambda X: densexplain.Samples([np.ravel(draw(X.iloc[[i]])) for i in range(len(X))])"""
_SAMPLERS = ("sample", "sample_y", "predict_samples")
_DISTRIBUTIONS = (
    "predict_dist",
    "pred_dist",
    "predict_distribution",
    "predict_quantiles",
    "predict_interval",
)


def for_statsmodels(model: Any) -> str:
    name = type(model).__name__
    adapted = f"Of statsmodels' regressions, OLS, GLM, QuantReg and the count models are adapted, and {name}"
    if is_a(model, "statsmodels", "TimeSeriesModel"):
        return (
            f"{name} forecasts a path, and would read the rows of X as one period after another. Of "
            "statsmodels' time-series models, densexplain.as_paths takes VAR, SARIMAX and ARIMA. For "
            "another, write a PathForecaster that simulates it from a row's lags."
        )
    if name == "BetaModel":
        return (
            f"{adapted} is not. With the columns of X as it was fitted to them, and a constant precision, "
            f"{_PASS}    forecaster = lambda X: results.get_distribution(X, np.ones((len(X), 1)))"
        )
    if name in ("OrderedModel", "MNLogit"):
        return (
            f"{adapted} is not. With `values` the number that each class stands for, in their order, {_PASS}"
            "    forecaster = lambda X: densexplain.Samples([values] * len(X), weights=results.predict(X))"
        )
    return (
        f"{adapted} is not. Pass a function from X to the SciPy distribution that the model assumes, with "
        "its estimates."
    )


def for_others(obj: Any, role: str) -> str | None:
    """The advice for an object of a library that is not adapted. None if there is none."""
    return _for_bayesian_draws(obj) or (for_own_distribution(obj) if role == "forecaster" else None)


def _for_bayesian_draws(obj: Any) -> str | None:
    # Newer versions of ArviZ keep draws in a plain xarray tree.
    in_a_tree = is_a(obj, "xarray", "DataTree") and "posterior" in obj.children
    if not (in_a_tree or comes_from(obj, "arviz", "bambi", "pymc")):
        return None
    return (
        "Draws of the response depend on a row's position, even when seeded, so mix the likelihood over the "
        "draws of the parameters. Other likelihoods need their own law; for a linear model with normal "
        f"errors, `names` its predictors and `idata` its draws, {_PASS}{_POSTERIOR}"
    )


def for_own_distribution(model: Any) -> str | None:
    """The advice for a model that has a distribution in a form that is not read. None for any other."""
    name = type(model).__name__
    if hasattr(model, "predict_survival_function"):
        return _for_survival(model)
    if comes_from(model, "lightgbmlss", "xgboostlss") and _is_one_torch_family(model.dist):
        data = "xgboost.DMatrix(X)" if comes_from(model, "xgboostlss") else "X"
        return (
            f"The draws and quantiles of {name} depend on a row's position, even when seeded, but its "
            f"parameters give its own law exactly. So {_PASS}{_LSS.format(data=data)}"
        )
    if comes_from(model, "lightgbmlss", "xgboostlss") or any(hasattr(model, each) for each in _SAMPLERS):
        return (
            f"{name} draws its forecasts, and a row's draws depend on its position, even when seeded. It is "
            "quickest to return its law from its parameters. Failing that, with `draw(row)` your call for "
            f"one row's draws, always from the same seed, {_PASS}{_ROW_BY_ROW}"
        )
    if any(hasattr(model, each) for each in _DISTRIBUTIONS) or names_another_law(model):
        return (
            f"{name} has a distribution of its own, in a form that is not read. Pass a function from X to "
            "it: SciPy's or torch's law with the model's parameters, or densexplain.QuantileGrid(levels, "
            "quantiles) with its quantiles."
        )
    return None


def names_another_law(model: Any) -> bool:
    """Whether its settings name a law other than the normal, so that a mean and a spread do not give it."""
    law = getattr(model, "distribution", None)
    return isinstance(law, str) and law.lower() not in ("normal", "gaussian")


def _for_survival(model: Any) -> str:
    reason = f"{type(model).__name__} gives survival curves."
    has_steps = not comes_from(model, "lifelines") or hasattr(model, "baseline_survival_")
    if not has_steps or is_a(model, "lifelines", "ParametricRegressionFitter"):
        return f"{reason} For the distribution of the time, {_PASS}{_PERCENTILES}"
    curves = _LIFELINES_CURVES if comes_from(model, "lifelines") else _SKSURV_CURVES
    return (
        f"{reason} They end at the last time that was observed, so whoever outlives that is counted there: "
        "chances and quantiles before it are exact, and the mean is a restricted one. For the distribution "
        f"of the time, {_PASS}{_STEPS.format(curves=curves)}"
    )


def _is_one_torch_family(law: Any) -> bool:
    """As opposed to the library's mixtures, flows and expectiles."""
    is_plain = any(base.__name__ == "DistributionClass" for base in type(law).__mro__)
    return is_plain and getattr(law, "tau", None) is None
