"""Models that are not adapted, since they do not forecast from a row, and the lines that serve."""

from typing import Any

from densexplain_adapters.forecaster import comes_from, is_a

BAYESIAN = ("arviz", "bambi", "pymc")

_REGRESSORS = "For the next period, with `names` the list of its regressors, pass this function:\n"
_SARIMAX = """\
    step = results.get_forecast(1, exog=np.zeros((1, len(names))))
    level, spread = np.asarray(step.predicted_mean)[0], np.asarray(step.se_mean)[0]
    forecaster = lambda X: scipy.stats.norm(level + X[names] @ results.params[names], spread)"""
_ARCH = """\
    step = results.forecast(horizon=1, x={name: [[0.0]] for name in names})
    level, sd = step.mean.iloc[-1, 0] / results.scale, step.variance.iloc[-1, 0] ** 0.5 / results.scale
    centre = lambda X: level + X[names] @ results.params[names] / results.scale
"""
_ARCH_LAWS = {
    "Normal": "    forecaster = lambda X: scipy.stats.norm(centre(X), sd)",
    "StudentsT": """\
    nu = results.params["nu"]
    forecaster = lambda X: scipy.stats.t(nu, centre(X), sd * np.sqrt((nu - 2) / nu))""",
}
_ARCH_ANY_LAW = """\
    law = results.model.distribution
    shape = results.params[law.parameter_names()].to_numpy()
    cdf = lambda z: law.cdf(z.ravel(), shape).reshape(z.shape)
    scaled = lambda X, y: (y - centre(X).to_numpy()[:, None]) / sd
    forecaster = lambda X: types.SimpleNamespace(cdf=lambda y: cdf(scaled(X, y)))"""
_DRAWS = """\
    draws = lambda name: np.ravel(idata.posterior[name])
    slopes, sigma = np.array([draws(name) for name in names]), draws("sigma")
    means = lambda X: draws("Intercept") + X[names].to_numpy() @ slopes
    forecaster = lambda X: densexplain.NormalMixture(1 / len(sigma), means(X), sigma)"""


def for_statsmodels(model: Any) -> str:
    name = type(model).__name__
    if is_a(model, "statsmodels", "TimeSeriesModel"):
        reason = (
            f"{name} forecasts a path, and would read the rows of X as one period after another. To refit "
            "it in a backtest, write a model whose fit(X, y, *, horizon=1) returns a function of X."
        )
        return f"{reason} {_REGRESSORS}{_SARIMAX}" if is_a(model, "statsmodels", "SARIMAX") else reason
    return (
        f"Of statsmodels, OLS, GLM, QuantReg and the count and binary models are adapted, and {name} is not. "
        "Pass a function from X to the SciPy distribution that the model assumes, with its estimates."
    )


def for_others(obj: Any) -> str | None:
    """Why an object of arch or of a Bayesian library is refused. None for any other object."""
    if comes_from(obj, "arch"):
        law = type(getattr(getattr(obj, "model", obj), "distribution", None)).__name__
        return (
            "An arch model forecasts from the end of its sample, not from a row. "
            f"{_REGRESSORS}{_ARCH}{_ARCH_LAWS.get(law, _ARCH_ANY_LAW)}"
        )
    # Newer versions of ArviZ keep draws in a plain xarray tree.
    if comes_from(obj, *BAYESIAN) or (is_a(obj, "xarray", "DataTree") and "posterior" in obj.children):
        return (
            "Draws of the response depend on a row's position, even when seeded, so mix the likelihood over "
            "the draws of the parameters. For a linear model with normal errors, `names` its predictors and "
            f"`idata` its draws, pass this function; other likelihoods need their own law:\n{_DRAWS}"
        )
    return None
