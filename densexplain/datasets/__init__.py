"""Ready-made tables of US inflation and its predictors."""

from densexplain.datasets.bundled import us_inflation

__all__ = ["us_inflation"]
