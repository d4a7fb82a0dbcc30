"""The model `tvp-ar`."""

from dataclasses import dataclass

import xarray as xr

import densexplain as dx
from densexplain_benchmarks.regression.drift import DriftingCoefficients
from densexplain_benchmarks.regression.noise import ConstantNoise
from densexplain_benchmarks.shared.forecaster import Forecaster, load
from densexplain_benchmarks.shared.laws import Estimate
from densexplain_benchmarks.shared.model import Model
from densexplain_benchmarks.shared.scaling import Sample


@dataclass(frozen=True, kw_only=True)
class TVPAR(Model):
    """y_t = x_t'β_t + ε_t, where β_t is a random walk with a horseshoe prior on each of its steps.

    Example:
        >>> rng = np.random.default_rng(0)
        >>> X = pd.DataFrame({"a": rng.normal(size=400)})
        >>> slope = np.repeat([1, 3], 200)
        >>> forecaster = dx.model("tvp-ar").fit(X, slope * X["a"] + 0.3 * rng.normal(size=400))
        >>> [round(forecaster.at(t).coefficients().loc["a", "mean"]) for t in (100, 300)]
        [1, 3]
    """

    name = "tvp-ar"
    time_varying = True

    def _estimate(self, sample: Sample, horizon: int) -> Estimate:
        return self._variational(sample, DriftingCoefficients(sample), ConstantNoise(len(sample.y)), horizon)


@dx.hookimpl
def densexplain_models() -> dict[str, type[TVPAR]]:
    return {TVPAR.name: TVPAR}


@dx.hookimpl
def densexplain_load(kind: str, state: xr.Dataset) -> Forecaster | None:
    return load(TVPAR.name, kind, state)
