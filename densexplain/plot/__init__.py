"""Figures of results. Each takes `ax=`, returns it, and never shows or saves anything."""

from densexplain.plot.calibration import pit
from densexplain.plot.density import density_drivers
from densexplain.plot.fan import fan_chart
from densexplain.plot.heat_map import heatmap
from densexplain.plot.history import risk_drivers, risk_history
from densexplain.plot.palette import driver_colors
from densexplain.plot.waterfall_chart import waterfall

__all__ = [
    "density_drivers",
    "driver_colors",
    "fan_chart",
    "heatmap",
    "pit",
    "risk_drivers",
    "risk_history",
    "waterfall",
]
