"""Ready-made densities, and numerics for those that offer only a cdf."""

from densexplain.densities.completion import as_density
from densexplain.densities.histogram import Histogram
from densexplain.densities.lone_quantile import LoneQuantile
from densexplain.densities.normal.mixture import NormalMixture
from densexplain.densities.quantile_grid import QuantileGrid
from densexplain.densities.samples import Samples
from densexplain.densities.tweedie import Tweedie

__all__ = ["Histogram", "LoneQuantile", "NormalMixture", "QuantileGrid", "Samples", "Tweedie", "as_density"]
