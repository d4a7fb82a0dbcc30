"""A variational fit from start to finish: its ascents, their weights, and the draws. This loads numba."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from densexplain_lsbp import constants
from densexplain_lsbp.design import Design
from densexplain_lsbp.ensemble import stacking
from densexplain_lsbp.ensemble.draws import share_out, spread_draws
from densexplain_lsbp.ensemble.held_out import held_out_log_density
from densexplain_lsbp.ensemble.widen import widen
from densexplain_lsbp.record import tables
from densexplain_lsbp.settings import Settings
from densexplain_lsbp.sticks import Array, Draws
from densexplain_lsbp.vb.approximation import Approximation
from densexplain_lsbp.vb.ascent import ascend
from densexplain_lsbp.vb.forms import Form, lay_out
from densexplain_lsbp.vb.starts import cut_by, first_shares


@dataclass(frozen=True)
class Variational:
    settings: Settings
    design: Design
    seed: int

    def full_fits(self, components: int) -> list[Approximation]:
        """The full form, from each start."""
        form = Form(components, self.settings.priors(self.design))
        rng = np.random.default_rng([self.seed, 0])
        starts = first_shares(self.design, components, self.settings.starts, rng)
        return [self._ascend(form, shares) for shares in starts]

    def average(self, fits: list[Approximation]) -> tuple[Draws, tables.Variables, dict[str, Any]]:
        """The forecast's draws, given the fits of the full form, and what the record says of them."""
        variables, combination = tables.variational_variables(fits), self.settings.combination()
        components, total = len(fits[0].laws.rates), self.settings.draws
        if combination == "best":
            fits = [max(fits, key=lambda fit: fit.elbo[-1])]
        forms, counts = {stacking.FULL: [self._finish(fit) for fit in fits]}, [total]
        if combination == "stack" and components > 1:
            design, shares = self.design, []
            full = Form(components, self.settings.priors(design))
            for name, lean in constants.LEAN_FORMS.items():
                form = stacking.lean_form(lean, full, self.settings.rate_of_y(design), design)
                start = cut_by(lean.start, design, form.components)
                forms[name] = [self._finish(self._ascend(form, start))]
                shares.append(lean.share if design.dated else lean.undated_share)
            scores = np.array([_held_out(each) for each in forms.values()])
            weights = stacking.stack_weights(scores, shares, overlap=design.overlap, ages=design.ages)
            counts = share_out(total, weights)
            variables |= tables.stack_variables(forms, weights, counts, scores - np.log(self.design.y_spread))
        each = [*share_out(counts[0], np.full(len(fits), 1 / len(fits))), *counts[1:]]
        draws, places = spread_draws([fit for some in forms.values() for fit in some], each, self.seed)
        variables["place"] = ("forecast_draw", places)
        return self.design.in_user_units(draws), variables, {"starts_used": min(len(fits), counts[0])}

    def _ascend(self, form: Form, shares: Array) -> Approximation:
        settings = self.settings
        problem = lay_out(form, self.design, meanfield=settings.method == "vb-meanfield")
        return ascend(problem, shares, tolerance=settings.tolerance, max_iterations=settings.max_iterations)

    def _finish(self, fit: Approximation) -> Approximation:
        return fit if fit.problem.meanfield else widen(fit)  # the paper's posterior is left as it is


def _held_out(fits: list[Approximation]) -> Array:
    """Each row's held-out log density under the equal mixture of the fits."""
    return np.logaddexp.reduce([held_out_log_density(fit) for fit in fits]) - np.log(len(fits))
