"""The model `t-ar`."""

import math
from dataclasses import dataclass

import xarray as xr

import densexplain as dx
from densexplain_benchmarks.regression.noise import StudentNoise
from densexplain_benchmarks.regression.variational import ConstantCoefficients
from densexplain_benchmarks.shared.forecaster import Forecaster, load
from densexplain_benchmarks.shared.laws import Estimate
from densexplain_benchmarks.shared.model import Model, number_between
from densexplain_benchmarks.shared.scaling import Sample


@dataclass(frozen=True, kw_only=True)
class TAR(Model):
    """`ar` with Student's t noise. The degrees of freedom are estimated, unless `df` fixes them.

    Example:
        >>> rng = np.random.default_rng(0)
        >>> X = pd.DataFrame({"a": rng.normal(size=400)})
        >>> y = 2 * X["a"] + 0.1 * rng.normal(size=400)
        >>> y[0] = 1000
        >>> dx.model("t-ar").fit(X, y).coefficients().loc["a"].round(1).tolist()
        [2.0]
    """

    name = "t-ar"

    df: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.df is not None:
            self._keep(df=number_between("df", self.df, 0, math.inf))

    def _estimate(self, sample: Sample, horizon: int) -> Estimate:
        noise = StudentNoise(len(sample.y), self.df)
        return self._variational(sample, ConstantCoefficients(sample), noise, horizon)


@dx.hookimpl
def densexplain_models() -> dict[str, type[TAR]]:
    return {TAR.name: TAR}


@dx.hookimpl
def densexplain_load(kind: str, state: xr.Dataset) -> Forecaster | None:
    return load(TAR.name, kind, state)
