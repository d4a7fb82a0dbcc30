"""How a fit went: as variables of a Dataset, which is saved with the draws, and as tables read from it."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import densexplain as dx
from densexplain_lsbp.mcmc.diagnostics import monitored_quantities
from densexplain_lsbp.sticks import Array, Draws
from densexplain_lsbp.vb.approximation import Approximation

Variables = dict[str, Any]

SMALLEST_EFFECTIVE_SIZE = 100


def variational_variables(fits: list[Approximation]) -> Variables:
    elbo = np.full((len(fits), max(len(fit.elbo) for fit in fits)), np.nan)
    for trace, fit in zip(elbo, fits, strict=True):
        trace[: len(fit.elbo)] = fit.elbo
    settled = np.array([fit.converged for fit in fits], dtype=np.int8)
    return {"elbo": (("start", "iteration"), elbo), "settled": ("start", settled)}


def stack_variables(
    forms: dict[str, list[Approximation]], weights: Array, draws: list[int], scores: Array
) -> Variables:
    settled = [all(fit.converged for fit in fits) for fits in forms.values()]
    return {
        "form": ("form", list(forms)),
        "form_weight": ("form", weights),
        "form_draws": ("form", draws),
        "form_score": ("form", scores.mean(axis=1)),
        "form_settled": ("form", np.array(settled, dtype=np.int8)),
    }


def chain_variables(kept: Draws, chains: int, data: "dx.toolkit.TrainingData") -> Variables:
    quantities = monitored_quantities(kept, data)
    values = np.reshape(list(quantities.values()), (len(quantities), chains, -1))
    return draw_variables(kept, chains) | {
        "quantity": ("quantity", list(quantities)),
        "monitored": (("chain", "draw", "quantity"), values.transpose(1, 2, 0)),
        "r_hat": ("quantity", [dx.toolkit.r_hat(each) for each in values]),
        "effective_size": ("quantity", [dx.toolkit.effective_size(each) for each in values]),
    }


def draw_variables(draws: Draws, chains: int) -> Variables:
    gates, kernels, scales = (part.reshape(chains, len(part) // chains, *part.shape[1:]) for part in draws)
    return {
        "gate": (("chain", "draw", "stick", "coefficient"), gates),
        "kernel": (("chain", "draw", "component", "coefficient"), kernels),
        "scale": (("chain", "draw", "component"), scales),
    }


def selection_variables(candidates: dict[int, list[Approximation]]) -> Variables:
    return {
        "candidate": ("candidate", list(candidates)),
        "candidate_elbo": ("candidate", [best_elbo(fits) for fits in candidates.values()]),
    }


def best_elbo(fits: list[Approximation]) -> float:
    return max(float(fit.elbo[-1]) for fit in fits)


def diagnostics(record: xr.Dataset) -> pd.DataFrame:
    if "r_hat" in record:
        return record[["r_hat", "effective_size"]].to_dataframe()
    elbo = pd.DataFrame(record["elbo"].to_numpy()).rename_axis("start")
    final, settled = elbo.ffill(axis=1).iloc[:, -1], record["settled"].to_numpy() == 1
    return pd.DataFrame({"elbo": final, "iterations": elbo.count(axis=1), "converged": settled})


def selection(record: xr.Dataset) -> pd.DataFrame | None:
    if "candidate_elbo" not in record:
        return None
    elbo = record["candidate_elbo"].to_series().rename_axis("components")
    return pd.DataFrame({"elbo": elbo, "chosen": elbo.index == record.sizes["component"]})


def stack(record: xr.Dataset) -> pd.DataFrame | None:
    if "form" not in record:
        return None
    columns = {"weight": "weight", "draws": "draws", "held-out log score": "score", "converged": "settled"}
    table = pd.DataFrame({label: record[f"form_{name}"].to_series() for label, name in columns.items()})
    return table.astype({"converged": bool})


def problem(record: xr.Dataset) -> str | None:
    """Why the fit cannot be trusted, and what to do about it. None if it converged."""
    return _unmixed(record) if "r_hat" in record else _unsettled(record)


def _unsettled(record: xr.Dataset) -> str | None:
    # The stack's first form is the full one, whose starts are counted one by one.
    simpler = record["form_settled"].to_numpy()[1:].tolist() if "form" in record else []
    settled = [*record["settled"].to_numpy(), *simpler]
    if all(settled):
        return None
    return (
        f"The ELBO was still rising in {settled.count(0)} of {len(settled)} starts at the last iteration. "
        "Raise max_iterations, or use fewer components."
    )


def _unmixed(record: xr.Dataset) -> str | None:
    table = diagnostics(record)
    ratios, sizes, largest = table["r_hat"], table["effective_size"], dx.toolkit.LARGEST_R_HAT
    faults = []
    if not (ratios <= largest).all():
        faults.append(f"R-hat is {ratios.max():.3f} for {ratios.idxmax()!r} (above {largest})")
    if not (sizes >= SMALLEST_EFFECTIVE_SIZE).all():
        faults.append(
            f"the effective sample size is {sizes.min():.0f} for {sizes.idxmin()!r} "
            f"(below {SMALLEST_EFFECTIVE_SIZE})"
        )
    if not faults:
        return None
    if json.loads(record.attrs["settings"])["method"] == "gibbs":
        advice = (
            "The Gibbs sampler is slow to move a steep gate or to reorder the components. Raise sweeps and "
            'burn_in, say twentyfold, or use the model "lsbp" with method="mcmc", which mixes far faster.'
        )
    else:
        advice = (
            "Raise sweeps and burn_in, say fivefold; if that is not enough, use fewer components or "
            "predictors, or normal priors."
        )
    return f"The chains have not mixed: {' and '.join(faults)}. {advice}"
