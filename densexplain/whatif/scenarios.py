"""The forecast with chosen predictors set or shifted, beside the unchanged one."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import asdict, dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.frames import as_table
from densexplain.common.names import listing
from densexplain.explain.alignment import common_dtype
from densexplain.explain.calls import band_limits, check_band, read_outputs
from densexplain.explain.outputs import BinMasses, Measures, bins_or_measures
from densexplain.explain.results import labelled, warning_once
from densexplain.explain.round_bins import forecast_span, round_edges
from densexplain.host.adapt import as_forecaster
from densexplain.protocols import Array

UNCHANGED = "unchanged"


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Columns to `set` to a value, and columns to `shift` by an amount. All others stay as they are.

    Example:
        >>> dx.Scenario(set={"policy_rate": 5.0}, shift={"oil": 20})
        Scenario(set={'policy_rate': 5.0}, shift={'oil': 20})
    """

    set: Mapping[Hashable, Any] = field(default_factory=dict)
    shift: Mapping[Hashable, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not (
            isinstance(self.set, Mapping) and isinstance(self.shift, Mapping) and (self.set or self.shift)
        ):
            raise ValueError('A Scenario needs set= or shift=, each a dict such as {"oil": 20}.')
        both = [column for column in self.set if column in self.shift]
        if both:
            raise ValueError(f"The Scenario both sets and shifts {listing(both)}. Choose one.")
        for column, amount in self.shift.items():
            if not (isinstance(amount, Real) and math.isfinite(amount)):
                raise ValueError(f"The shift of {column!r} must be a finite number, not {amount!r}.")
        for column, value in self.set.items():
            if np.ndim(value):
                raise ValueError(f"The Scenario sets {column!r} to several values. Give one, for all rows.")


def compare_scenarios(
    forecaster: Any,
    X: Any,
    *,
    scenarios: Mapping[str, Scenario],
    bins: Iterable[float] | None = None,
    measures: Measures | None = None,
    band: float | None = None,
) -> xr.Dataset:
    """The density, or its `measures`, under each scenario and under the first one, "unchanged".

    The result has `value` and `change` = value − unchanged value (scenario, row, bin or measure), and with a
    `band` their credible limits. A scenario is what the model would say for other inputs: the remaining
    predictors do not respond.

    Example:
        >>> import scipy.stats
        >>> result = dx.compare_scenarios(
        ...     lambda X: scipy.stats.norm(2 + X["oil"] / 10), pd.DataFrame({"oil": [0.0]}),
        ...     scenarios={"oil shock": dx.Scenario(shift={"oil": 10})},
        ...     measures=dx.risk.Probability(lower=2),
        ... )
        >>> result["value"].squeeze().to_series().round(2).to_dict()
        {'unchanged': 0.5, 'oil shock': 0.84}
    """
    check_band(band)
    outputs = bins_or_measures(bins, measures)
    fitted, rows = as_forecaster(forecaster), as_table(X, "X")
    if not (
        isinstance(scenarios, Mapping)
        and scenarios
        and all(isinstance(s, Scenario) for s in scenarios.values())
    ):
        raise TypeError(
            'scenarios must map names to Scenarios, as in {"oil shock": Scenario(shift={"oil": 20})}.'
        )
    names = [UNCHANGED, *map(str, scenarios)]
    if len(set(names)) < len(names):
        raise ValueError(f"Each scenario needs a name of its own, other than {UNCHANGED!r}.")
    tables = {"X": rows} | {
        f"scenario {name!r}": _changed(rows, scenario, str(name)) for name, scenario in scenarios.items()
    }
    with warning_once():
        chosen = outputs or BinMasses(
            round_edges(forecast_span(fitted, table, name) for name, table in tables.items())
        )

        def read(*, per_draw: bool) -> dict[str, Array]:
            parts = [
                read_outputs(fitted, table, chosen, name, per_draw=per_draw) for name, table in tables.items()
            ]
            return {
                "value": np.stack(parts, axis=-3),
                "change": np.stack([p - parts[0] for p in parts], axis=-3),
            }

        variables = read(per_draw=False)
        if band is not None:
            for name, per_draw in read(per_draw=True).items():
                variables[f"{name}_lower"], variables[f"{name}_upper"] = band_limits(per_draw, band)
    described = {
        str(name): {
            how: {str(column): value for column, value in changes.items()}
            for how, changes in asdict(s).items()
        }
        for name, s in scenarios.items()
    }
    return labelled(
        {name: (["scenario", "row"], values) for name, values in variables.items()},
        fitted,
        rows.index,
        chosen,
        kind="scenarios",
        coords={"scenario": names},
        settings={"scenarios": described, "band": band},
        model_rows=len(rows) * len(tables),
        band=band,
    )


def _changed(X: pd.DataFrame, scenario: Scenario, name: str) -> pd.DataFrame:
    unknown = [column for column in (*scenario.set, *scenario.shift) if column not in X.columns]
    if unknown:
        raise ValueError(
            f"Scenario {name!r} names columns that X does not have: {listing(unknown)}. "
            f"Its columns are {listing(X.columns)}."
        )
    columns = {column: pd.Series([value] * len(X), index=X.index) for column, value in scenario.set.items()}
    for column, amount in scenario.shift.items():
        if X[column].dtype.kind not in "fiu":
            raise ValueError(f"Scenario {name!r} shifts {column!r}, which holds {X[column].dtype}. Use set=.")
        columns[column] = X[column].astype(np.float64) + amount  # small integer types would wrap around
    changed = X.copy()
    for column, values in columns.items():
        changed[column] = values.astype(common_dtype(values, X[column], column, f"scenario {name!r} and X"))
    return changed
