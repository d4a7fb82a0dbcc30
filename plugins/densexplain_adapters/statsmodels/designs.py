"""From a table to the regressors of a statsmodels model that was built from arrays or tables."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_adapters.columns import Columns, is_unnamed
from densexplain_adapters.statsmodels.formulas import FormulaDesign


@dataclass(frozen=True)
class ArrayDesign:
    """`names` and `width` leave out the constant, which stands at `constant` and has the value `level`."""

    names: tuple[Hashable, ...] | None
    width: int
    constant: int | None = None
    constant_name: Hashable = None
    level: float = 1.0

    def transform(self, table: pd.DataFrame) -> np.ndarray:
        names, constant = self.names, self.constant
        level: Any = self.level
        if names is None or (is_unnamed(table) and not set(names) <= set(table.columns)):
            # Matched by position, X may bring the constant along, in its place.
            has_room = constant is not None and table.shape[1] == self.width + 1
            if has_room and (table.iloc[:, constant] == level).all():
                table = table.drop(columns=table.columns[constant])
            names = tuple(Columns(width=self.width).select(table).columns)
        elif constant is not None and self.constant_name in table.columns:
            # It may be a predictor that merely stood still during the fit.
            level = dx.toolkit.predictor_matrix(table, [self.constant_name])[:, 0]
        values = dx.toolkit.predictor_matrix(table, names)
        return values if constant is None else np.insert(values, constant, level, axis=1)


def design_of(results: Any) -> ArrayDesign | FormulaDesign:
    model = results.model
    return FormulaDesign(model) if hasattr(model, "formula") else array_design(model, len(results.params))


def array_design(model: Any, n_params: int = 0) -> ArrayDesign:
    data = model.data
    constant = None if data.const_idx is None else int(data.const_idx)
    if isinstance(data.orig_exog, pd.DataFrame | pd.Series):
        names = list(pd.DataFrame(data.orig_exog).columns)
    elif data.orig_exog is None:  # after remove_data()
        names = model.exog_names or [None] * n_params
    else:
        names = [None] * data.exog.shape[1]
    named = None not in names and (data.orig_exog is not None or type(data).__name__ == "PandasData")
    others = tuple(name for position, name in enumerate(names) if position != constant)
    if constant is None:
        return ArrayDesign(others if named else None, len(others))
    level = 1.0 if model.exog is None else float(model.exog[0, constant])
    return ArrayDesign(others if named else None, len(others), constant, names[constant], level)
