"""A forecast of which one quantile is known, and nothing else."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from densexplain.densities.checking.arguments import as_levels
from densexplain.protocols import Array


class LoneQuantile:
    """n forecasts that each give the quantile at one level, as a single quantile regression does.

    It serves `Quantile(level)`. Whatever needs more of the distribution raises an error that says so.

    Example:
        >>> dx.risk.Quantile(0.95)(dx.LoneQuantile(0.95, [3.0, 4.5]))
        array([3. , 4.5])
    """

    def __init__(self, level: float, quantiles: ArrayLike) -> None:
        self.level, self.row_labels = float(level), getattr(quantiles, "axes", [None])[0]
        self.quantiles = np.array(quantiles, dtype=np.float64, ndmin=1)
        if not 0 < self.level < 1:
            raise ValueError(f"level must lie strictly between 0 and 1 (0.95, not 95); got {level!r}.")
        if self.quantiles.shape[1:] not in ((), (1,)):
            raise ValueError(
                f"quantiles has shape {self.quantiles.shape}, and must hold one value for each row. For "
                "several levels, use QuantileGrid."
            )
        self.quantiles = self.quantiles.reshape(-1, 1)

    def __repr__(self) -> str:
        return f"LoneQuantile(rows={self.n_rows}, level={self.level:g})"

    @property
    def n_rows(self) -> int:
        return len(self.quantiles)

    @property
    def nbytes(self) -> int:
        """The memory that the quantiles take."""
        return self.quantiles.nbytes

    def quantile(self, levels: ArrayLike, /) -> Array:
        """The known quantile, once for each of `levels`, which must all be its own."""
        wanted = as_levels(levels)
        if not np.allclose(wanted, self.level, rtol=0, atol=1e-7):  # some libraries keep single precision
            self._unknown()
        return self.quantiles.repeat(len(wanted), axis=1)

    def _unknown(self, *arguments: Any, **options: Any) -> NoReturn:
        raise TypeError(
            f"This model gives one quantile, at level {self.level:g}, and no distribution. Explain that by "
            f"explain_risk with measures=dx.risk.Quantile({self.level:g}). For anything else, pass a "
            "dict with one model per level, as in {0.05: low, 0.5: middle, 0.95: high}."
        )

    cdf = sf = pdf = logpdf = partial_moment = _unknown
