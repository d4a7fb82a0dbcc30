"""Figures of results. Each takes `ax=`, returns it, and never shows or saves anything."""

from densexplain.plot._canvas.palette import driver_colors
from densexplain.plot.calibration import pit
from densexplain.plot.density import density_drivers
from densexplain.plot.fan import fan_chart
from densexplain.plot.gains import score_gains
from densexplain.plot.heat_map import heatmap
from densexplain.plot.history import risk_drivers, risk_history
from densexplain.plot.horizons import horizon_drivers, outlook
from densexplain.plot.importance_bars import importance
from densexplain.plot.joint import joint_drivers
from densexplain.plot.many_rows import beeswarm, scatter
from densexplain.plot.pool import pool_weights
from densexplain.plot.waterfall_chart import waterfall
from densexplain.plot.what_if import scenarios

__all__ = [
    "beeswarm",
    "density_drivers",
    "driver_colors",
    "fan_chart",
    "heatmap",
    "horizon_drivers",
    "importance",
    "joint_drivers",
    "outlook",
    "pit",
    "pool_weights",
    "risk_drivers",
    "risk_history",
    "scatter",
    "scenarios",
    "score_gains",
    "waterfall",
]
