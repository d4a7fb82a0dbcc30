"""statsmodels' OLS and GLM, from arrays or formulas."""

import copy
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_adapters.forecaster import point_forecast_error, require_width

_COUNT_FAMILIES = ("Binomial", "NegativeBinomial", "Poisson")
_OWN_FUNCTION = "Pass a function from X to a SciPy distribution that supplies it."


def check_template(model: Any) -> None:
    require_template(model)
    _check_model(model)


def check_fitted(results: Any) -> None:
    require_fitted(results)
    model = results.model
    _check_model(model)
    if not hasattr(results, "get_prediction"):
        raise point_forecast_error(f"A regularised {type(model).__name__}")
    if _kind(model) == "GLM" and type(model.family).__name__ in _COUNT_FAMILIES and results.scale != 1:
        raise TypeError(
            f"This GLM has a dispersion of {results.scale:.3g}, which its family's distribution cannot have, "
            "so the tails would be wrong. Fit it without scale=, with a NegativeBinomial family for counts."
        )


def forecast(results: Any, table: pd.DataFrame) -> Any:
    from scipy import stats

    if _kind(results.model) == "GLM":
        # Not results.get_distribution, which does not apply a formula to new rows.
        return results.model.family.get_distribution(predict(results, table), results.scale)
    prediction = results.get_prediction(_exog(results.model, table))
    mean = _complete(prediction.predicted_mean, table)
    # se_obs, unlike se_mean, includes the noise. With robust errors statsmodels takes a normal law.
    if results.use_t:
        return stats.t(results.df_resid, loc=mean, scale=prediction.se_obs)
    return stats.norm(loc=mean, scale=prediction.se_obs)


def refit(template: Any, table: pd.DataFrame, y: pd.Series, **options: Any) -> Any:
    """The template's formula, or its columns and constant, fitted to other data."""
    settings = {"family": copy.deepcopy(template.family)} if _kind(template) == "GLM" else {}
    if hasattr(template, "formula"):
        formula = f"_outcome ~ {str(template.formula).partition('~')[2]}"
        model = type(template).from_formula(formula, table.assign(_outcome=y), missing="raise", **settings)
        return model.fit(**options)
    names, constant = _predictors(template)
    columns = list(table.columns) if names is None else names
    exog = pd.DataFrame(dx.toolkit.predictor_matrix(table, columns), columns=columns)
    if constant is not None:
        exog.insert(0, "const", 1.0)
    return type(template)(y, exog, **settings).fit(**options)


def predict(results: Any, table: pd.DataFrame) -> np.ndarray:
    """The point forecasts."""
    return _complete(results.predict(_exog(results.model, table)), table)


def require_fitted(results: Any) -> None:
    if not hasattr(results, "params"):
        raise TypeError(f"This {type(results).__name__} is not fitted. Pass the results of its fit().")


def require_template(model: Any) -> None:
    if hasattr(model, "params"):
        raise TypeError("These are the results of one fit. To have it refitted, pass results.model.")
    outcome = str(getattr(model, "formula", "y ~")).partition("~")[0].strip()
    if not outcome.isidentifier():
        raise TypeError(
            f"The formula's outcome is {outcome!r}, but a model must forecast y as it is given. Transform "
            "the target in the data, and put a plain name on the left."
        )


def _kind(model: Any) -> str:
    return type(model).__name__


def _check_model(model: Any) -> None:
    kind = _kind(model)
    if kind == "QuantReg":
        raise TypeError(
            "One QuantReg gives one quantile. Pass a dict with one per level, as in "
            "{q: model.fit(q=q) for q in (0.05, 0.25, 0.5, 0.75, 0.95)}."
        )
    if kind in ("WLS", "GLS", "GLSAR"):
        raise TypeError(f"Under {kind}, the variance of a new row is unknown. {_OWN_FUNCTION}")
    if kind not in ("OLS", "GLM"):
        raise TypeError(
            f"Of statsmodels, OLS, GLM and QuantReg are adapted, and {kind} is not. Pass a function from X "
            "to a distribution: lambda X: scipy.stats.norm(loc=results.predict(X), scale=residual_sd)."
        )
    if kind == "GLM":
        if not hasattr(model.family, "get_distribution"):
            raise point_forecast_error(f"A GLM of the {type(model.family).__name__} family")
        for name, neutral in [("offset", 0), ("exposure", 0), ("n_trials", 1), ("var_weights", 1)]:
            value = getattr(model, name, None)  # exposure is kept as its logarithm
            if value is not None and np.any(np.asarray(value) != neutral):
                raise TypeError(f"This GLM has {name}, whose value in a new row is unknown. {_OWN_FUNCTION}")


def _predictors(model: Any) -> tuple[list[Any] | None, int | None]:
    """The names of the columns beside the constant, if the model was given any; the constant's position."""
    given, constant = model.data.orig_exog, model.data.const_idx
    constant = None if constant is None else int(constant)
    if given is None and type(model.data).__name__ == "PandasData":  # after remove_data()
        names = list(model.exog_names)
    elif isinstance(given, pd.DataFrame | pd.Series):
        names = list(pd.DataFrame(given).columns)
    else:
        return None, constant
    return [name for position, name in enumerate(names) if position != constant], constant


def _exog(model: Any, table: pd.DataFrame) -> Any:
    if hasattr(model, "formula"):
        return table
    names, constant = _predictors(model)
    width = len(model.exog_names) - (constant is not None)
    level = 1.0 if model.exog is None or constant is None else model.exog[0, constant]
    unnamed = list(table.columns) == list(range(table.shape[1]))
    if names is None or (unnamed and not set(names) <= set(table.columns)):
        # Matched by position, X may bring the constant along, in its place.
        if constant is not None and table.shape[1] == width + 1 and (table.iloc[:, constant] == level).all():
            table = table.drop(columns=table.columns[constant])
        require_width(table, width)
        names = list(table.columns)
    elif constant is not None and model.exog_names[constant] in table.columns:
        # It may be a predictor that merely stood still during the fit.
        level = dx.toolkit.predictor_matrix(table, [model.exog_names[constant]])[:, 0]
    values = dx.toolkit.predictor_matrix(table, names)
    return values if constant is None else np.insert(values, constant, level, axis=1)


def _complete(values: Any, table: pd.DataFrame) -> np.ndarray:
    if len(values) != len(table):
        raise ValueError("The formula gives NaN for some rows of X. Look for missing or impossible values.")
    return np.asarray(values, dtype=np.float64)
