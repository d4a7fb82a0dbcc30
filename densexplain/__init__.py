"""Attribute a forecast density, and any risk measure of it, to the predictors."""

import importlib
from typing import Any

_HOMES = {
    "protocols": "Density DensityForecaster DensityModel",
    "densities": "NormalMixture as_density",
    "densities.quantile_grid": "QuantileGrid",
    "densities.samples": "Samples",
    "host": "as_forecaster as_model hookimpl model measure",
    "host.pool": "Pool",
    "storage": "save load",
    "data": "lagged_design read_table join_tables transform",
    "explain": "explain_density explain_risk explain_change measure_risk measure_density Expanding "
    "Scenario compare_scenarios",
    "explain.real_time": "explain_real_time",
    "explain.shadow_rate": "shadow_rate shadow_rate_real_time",
    "evaluate": "backtest",
    "report": "write_report",
}


def __getattr__(name: str) -> Any:
    if name in ("risk", "datasets", "evaluate", "plot", "testing", "toolkit"):
        return importlib.import_module(f"densexplain.{name}")
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"densexplain.{home}"), name)
    raise AttributeError(name)
