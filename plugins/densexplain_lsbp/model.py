"""The settings of the mixture."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import densexplain as dx
from densexplain_lsbp.design import build_design
from densexplain_lsbp.forecaster import LSBPForecaster
from densexplain_lsbp.priors import Prior
from densexplain_lsbp.spread import spread_draws
from densexplain_lsbp.starts import first_shares
from densexplain_lsbp.variational import Ascent


@dataclass(frozen=True, kw_only=True)
class LSBP:
    components: int = 5
    draws: int = 128
    starts: int = 4
    seed: int | None = 0

    def fit(self, X: Any, y: Any, /, *, horizon: int = 1) -> LSBPForecaster:
        data = dx.toolkit.training_data(X, y)
        design = build_design(data, None, None, scale_x=True, scale_y=True)
        rng = np.random.default_rng(dx.toolkit.resolve_seed(self.seed))
        ascent = Ascent(design, Prior(True, 3, 1), Prior(True, 1, 1), (3, 1), meanfield=False)
        shares = first_shares(design, self.components, self.starts, rng)
        fits = ascent.run(shares, tolerance=0.01, max_iterations=1000)
        draws = design.in_user_units(spread_draws(fits, self.draws, rng))
        return LSBPForecaster(draws, data.columns, horizon, all(fit.converged for fit in fits))
