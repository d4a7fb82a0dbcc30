"""An unfitted statsmodels model as a template: all of it but its data."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

import densexplain as dx
from densexplain_adapters.forecaster import Adapted, Refitted
from densexplain_adapters.statsmodels import counts, results
from densexplain_adapters.statsmodels.designs import ArrayDesign, array_design
from densexplain_adapters.statsmodels.formulas import Formula, formula_of, transformed_outcome
from densexplain_adapters.statsmodels.rows import Rows

# statsmodels stops its count models after 35 steps, which is often too soon.
_COUNT_OPTIONS = {"disp": 0, "maxiter": 500}


@dataclass(frozen=True)
class Template:
    """`inflation` is a zero-inflated model's second set of regressors, which may be `regressors` again."""

    kind: Any
    regressors: Formula | ArrayDesign
    settings: Mapping[str, Any]
    rows: Rows
    inflation: Formula | ArrayDesign | None = None

    def fit(self, table: pd.DataFrame, y: pd.Series, **options: Any) -> Any:
        kept = self.rows.kept(table.index)
        more = self.rows.weights_of(table.index[kept])
        table, y = table[kept].reset_index(drop=True), y[kept].reset_index(drop=True)
        model = self._build(table, y, **more)
        if self.inflation is not None:
            same = self.inflation is self.regressors
            model = self._build(
                table, y, exog_infl=model.data.orig_exog if same else _exog(self.inflation, table)
            )
        is_count = self.kind.__name__ in counts.KINDS
        return model.fit(**(_COUNT_OPTIONS if is_count else {}), **options)

    def _build(self, table: pd.DataFrame, y: pd.Series, **more: Any) -> Any:
        settings, formula = copy.deepcopy(dict(self.settings)) | more, self.regressors
        if not isinstance(formula, Formula):
            return self.kind(y, _exog(formula, table), **settings)
        data = formula.select(table).assign(_outcome=y)
        text = f"_outcome ~ {formula.text}"
        return self.kind.from_formula(
            text, data, missing="raise", eval_env=formula.for_statsmodels(), **settings
        )


def as_model(model: Any) -> Refitted:
    results.check_model(getattr(model, "model", model) if hasattr(model, "params") else model)
    return Refitted(template_of(model), _refit)


def template_of(model: Any) -> Template:
    if hasattr(model, "params"):
        raise TypeError("These are the results of one fit. To have it refitted, pass results.model.")
    if outcome := transformed_outcome(model):
        raise TypeError(
            f"The formula's outcome is {outcome!r}, but a model must forecast y as it is given. Transform "
            "the target in the data, and put a plain name on the left."
        )
    regressors = formula_of(model) if hasattr(model, "formula") else array_design(model)
    inflated = hasattr(model, "k_inflate")
    inflation = results.inflation_design(model, regressors) if inflated else None
    return Template(type(model), regressors, _settings(model), Rows.of(model), inflation)


def _refit(template: Template, table: pd.DataFrame, y: pd.Series, horizon: int) -> Adapted:
    return results.as_forecaster(template.fit(table, y))


def _settings(model: Any) -> dict[str, Any]:
    kind = type(model).__name__
    if kind == "GLM":
        return {"family": copy.deepcopy(model.family)}
    if kind == "HurdleCountModel":
        zero, main = model.model1.model_main, model.model2.model_main
        laws = ["poisson" if type(each).__name__ == "Poisson" else "negbin" for each in (zero, main)]
        return {"zerodist": laws[0], "dist": laws[1], "pzero": _power(zero) or 2, "p": _power(main) or 2}
    settings = {name: getattr(model, name, None) for name in ("loglike_method", "inflation", "truncation")}
    settings["p"] = _power(getattr(model, "model_main", model))
    return {name: value for name, value in settings.items() if value is not None}


def _power(model: Any) -> float | None:
    power = getattr(model, "parameterization", None)
    return power + 1 if power is not None and type(model).__name__ == "GeneralizedPoisson" else power


def _exog(design: Any, table: pd.DataFrame) -> pd.DataFrame:
    """The template's columns, or all if it has no names, after a constant if it has one."""
    columns = list(table.columns if design.names is None else design.names)
    exog = pd.DataFrame(dx.toolkit.predictor_matrix(table, columns), columns=columns)
    if design.constant is not None:
        exog.insert(0, "const", 1.0)
    return exog
