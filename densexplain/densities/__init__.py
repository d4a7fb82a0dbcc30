"""Ready-made densities, and numerics for those that offer only a cdf."""

from densexplain.densities.completion import as_density
from densexplain.densities.normal_mixture import NormalMixture

__all__ = ["NormalMixture", "as_density"]
