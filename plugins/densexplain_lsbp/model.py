"""Fitting the mixture, by any of its methods."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import xarray as xr

import densexplain as dx
from densexplain_lsbp.design import Design
from densexplain_lsbp.forecaster import LSBPForecaster
from densexplain_lsbp.mcmc.chains import run_chains
from densexplain_lsbp.mcmc.checkpoints import Checkpoint, Plan
from densexplain_lsbp.record import tables
from densexplain_lsbp.record.relabel import common_order
from densexplain_lsbp.record.summary import typical_values
from densexplain_lsbp.settings import CHAIN_METHODS, PAPER_METHODS, Settings, is_count
from densexplain_lsbp.sticks import Draws

if TYPE_CHECKING:
    from densexplain_lsbp.ensemble.averaging import Variational

_LARGEST_OUTCOME = 10  # in prior standard deviations of a kernel's coefficient. US inflation is about 5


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
        given = dx.toolkit.training_data(X, y)
        data = given.in_time_order()
        design = self.design(data, int(horizon))
        seed = dx.toolkit.resolve_seed(self.seed)
        try:
            draws, variables, attrs = self._estimate(data, given, design, seed)
        except (np.linalg.LinAlgError, FloatingPointError) as error:
            raise ValueError(
                f"The fit broke down numerically ({error}). Keep scale_x and scale_y on and the priors' "
                "scales moderate, and drop predictors that repeat others."
            ) from error

        # Only the full form has several starts, whose components need one numbering. Its draws come first.
        counts = variables["form_draws"][1] if "form" in variables else None
        order = common_order(draws.take(slice(counts[0] or None)) if counts else draws, data.X, data.y)
        settings = json.dumps(self.recorded() | {"seed": seed}, default=_plain)
        record = xr.Dataset(
            variables | typical_values(draws, counts, order, data),
            attrs=attrs | {"settings": settings, "rows": len(data.y)},
        )
        if (problem := tables.problem(record)) is not None:
            warnings.warn(problem, dx.toolkit.ConvergenceWarning, stacklevel=2)
        return LSBPForecaster(draws, data.columns, int(horizon), order, record)

    def _estimate(
        self, data: "dx.toolkit.TrainingData", given: "dx.toolkit.TrainingData", design: Design, seed: int
    ) -> tuple[Draws, tables.Variables, dict[str, Any]]:
        variables: tables.Variables = {}
        fits = None
        if self.components == "auto":
            fitter = self._variational(design, seed)
            candidates = {c: fitter.full_fits(c) for c in range(1, self.max_components + 1)}
            components = max(candidates, key=lambda c: tables.best_elbo(candidates[c]))
            fits, variables = candidates[components], tables.selection_variables(candidates)
        else:
            components = self.components

        if self.method in CHAIN_METHODS:
            kept = design.in_user_units(self._sample(given, design, components, seed))
            count = min(self.draws, len(kept.scales))
            draws = kept.take((2 * np.arange(count) + 1) * len(kept.scales) // (2 * count))
            return draws, variables | tables.chain_variables(kept, self.chains, data), {}

        fitter = self._variational(design, seed)
        draws, more, attrs = fitter.average(fits or fitter.full_fits(components))
        return draws, variables | more, attrs

    def _variational(self, design: Design, seed: int) -> "Variational":
        from densexplain_lsbp.ensemble.averaging import Variational  # loads numba

        return Variational(self, design, seed)

    def _sample(self, given: "dx.toolkit.TrainingData", design: Design, components: int, seed: int) -> Draws:
        plan = Plan(self.method, design, self.priors(design), components, self.burn_in, self.thin, seed)
        return run_chains(
            plan,
            chains=self.chains,
            sweeps=self.sweeps,
            checkpoint=None
            if self.checkpoint is None
            else Checkpoint(Path(self.checkpoint), plan, self, given),
            n_jobs=self.n_jobs,
            progress=self.progress,
        )


@dataclass(frozen=True, kw_only=True)
class PaperLSBP(LSBP):
    """The mixture as Schröder (2024) specifies it, by the paper's variational algorithm or its Gibbs sampler.

    It has five components, a horseshoe on all the gates' coefficients, N(0, I) on the kernels', and an
    unscaled outcome. Every row counts in full, and the variational fit is one solution, left as it is.

    Example:
        >>> X = pd.DataFrame({"a": np.linspace(-1, 1, 60)})
        >>> forecaster = dx.model("lsbp-paper").fit(X, 2 * X["a"] + np.sin(50 * X["a"]))
        >>> forecaster.components, forecaster.settings["method"]
        (5, 'vb-meanfield')
    """

    method: Literal["vb-meanfield", "gibbs"] = "vb-meanfield"
    scale_y: bool = False
    gate_prior: Literal["horseshoe", "normal", "paper"] = "paper"
    kernel_prior: Literal["horseshoe", "normal"] = "normal"

    def __post_init__(self) -> None:
        if self.method not in PAPER_METHODS:
            raise ValueError(
                f"method must be 'vb-meanfield' or 'gibbs', the paper's two algorithms, not {self.method!r}. "
                "The model 'lsbp' has others."
            )
        if self.combine is None and self.method == "vb-meanfield":
            object.__setattr__(self, "combine", "best")
        super().__post_init__()

    def fit(self, X: Any, y: Any, /, *, horizon: int = 1) -> LSBPForecaster:
        size = float(np.sqrt(np.mean(dx.toolkit.training_data(X, y).y ** 2)))
        if not self.scale_y and size > _LARGEST_OUTCOME * self.kernel_scale:
            warnings.warn(
                f"The outcome's typical size is {size:.3g}, but the paper's prior expects coefficients of "
                f"about {self.kernel_scale:g}, so it will pull the forecast towards zero. Pass scale_y=True.",
                dx.toolkit.DataWarning,
                stacklevel=2,
            )
        return super().fit(X, y, horizon=horizon)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else str(value)
