"""The model `qr`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import xarray as xr

import densexplain as dx
from densexplain_benchmarks.quantile.laws import QuantileLaw
from densexplain_benchmarks.quantile.model import QuantileModel
from densexplain_benchmarks.shared.forecaster import Forecaster, load
from densexplain_benchmarks.shared.laws import Estimate
from densexplain_benchmarks.shared.scaling import Sample


@dataclass(frozen=True, kw_only=True)
class QR(QuantileModel):
    """One linear quantile regression per level, Q_q(y | x) = x'β_q, joined into a density.

    `prior` is "horseshoe", which shrinks each level's slopes towards zero; "pooled", which also shrinks them
    towards each other; or "flat", for Koenker and Bassett's estimator. With `widen`, the forecast's quantiles
    move outwards to carry the uncertainty about β_q.

    Example:
        >>> rng = np.random.default_rng(0)
        >>> X = pd.DataFrame({"a": rng.normal(size=400)})
        >>> y = X["a"] + rng.uniform(0, 10, size=400)
        >>> forecaster = dx.model("qr", levels=[0.1, 0.5, 0.9]).fit(X, y)
        >>> forecaster.coefficients().loc["intercept"].round().tolist()
        [1.0, 5.0, 9.0]
    """

    name = "qr"

    fewest_levels = 2

    levels: Sequence[float] = tuple(step / 20 for step in range(1, 20))
    prior: Literal["pooled", "horseshoe", "flat"] = "horseshoe"
    widen: bool = True

    def _estimate(self, sample: Sample, horizon: int) -> Estimate:
        return self._regressions(sample, QuantileLaw, horizon)


@dx.hookimpl
def densexplain_models() -> dict[str, type[QR]]:
    return {QR.name: QR}


@dx.hookimpl
def densexplain_load(kind: str, state: xr.Dataset) -> Forecaster | None:
    return load(QR.name, kind, state)
