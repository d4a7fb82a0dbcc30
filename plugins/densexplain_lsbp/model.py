"""Fitting the mixture, by any of its three methods."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

import densexplain as dx
from densexplain_lsbp import records
from densexplain_lsbp.design import Design, build_design
from densexplain_lsbp.forecaster import LSBPForecaster
from densexplain_lsbp.relabel import common_order
from densexplain_lsbp.settings import Settings, is_count
from densexplain_lsbp.sticks import Draws
from densexplain_lsbp.summary import component_variables

if TYPE_CHECKING:
    from densexplain_lsbp.ensemble.averaging import Variational


@dataclass(frozen=True, kw_only=True)
class LSBP(Settings):
    """A mixture of normal regressions whose weights depend on the predictors. docs/lsbp.md has the settings.

    f(y | x) = sum over c of w_c(x) N(y; x'β_c, 1/τ_c), where w_c = ν_c ∏_{l<c} (1 − ν_l), ν_c = expit(x'ψ_c),
    and the last ν is 1. The ψ are the gates and the β are the kernels.

    Example:
        >>> X = pd.DataFrame({"a": np.linspace(-1, 1, 60)})
        >>> y = 4 * np.sign(X["a"]) + np.sin(50 * X["a"])
        >>> forecaster = dx.model("lsbp", components=2).fit(X, y)
        >>> forecaster.predict_density(pd.DataFrame({"a": [-0.5, 0.5]})).quantile([0.5]).round()
        array([[-4.],
               [ 4.]])
    """

    def fit(self, X: Any, y: Any, /, *, horizon: int = 1) -> LSBPForecaster:
        if not is_count(horizon, least=0):
            raise ValueError(f"horizon must be a whole number of periods, not {horizon!r}.")
        data = dx.toolkit.training_data(X, y)
        design = build_design(
            data,
            self.gate_predictors,
            self.kernel_predictors,
            scale_x=self.scale_x,
            scale_y=self.scale_y,
            horizon=1 if self.method == "vb-meanfield" else int(horizon),  # the paper counts every row
        )
        seed = dx.toolkit.resolve_seed(self.seed)
        try:
            draws, variables, attrs = self._estimate(data, design, seed)
        except (np.linalg.LinAlgError, FloatingPointError) as error:
            raise ValueError(
                f"The fit broke down numerically ({error}). Keep scale_x and scale_y on and the priors' "
                "scales moderate, and drop predictors that repeat others."
            ) from error

        # A stack's lean forms have components of another kind, so the full form's are the ones described.
        described = draws.take(slice(variables["form_draws"][1][0] or None)) if "form" in variables else draws
        order = common_order(described, data.X, data.y)
        settings = json.dumps(self.recorded() | {"seed": seed}, default=_plain)
        record = xr.Dataset(
            variables | component_variables(described, order, data),
            attrs=attrs | {"settings": settings, "rows": len(data.y)},
        )
        if (problem := records.problem(record)) is not None:
            warnings.warn(problem, dx.toolkit.ConvergenceWarning, stacklevel=2)
        return LSBPForecaster(draws, data.columns, int(horizon), order, record)

    def _estimate(
        self, data: "dx.toolkit.TrainingData", design: Design, seed: int
    ) -> tuple[Draws, records.Variables, dict[str, Any]]:
        variables: records.Variables = {}
        fits = None
        if self.components == "auto":
            fitter = self._variational(design, seed)
            candidates = {c: fitter.full_fits(c) for c in range(1, self.max_components + 1)}
            components = max(candidates, key=lambda c: records.best_elbo(candidates[c]))
            fits, variables = candidates[components], records.selection_variables(candidates)
        else:
            components = self.components

        if self.method == "mcmc":
            kept = design.in_user_units(self._sample(design, components, seed))
            count = min(self.draws, len(kept.scales))
            draws = kept.take((2 * np.arange(count) + 1) * len(kept.scales) // (2 * count))
            return draws, variables | records.chain_variables(kept, self.chains, data), {}

        fitter = self._variational(design, seed)
        draws, more, attrs = fitter.average(fits or fitter.full_fits(components))
        return draws, variables | more, attrs

    def _variational(self, design: Design, seed: int) -> "Variational":
        from densexplain_lsbp.ensemble.averaging import Variational  # loads numba

        return Variational(self, design, seed)

    def _sample(self, design: Design, components: int, seed: int) -> Draws:
        from densexplain_lsbp.mcmc.chains import Plan, run_chains  # loads numba

        return run_chains(
            Plan(design, self.priors(design), components, self.burn_in, self.thin, seed),
            chains=self.chains,
            sweeps=self.sweeps,
            checkpoint=None if self.checkpoint is None else Path(self.checkpoint),
            n_jobs=self.n_jobs,
            progress=self.progress,
        )


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else str(value)
