"""A fitted mixture."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import densexplain as dx
from densexplain_lsbp.sticks import Draws, mixture

KIND = "lsbp"


@dataclass(frozen=True, eq=False, repr=False)
class LSBPForecaster:
    draws: Draws
    columns: tuple[Hashable, ...]
    horizon: int
    converged: bool

    def predict_density(self, X: Any, /) -> "dx.NormalMixture":
        return mixture(self.draws, dx.toolkit.predictor_matrix(X, self.columns))

    def posterior_draws(self) -> list["LSBPForecaster"]:
        count = len(self.draws.scales)
        return [replace(self, draws=self.draws.take(slice(i, i + 1))) for i in range(count)]

    def summary(self) -> str:
        return f"Logit stick-breaking mixture of {self.draws.scales.shape[1]} normal regressions"
