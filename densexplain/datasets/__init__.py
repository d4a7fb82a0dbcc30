"""Ready-made tables of US inflation and its predictors."""

from densexplain.datasets.bundled import us_inflation
from densexplain.datasets.paper import inflation_at_risk

__all__ = ["inflation_at_risk", "us_inflation"]
