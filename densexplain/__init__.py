"""Attribute a forecast density, and any risk measure of it, to the predictors.

Each name loads its module on first use, so that importing is instant and draws in no library unasked.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from densexplain import datasets, evaluate, plot, risk, testing, toolkit
    from densexplain.data import join_tables, lagged_design, read_table, transform
    from densexplain.densities import NormalMixture, QuantileGrid, Samples, as_density
    from densexplain.evaluate.backtesting import backtest
    from densexplain.explain import (
        Expanding,
        Scenario,
        compare_scenarios,
        explain_change,
        explain_density,
        explain_risk,
        measure_density,
        measure_risk,
    )
    from densexplain.explain.real_time import explain_real_time
    from densexplain.explain.shadow_rate import shadow_rate, shadow_rate_real_time
    from densexplain.host import as_forecaster, as_model, hookimpl, measure, model
    from densexplain.host.pool import Pool
    from densexplain.protocols import Density, DensityForecaster, DensityModel
    from densexplain.report import write_report
    from densexplain.storage import load, save

__all__ = [
    "Density",
    "DensityForecaster",
    "DensityModel",
    "Expanding",
    "NormalMixture",
    "Pool",
    "QuantileGrid",
    "Samples",
    "Scenario",
    "as_density",
    "as_forecaster",
    "as_model",
    "backtest",
    "compare_scenarios",
    "datasets",
    "evaluate",
    "explain_change",
    "explain_density",
    "explain_real_time",
    "explain_risk",
    "hookimpl",
    "join_tables",
    "lagged_design",
    "load",
    "measure",
    "measure_density",
    "measure_risk",
    "model",
    "plot",
    "read_table",
    "risk",
    "save",
    "shadow_rate",
    "shadow_rate_real_time",
    "testing",
    "toolkit",
    "transform",
    "write_report",
]

_HOMES = {
    "data": ["join_tables", "lagged_design", "read_table", "transform"],
    "densities": ["NormalMixture", "QuantileGrid", "Samples", "as_density"],
    "evaluate.backtesting": ["backtest"],
    "explain": [
        "Expanding",
        "Scenario",
        "compare_scenarios",
        "explain_change",
        "explain_density",
        "explain_risk",
        "measure_density",
        "measure_risk",
    ],
    "explain.real_time": ["explain_real_time"],
    "explain.shadow_rate": ["shadow_rate", "shadow_rate_real_time"],
    "host": ["as_forecaster", "as_model", "hookimpl", "measure", "model"],
    "host.pool": ["Pool"],
    "protocols": ["Density", "DensityForecaster", "DensityModel"],
    "report": ["write_report"],
    "storage": ["load", "save"],
}

if not TYPE_CHECKING:  # or type checkers would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("densexplain.toolkit.labels").VERSION
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"densexplain.{home}"), name)
                return globals()[name]
        if name in __all__:
            return importlib.import_module(f"densexplain.{name}")
        raise AttributeError(f"module 'densexplain' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
