"""The right side of a statsmodels formula, with the user's functions and constants that it calls.

statsmodels looks those up in whichever frame calls it, and so loses them in a refit and in a worker.
"""

import ast
import importlib.util
import inspect
import types
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from densexplain_adapters.forecaster import comes_from


@dataclass(frozen=True)
class Formula:
    """`text` reads the table's `columns`, and the user's `values` and `modules`.

    Modules are kept by name, so that it pickles.
    """

    text: str
    columns: tuple[Hashable, ...]
    values: Mapping[str, Any] = field(repr=False)
    modules: Mapping[str, str] = field(repr=False)
    uses_patsy: bool = True

    def names(self) -> dict[str, Any]:
        return {name: importlib.import_module(module) for name, module in self.modules.items()} | dict(
            self.values
        )

    def for_patsy(self) -> Any:
        from patsy import EvalEnvironment

        return EvalEnvironment([self.names()])

    def for_statsmodels(self) -> Any:
        """Its `eval_env=`: a dict from statsmodels 0.15 on, and patsy's environment before."""
        return self.names() if importlib.util.find_spec("statsmodels.formula._manager") else self.for_patsy()

    def select(self, table: pd.DataFrame) -> pd.DataFrame:
        if missing := [column for column in self.columns if column not in table.columns]:
            raise ValueError(
                f"X is missing columns that the formula reads: {missing}. It has {list(table.columns)}."
            )
        return table


class FormulaDesign:
    """From a table to a model's regressors, with the means, knots and categories of its training data."""

    def __init__(self, model: Any) -> None:
        self.formula, self.spec = formula_of(model), _spec(model)
        self._frame, self._names = model.data.frame, list(self.spec.column_names)

    def transform(self, table: pd.DataFrame) -> np.ndarray:
        self.formula.select(table)
        if self.formula.uses_patsy:
            from patsy import build_design_matrices

            matrix = build_design_matrices([self.spec], table, return_type="dataframe")[0]
        else:
            matrix = self.spec.get_model_matrix(table, context=self.formula.names())
        if len(matrix) != len(table) and self.formula.columns:
            raise ValueError(
                "The formula gives NaN for some rows of X. Look for missing or impossible values."
            )
        return matrix[self._names].to_numpy(dtype=np.float64)

    @cached_property
    def spec(self) -> Any:
        """patsy's record of the design. It does not pickle, so a copy rebuilds it from the same data."""
        from patsy import dmatrix

        return dmatrix(self.formula.text, self._frame, eval_env=self.formula.for_patsy()).design_info

    def __getstate__(self) -> dict[str, Any]:
        if not self.formula.uses_patsy:
            return vars(self)
        frame = {column: self._frame[column] for column in self.formula.columns}
        return {"formula": self.formula, "_frame": frame or self._frame, "_names": self._names}


def formula_of(model: Any) -> Formula:
    spec, frame = _spec(model), model.data.frame
    uses_patsy = comes_from(spec, "patsy")
    if uses_patsy:
        terms = [":".join(factor.code for factor in term.factors) or "1" for term in spec.terms]
        text = " + ".join(["0", *terms])
        used = {name for factor in spec.factor_infos for name in _names_in(factor.code)}
        scopes = [info.state["eval_env"].namespace for info in spec.factor_infos.values()]
    else:
        text = str(model.formula).partition("~")[2]
        used = {name for variable in spec.variables for name in (str(variable), variable.partition(".")[0])}
        # formulaic does not record the scope that a formula's names came from, so search the callers'.
        scopes = [scope for frame_ in _callers() for scope in (frame_.f_locals, frame_.f_globals)]
    columns = tuple(column for column in (() if frame is None else frame) if column in used)
    found = {
        name: scope[name]
        for scope in reversed(scopes)
        for name in sorted(used - set(columns))
        if name in scope
    }
    modules = {name: value.__name__ for name, value in found.items() if isinstance(value, types.ModuleType)}
    values = {
        name: value for name, value in found.items() if name not in modules and not _is_patsys_own(value)
    }
    return Formula(text, columns, values, modules, uses_patsy)


def transformed_outcome(model: Any) -> str | None:
    """The formula's left side, unless that is just a column."""
    formula = getattr(model, "formula", None)
    if formula is None:
        return None
    outcome = (formula if isinstance(formula, str) else str(model.endog_names)).partition("~")[0].strip()
    frame = model.data.frame
    quoted = {
        form.format(column)
        for column in (() if frame is None else frame)
        for form in ("Q('{}')", 'Q("{}")', "`{}`", "{}")
    }
    return None if outcome.isidentifier() or outcome in quoted else outcome


def _is_patsys_own(value: Any) -> bool:
    return str(getattr(value, "__module__", "")).startswith("patsy.")


def _spec(model: Any) -> Any:
    # Before statsmodels 0.15 it is called design_info.
    return getattr(model.data, "model_spec", None) or model.data.design_info


def _names_in(code: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(code, mode="eval")):
        if isinstance(node, ast.Name):
            yield node.id
        elif isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Q":
            yield from (str(each.value) for each in node.args if isinstance(each, ast.Constant))


def _callers() -> Iterator[types.FrameType]:
    frame = inspect.currentframe()
    while frame is not None:
        if not frame.f_globals.get("__name__", "").startswith(("densexplain", "pluggy")):
            yield frame
        frame = frame.f_back
