"""The model `tvpsv-ar`."""

from dataclasses import dataclass

import xarray as xr

import densexplain as dx
from densexplain_benchmarks.regression.drift import DriftingCoefficients
from densexplain_benchmarks.regression.noise import DiscountedNoise
from densexplain_benchmarks.shared.forecaster import Forecaster, load
from densexplain_benchmarks.shared.laws import Estimate
from densexplain_benchmarks.shared.model import Model, checked_discount
from densexplain_benchmarks.shared.scaling import Sample


@dataclass(frozen=True, kw_only=True)
class TVPSVAR(Model):
    """The drifting coefficients of `tvp-ar` with the stochastic volatility of `sv-ar`.

    Example:
        >>> rng = np.random.default_rng(0)
        >>> X = pd.DataFrame({"a": rng.normal(size=400)})
        >>> slope = np.repeat([1, 3], 200)
        >>> forecaster = dx.model("tvpsv-ar").fit(X, slope * X["a"] + 0.3 * rng.normal(size=400))
        >>> [round(forecaster.at(t).coefficients().loc["a", "mean"]) for t in (100, 300)]
        [1, 3]
    """

    name = "tvpsv-ar"
    time_varying = True

    discount: float = 0.8

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep(discount=checked_discount(self.discount))

    def _estimate(self, sample: Sample, horizon: int) -> Estimate:
        noise = DiscountedNoise(len(sample.y), self.discount)
        return self._variational(sample, DriftingCoefficients(sample), noise, horizon)


@dx.hookimpl
def densexplain_models() -> dict[str, type[TVPSVAR]]:
    return {TVPSVAR.name: TVPSVAR}


@dx.hookimpl
def densexplain_load(kind: str, state: xr.Dataset) -> Forecaster | None:
    return load(TVPSVAR.name, kind, state)
