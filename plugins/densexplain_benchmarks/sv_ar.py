"""The model `sv-ar`."""

from dataclasses import dataclass

import xarray as xr

import densexplain as dx
from densexplain_benchmarks.regression.noise import DiscountedNoise
from densexplain_benchmarks.shared.forecaster import Forecaster, load
from densexplain_benchmarks.shared.laws import Estimate
from densexplain_benchmarks.shared.model import SampledModel, checked_discount
from densexplain_benchmarks.shared.scaling import Sample


@dataclass(frozen=True, kw_only=True)
class SVAR(SampledModel):
    """`ar` with stochastic volatility: the precision in row t has the prior Gamma(δ a_{t−1}, δ b_{t−1}).

    δ is `discount`; closer to 1, volatility moves more slowly. `method` is "vb" or "mcmc".

    Example:
        >>> rng = np.random.default_rng(0)
        >>> X = pd.DataFrame({"a": rng.normal(size=400)})
        >>> noise = np.repeat([1, 10], 200) * rng.normal(size=400)
        >>> forecaster = dx.model("sv-ar").fit(X, X["a"] + noise)
        >>> calm, wild = (dx.risk.StdDev()(forecaster.at(t).predict_density(X[:1])) for t in (100, 300))
        >>> wild > 5 * calm
        array([ True])
    """

    name = "sv-ar"
    time_varying = True

    discount: float = 0.8

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep(discount=checked_discount(self.discount))

    def _estimate(self, sample: Sample, horizon: int) -> Estimate:
        return self._by_method(sample, DiscountedNoise(len(sample.y), self.discount), horizon)


@dx.hookimpl
def densexplain_models() -> dict[str, type[SVAR]]:
    return {SVAR.name: SVAR}


@dx.hookimpl
def densexplain_load(kind: str, state: xr.Dataset) -> Forecaster | None:
    return load(SVAR.name, kind, state)
