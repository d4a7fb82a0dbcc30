"""Scores, calibration tests, and the tables that sum up a backtest."""

from densexplain.evaluate.backtest_tables import (
    calibration_table,
    comparison_table,
    coverage_table,
    failure_table,
    score_table,
    summary_table,
)
from densexplain.evaluate.calibration import (
    anderson_darling,
    andrews,
    berkowitz,
    doornik_hansen,
    knuppel,
    kolmogorov_smirnov,
    ljung_box,
)
from densexplain.evaluate.comparison import diebold_mariano
from densexplain.evaluate.gains import gain_table
from densexplain.evaluate.shocks import shock_correlations
from densexplain.scores.rules import crps, log_score, pit, quantile_score

__all__ = [
    "anderson_darling",
    "andrews",
    "berkowitz",
    "calibration_table",
    "comparison_table",
    "coverage_table",
    "crps",
    "diebold_mariano",
    "doornik_hansen",
    "failure_table",
    "gain_table",
    "knuppel",
    "kolmogorov_smirnov",
    "ljung_box",
    "log_score",
    "pit",
    "quantile_score",
    "score_table",
    "shock_correlations",
    "summary_table",
]
