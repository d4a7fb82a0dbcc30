"""Risk measures: callables from a density to one value per row.

A measure of your own is any such callable. Give it `linear = True` if it is an expectation under the
density, which lets a forecaster use its shortcut, and a `label` to name it in results.
"""

from densexplain.risk.shape import IntervalWidth, Mean, Skewness, StdDev
from densexplain.risk.tails import ExpectedShortfall, Probability, Quantile
from densexplain.risk.target import BalanceOfRisk, DownsideRisk, ExpectedLoss, UpsideRisk

__all__ = [
    "BalanceOfRisk",
    "DownsideRisk",
    "ExpectedLoss",
    "ExpectedShortfall",
    "IntervalWidth",
    "Mean",
    "Probability",
    "Quantile",
    "Skewness",
    "StdDev",
    "UpsideRisk",
]
