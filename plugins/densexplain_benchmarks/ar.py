"""The model `ar`."""

from dataclasses import dataclass

import xarray as xr

import densexplain as dx
from densexplain_benchmarks.regression.noise import ConstantNoise
from densexplain_benchmarks.shared.forecaster import Forecaster, load
from densexplain_benchmarks.shared.laws import Estimate
from densexplain_benchmarks.shared.model import SampledModel
from densexplain_benchmarks.shared.scaling import Sample


@dataclass(frozen=True, kw_only=True)
class AR(SampledModel):
    """y_t = x_t'β + ε_t with normal noise, and a horseshoe prior on the slopes.

    The lags are columns of X, as `lagged_design` makes them. `method` is "vb" or "mcmc".

    Example:
        >>> rng = np.random.default_rng(0)
        >>> X = pd.DataFrame({"a": rng.normal(size=400)})
        >>> forecaster = dx.model("ar").fit(X, 1 + 2 * X["a"] + 0.1 * rng.normal(size=400))
        >>> forecaster.coefficients()["mean"].round(1).tolist()
        [1.0, 2.0]
    """

    name = "ar"

    def _estimate(self, sample: Sample, horizon: int) -> Estimate:
        return self._by_method(sample, ConstantNoise(len(sample.y)), horizon)


@dx.hookimpl
def densexplain_models() -> dict[str, type[AR]]:
    return {AR.name: AR}


@dx.hookimpl
def densexplain_load(kind: str, state: xr.Dataset) -> Forecaster | None:
    return load(AR.name, kind, state)
