"""The forecast with chosen predictors set or shifted, beside the unchanged one."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import asdict, dataclass, field
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.drivers import Groups, resolve_drivers
from densexplain.common.frames import as_table
from densexplain.common.messages import setting
from densexplain.common.names import listing
from densexplain.explain.fills.dependence import (
    CausalOrder,
    Dependence,
    checked_dependence,
    dependence_attrs,
    history_for,
)
from densexplain.explain.fills.fill import DependentFill
from densexplain.explain.fills.joint_law import COPIES_OF_A_LONE_ROW, JointLaw, numbers_in
from densexplain.explain.games.calls import as_of, read_payoff
from densexplain.explain.games.draws import band_limits, check_band, read_draws
from densexplain.explain.inputs.alignment import align, common_dtype
from densexplain.explain.inputs.background import Background
from densexplain.explain.inputs.probe import check_rows_alone
from densexplain.explain.inputs.round_bins import forecast_span, round_edges
from densexplain.explain.payoffs.payoff import BinMasses, Measures, bins_or_measures
from densexplain.explain.results import labelled, warning_once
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
            raise ValueError(
                "A Scenario needs "
                + setting("set")
                + " or "
                + setting("shift")
                + ', each a dict such as {"oil": 20}.'
            )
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
    background: Any = None,
    groups: Groups | None = None,
    dependence: Dependence = "independent",
    causal_order: CausalOrder | None = None,
) -> xr.Dataset:
    """The density, or its `measures`, under each scenario and under the first one, "unchanged".

    The result has `value` and `change` = value − unchanged value (scenario, row, bin or measure), and with a
    `band` their credible limits. A scenario is what the model would say for other inputs.

    By default the remaining predictors do not respond. With a `dependence`, and perhaps a `causal_order`,
    they move with the changed ones as in `explain_density`, by what `background` shows; `groups` names the
    drivers of the order. The result then also has `response` (scenario, row, predictor): how far each one has
    moved.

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
    payoff = bins_or_measures(bins, measures)
    fitted, rows = as_forecaster(forecaster), as_table(X, "X")
    if not (
        isinstance(scenarios, Mapping)
        and scenarios
        and all(isinstance(s, Scenario) for s in scenarios.values())
    ):
        raise TypeError(
            setting("scenarios")
            + ' must map names to Scenarios, as in {"oil shock": Scenario(shift={"oil": 20})}.'
        )
    names = [UNCHANGED, *map(str, scenarios)]
    if len(set(names)) < len(names):
        raise ValueError(f"Each scenario needs a name of its own, other than {UNCHANGED!r}.")
    order, drivers = checked_dependence(dependence, causal_order), resolve_drivers(rows.columns, groups)
    history = history_for(rows, background, dependence)
    estimate = partial(JointLaw.of, drivers=drivers, dependence=dependence, order=order)
    tables = {"X": rows}
    with warning_once():
        for name, scenario in scenarios.items():
            tables[f"scenario {name!r}"] = _under(rows, scenario, str(name), history, estimate)
        check_rows_alone(as_of(fitted, rows.index, len(rows) - 1), pd.concat([*tables.values()][::-1]))
        chosen = payoff or BinMasses(
            round_edges(forecast_span(fitted, table, name) for name, table in tables.items())
        )

        def read(reader: Callable[..., Array]) -> dict[str, Array]:
            each = [
                _mean_of_copies(reader(fitted, table, chosen, name), rows) for name, table in tables.items()
            ]
            values = np.stack(each, axis=-3)
            return {"value": values, "change": values - values[..., :1, :, :]}

        variables = read(read_payoff)
        if band is not None:
            for name, per_draw in read(read_draws).items():
                variables |= band_limits(name, per_draw, band)
    described = {
        str(name): {
            how: {str(column): value for column, value in changes.items()}
            for how, changes in asdict(s).items()
        }
        for name, s in scenarios.items()
    }
    result = labelled(
        {name: (["scenario", "row"], values) for name, values in variables.items()},
        fitted,
        rows.index,
        chosen,
        kind="scenarios",
        coords={"scenario": names} | ({} if history is None else history.span(len(rows))),
        settings={"scenarios": described, "band": band, "dependence": dependence, "causal_order": order},
        model_rows=sum(map(len, tables.values())),
        band=band,
        **dependence_attrs(dependence, order),
    )
    if history is None:
        return result
    numeric = np.flatnonzero([dtype.kind in "fiub" for dtype in rows.dtypes])
    inputs = np.stack([_mean_of_copies(numbers_in(table, numeric), rows) for table in tables.values()])
    result["response"] = ("scenario", "row", "predictor"), inputs - inputs[0]
    return result.assign_coords(predictor=[str(column) for column in rows.columns[numeric]])


def rows_under(
    X: pd.DataFrame,
    scenario: Scenario,
    name: str,
    *,
    background: Any = None,
    groups: Groups | None = None,
    dependence: Dependence = "independent",
    causal_order: CausalOrder | None = None,
) -> pd.DataFrame:
    """The rows that `compare_scenarios` forecasts from."""
    order, drivers = checked_dependence(dependence, causal_order), resolve_drivers(X.columns, groups)
    estimate = partial(JointLaw.of, drivers=drivers, dependence=dependence, order=order)
    return _under(X, scenario, name, history_for(X, background, dependence), estimate)


def _under(
    X: pd.DataFrame,
    scenario: Scenario,
    name: str,
    history: Background | None,
    estimate: Callable[..., JointLaw | None],
) -> pd.DataFrame:
    changed = _changed(X, scenario, name)
    if history is None:
        return changed
    return _responded(changed, X, [*scenario.set, *scenario.shift], history, estimate)


def _responded(
    changed: pd.DataFrame,
    X: pd.DataFrame,
    fixed: list[Hashable],
    history: Background,
    estimate: Callable[..., JointLaw | None],
) -> pd.DataFrame:
    """`changed` with the other columns filled in: each unchanged row is its own background.

    If a discrete column responds, each row comes in several copies, of which a share has switched.
    """
    changed, X = align(changed, X, "X")
    pairs = [(changed.iloc[[position]], X.iloc[[position]]) for position in range(len(X))]
    laws = [estimate(history.rows(position), pd.concat(pair)) for position, pair in enumerate(pairs)]
    copies = COPIES_OF_A_LONE_ROW if any(law and law.levels for law in laws) else 1
    parts = []
    for (new, old), law in zip(pairs, laws, strict=True):
        if law is None:
            parts.append(new.iloc[[0] * copies])
        else:
            fill = DependentFill(new, old.iloc[[0] * copies], {"the scenario": fixed}, "X", law)
            parts.append(fill(np.ones((copies, 1), bool), np.arange(copies)))
    return pd.concat(parts).set_axis(X.index.repeat(copies))


def _mean_of_copies(values: Array, X: pd.DataFrame) -> Array:
    """From (..., rows × copies, k) to (..., rows, k). Equal copies give exactly their value."""
    copies = values.reshape(*values.shape[:-2], len(X), -1, values.shape[-1])
    return np.where((copies == copies[..., :1, :]).all(axis=-2), copies[..., 0, :], copies.mean(axis=-2))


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
            raise ValueError(
                f"Scenario {name!r} shifts {column!r}, which holds {X[column].dtype}. Use "
                + setting("set")
                + "."
            )
        columns[column] = X[column].astype(np.float64) + amount  # small integer types would wrap around
    changed = X.copy()
    for column, values in columns.items():
        changed[column] = values.astype(common_dtype(values, X[column], column, f"scenario {name!r} and X"))
    return changed
