"""What `qr` and `skew-t` share: their settings, and the regressions behind their densities."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from densexplain_benchmarks.quantile.pooled import fit_pooled
from densexplain_benchmarks.quantile.regression import fit_shrunk, fit_unshrunk, sandwich
from densexplain_benchmarks.shared.arrays import Array
from densexplain_benchmarks.shared.laws import Estimate, Law
from densexplain_benchmarks.shared.model import Model, number_between
from densexplain_benchmarks.shared.scaling import Sample


@dataclass(frozen=True, kw_only=True)
class QuantileModel(Model):
    fewest_levels: ClassVar[int]

    levels: Sequence[float]
    prior: Literal["pooled", "horseshoe", "flat"]
    widen: bool | None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.prior not in ("pooled", "horseshoe", "flat"):
            raise ValueError(f'prior must be "pooled", "horseshoe" or "flat", not {self.prior!r}.')
        if not isinstance(self.widen, bool):
            raise ValueError(f"widen must be True or False, not {self.widen!r}.")
        if np.ndim(self.levels) != 1 or len(self.levels) < self.fewest_levels:
            raise ValueError(
                f"levels must list at least {self.fewest_levels} quantile levels, not {self.levels!r}."
            )
        levels = sorted(number_between("Each of levels", level, 0, 1) for level in self.levels)
        if len(set(levels)) < len(levels):
            raise ValueError(f"levels has duplicates: {levels}. Give each level once.")
        self._keep(levels=tuple(levels))

    def _regressions(
        self, sample: Sample, law: Callable[[Array, Array, Array, Array], Law], horizon: int
    ) -> Estimate:
        levels = np.array(self.levels)
        if self.prior == "pooled":
            planes, covariances, drawn, converged, note = fit_pooled(
                sample,
                levels,
                horizon=horizon,
                draws=self.draws,
                seed=self._seed,
                max_iterations=self.max_iterations,
                tolerance=self.tolerance,
            )
            found = law(levels, planes, covariances * bool(self.widen), drawn)
            return Estimate(found, converged, note, allows_for_overlap=True)
        if self.prior == "flat":
            fit = fit_unshrunk(sample, levels)
        else:
            fit = fit_shrunk(sample, levels, max_iterations=self.max_iterations, tolerance=self.tolerance)
        covariances, drawn = sandwich(sample, levels, fit, draws=self.draws, seed=self._seed)
        return Estimate(
            law(levels, fit.planes, covariances * bool(self.widen), drawn), fit.converged, fit.note
        )
