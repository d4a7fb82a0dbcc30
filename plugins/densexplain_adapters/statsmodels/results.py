"""statsmodels' fitted OLS, GLM, QuantReg and count models, from arrays or formulas.

Only their estimates are kept, since the results of a formula do not survive a pickle.
"""

import copy
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_adapters.advice import recipes
from densexplain_adapters.forecaster import Adapted, Part, Reader
from densexplain_adapters.statsmodels import counts
from densexplain_adapters.statsmodels.designs import ArrayDesign, array_design, design_of
from densexplain_adapters.statsmodels.formulas import transformed_outcome

_COUNT_FAMILIES = ("Binomial", "NegativeBinomial", "Poisson")
_OWN_FUNCTION = "Pass a function from X to a SciPy distribution that supplies it."


@dataclass(frozen=True)
class SideBySide:
    designs: tuple[Any, ...]

    def transform(self, table: pd.DataFrame) -> np.ndarray:
        return np.hstack([design.transform(table) for design in self.designs])


def as_forecaster(results: Any) -> Adapted:
    model = _model_of(results)
    check_model(model)
    _check_outcome(model)
    design: Any = design_of(results)
    if _kind(model) in counts.KINDS:
        reader = counts.read_counts(results)
        if hasattr(model, "k_inflate"):
            design = SideBySide((inflation_design(model, design), design))
    elif not hasattr(results, "get_prediction"):
        raise TypeError(
            f"A regularised {_kind(model)} gives only point forecasts, since it estimates no spread. Fit it "
            "with fit(), on the columns that it selected."
        )
    else:
        reader = _read_glm(results) if _kind(model) == "GLM" else _read_ols(results)
    _say_if_transformed(model)
    return Adapted(results, (Part(None, reader, steps=(design,)),), reader.law)


def quantile_part(results: Any) -> Part:
    model = _model_of(results)
    _say_if_transformed(model)
    return Part(
        None, Reader(partial(_linear, np.array(results.params)), np.asarray), steps=(design_of(results),)
    )


def check_model(model: Any) -> None:
    """Refuse a model, fitted or not, that cannot give the distribution of a new row."""
    kind = _kind(model)
    if kind == "QuantReg":
        raise TypeError(
            "One QuantReg gives one quantile. Pass a dict with one per level, as in "
            "{q: model.fit(q=q) for q in (0.05, 0.25, 0.5, 0.75, 0.95)}."
        )
    if kind in ("WLS", "GLS", "GLSAR"):
        raise TypeError(f"Under {kind}, the variance of a new row is unknown. {_OWN_FUNCTION}")
    if kind not in ("OLS", "GLM", *counts.KINDS):
        raise TypeError(recipes.for_statsmodels(model))
    if kind == "GLM" and not (hasattr(model.family, "get_distribution") or _has_zeros(model.family)):
        raise TypeError(
            f"A GLM of the {_kind(model.family)} family gives only point forecasts, since statsmodels has no "
            "distribution for it. Fit another family, or a dict with a QuantReg per level."
        )
    # Exposure is kept as its logarithm.
    for name, neutral in [("offset", 0), ("exposure", 0), ("n_trials", 1), ("var_weights", 1)]:
        if was_given(model, name, neutral):
            raise TypeError(f"This {kind} has {name}, whose value in a new row is unknown. {_OWN_FUNCTION}")


def was_given(model: Any, name: str, neutral: float) -> bool:
    """Whether the model has an offset, weights or the like that differ from the `neutral` value.

    remove_data() wipes these arrays. It leaves a flag, and the family keeps the numbers of trials.
    """
    value = getattr(model, name, None)
    if value is None and name == "n_trials":
        value = getattr(getattr(model, "family", None), "n", None)
    if value is None:
        return bool(getattr(model, f"_has_{name}", False))
    return bool(np.any(np.asarray(value) != neutral))


