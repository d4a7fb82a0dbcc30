"""The explainers: they check the inputs, build the game, and label the result."""

from densexplain.explain.change import explain_change
from densexplain.explain.forecast import explain_density, explain_risk
from densexplain.explain.inputs.background import Expanding
from densexplain.explain.score import explain_score
from densexplain.explain.values import measure_density, measure_risk

__all__ = [
    "Expanding",
    "explain_change",
    "explain_density",
    "explain_risk",
    "explain_score",
    "measure_density",
    "measure_risk",
]
