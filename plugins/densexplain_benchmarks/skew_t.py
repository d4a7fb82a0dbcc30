"""The model `skew-t`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import xarray as xr

import densexplain as dx
from densexplain_benchmarks.quantile.laws import SkewTLaw
from densexplain_benchmarks.quantile.model import QuantileModel
from densexplain_benchmarks.shared.forecaster import Forecaster, load
from densexplain_benchmarks.shared.laws import Estimate
from densexplain_benchmarks.shared.scaling import Sample


@dataclass(frozen=True, kw_only=True)
class SkewTModel(QuantileModel):
    """Growth at risk, after Adrian, Boyarchenko and Giannone (2019).

    Quantile regressions at `levels`, and then for each row the skewed t that minimises
    Σ_q (x'β_q − F⁻¹(q; μ, σ, α, ν))², with ν within `df_range`. `prior` and `widen` are as for `qr`, but
    only the pooled prior widens unasked. `prior="flat"` is the original method, which overfits with more
    than a few predictors.

    Example:
        >>> rng = np.random.default_rng(0)
        >>> X = pd.DataFrame({"a": rng.normal(size=400)})
        >>> forecaster = dx.model("skew-t").fit(X, X["a"] - rng.gamma(3, size=400))
        >>> dx.risk.Skewness()(forecaster.predict_density(X[:1])) < 0
        array([ True])
    """

    name = "skew-t"

    fewest_levels = 4

    levels: Sequence[float] = (0.05, 0.25, 0.75, 0.95)
    prior: Literal["pooled", "horseshoe", "flat"] = "pooled"
    widen: bool | None = None
    df_range: tuple[float, float] = (4.0, 30.0)

    def __post_init__(self) -> None:
        if self.widen is None:
            self._keep(widen=self.prior == "pooled")
        super().__post_init__()
        bounds = np.asarray(self.df_range)
        if bounds.shape != (2,) or bounds.dtype.kind not in "iuf" or not 1 <= bounds[0] <= bounds[1] <= 100:
            raise ValueError(
                f"df_range must be (low, high) with 1 <= low <= high <= 100, not {self.df_range!r}."
            )
        self._keep(df_range=tuple(bounds.astype(float).tolist()))

    def _estimate(self, sample: Sample, horizon: int) -> Estimate:
        return self._regressions(sample, partial(SkewTLaw, df_range=np.array(self.df_range)), horizon)


@dx.hookimpl
def densexplain_models() -> dict[str, type[SkewTModel]]:
    return {SkewTModel.name: SkewTModel}


@dx.hookimpl
def densexplain_load(kind: str, state: xr.Dataset) -> Forecaster | None:
    return load(SkewTModel.name, kind, state)