def inflation_design(model: Any, main: Any) -> Any:
    """The regressors of a zero-inflated model's extra zeros: a constant, named columns, or the main ones."""
    if model.exog is not None and np.array_equal(model.exog_infl, model.exog):
        return main
    design = array_design(model.model_infl)
    if design.names is None and design.width > 0:
        raise TypeError(
            f"This {_kind(model)} has an exog_infl without names, so its columns cannot be found in X. Give "
            "it as a DataFrame."
        )
    return design if design.width else ArrayDesign((), 0, constant=0, level=design.level)


def _model_of(results: Any) -> Any:
    if not hasattr(results, "params"):
        raise TypeError(f"This {type(results).__name__} is not fitted. Pass the results of its fit().")
    return results.model


def _kind(model: Any) -> str:
    return type(model).__name__


def _check_outcome(model: Any) -> None:
    """Count models also fit shares and amounts, but then they estimate the mean alone."""
    family = _kind(getattr(model, "family", None)) if _kind(model) == "GLM" else _kind(model)
    if family not in (*_COUNT_FAMILIES, *counts.KINDS):
        return
    outcome = model.data.orig_endog if model.endog is None else model.endog
    if outcome is None:
        raise _data_removed(model, "whether its outcome was a count, or a share or an amount,")
    values = np.asarray(outcome, dtype=np.float64)
    other = values[(values < 0) | (np.abs(values - np.rint(values)) > 1e-9)]
    if len(other):
        raise TypeError(
            f"This {family} model was fitted to values that are not counts, such as {other[0]:.3g}, so it "
            "estimates their mean, and their distribution is unknown. Fit a dict with a QuantReg per level."
        )


def _data_removed(model: Any, unknown: str) -> TypeError:
    return TypeError(
        f"This {_kind(model)} has had its data removed, so {unknown} is unknown. Fit it again, and call "
        "densexplain.as_forecaster(results) before remove_data()."
    )


def _say_if_transformed(model: Any) -> None:
    # The transformation is not undone, because the exponential of a Student t has no mean.
    if outcome := transformed_outcome(model):
        warnings.warn(
            f"This model forecasts {outcome}, not the column itself. Every threshold, bin and measure is "
            f"one of {outcome}. To have it so without this warning, store it as a column of its own.",
            dx.toolkit.DataWarning,
            stacklevel=2,
        )


def _read_ols(results: Any) -> Reader:
    try:
        estimates = np.array(results.params), np.array(results.cov_params()), float(results.scale)
    except (TypeError, AttributeError):  # statsmodels works them out from the data on first use
        raise _data_removed(results.model, "the spread of its errors") from None
    # With robust errors statsmodels takes a normal law.
    return Reader(
        partial(_mean_and_spread, *estimates), partial(_ols_law, results.df_resid if results.use_t else None)
    )


def _mean_and_spread(
    params: np.ndarray, covariance: np.ndarray, noise: float, exog: np.ndarray
) -> np.ndarray:
    return np.column_stack([exog @ params, np.sqrt(((exog @ covariance) * exog).sum(axis=1) + noise)])


def _ols_law(degrees: float | None, matrix: np.ndarray) -> Any:
    from scipy import stats

    return stats.norm(*matrix.T) if degrees is None else stats.t(degrees, *matrix.T)


def _read_glm(results: Any) -> Reader:
    family = copy.deepcopy(results.model.family)
    if _kind(family) in _COUNT_FAMILIES and results.scale != 1:
        raise TypeError(
            f"This GLM has a dispersion of {results.scale:.3g}, which its family's distribution cannot have, "
            "so the tails would be wrong. Fit it without scale=, with a NegativeBinomial family for counts."
        )
    return Reader(partial(_linear, np.array(results.params)), partial(_glm_law, family, results.scale))


def _glm_law(family: Any, scale: float, matrix: np.ndarray) -> Any:
    mean = family.fitted(matrix[:, 0])
    if _has_zeros(family):
        return dx.Tweedie(mean, power=family.var_power, dispersion=scale)
    return family.get_distribution(mean, scale)


def _has_zeros(family: Any) -> bool:
    """Whether it is a Tweedie family of amounts with an atom at zero."""
    return _kind(family) == "Tweedie" and 1 < family.var_power < 2


def _linear(params: np.ndarray, exog: np.ndarray) -> np.ndarray:
    return exog @ params[:, None]
