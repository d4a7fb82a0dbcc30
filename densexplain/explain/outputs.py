"""The former home of the payoffs, until its callers have moved."""

from densexplain.explain.payoffs import BinMasses, Measures, MeasureValues, bins_or_measures
from densexplain.explain.payoffs import MeasureFunction as Measure
from densexplain.explain.payoffs import Payoff as Outputs

__all__ = ["BinMasses", "Measure", "MeasureValues", "Measures", "Outputs", "bins_or_measures"]
