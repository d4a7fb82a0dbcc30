"""A fit in a few readable lines."""

import json

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import densexplain as dx
from densexplain_lsbp.record import tables
from densexplain_lsbp.record.relabel import recognition_rows
from densexplain_lsbp.sticks import Draws, linear_index, reached, stick_weights

_METHODS = {
    "vb": "variational Bayes",
    "vb-meanfield": "mean-field variational Bayes",
    "mcmc": "Markov chain Monte Carlo",
    "gibbs": "Gibbs sampling",
}
_PRIORS = {"horseshoe": "horseshoe prior", "normal": "normal prior", "paper": "the paper's horseshoe"}


def typical_values(
    draws: Draws, counts: list[int] | None, order: NDArray[np.intp], data: "dx.toolkit.TrainingData"
) -> tables.Variables:
    """Averages over the training rows: of the whole forecast, and of each component of each form.

    A component has its share of the whole forecast, and its mean and standard deviation where it has weight.
    `counts` are a stack's draws by form. `order` renumbers the components of the first draws, which come from
    several starts or chains.
    """
    X = data.X[recognition_rows(len(data.y))]
    # (rows, components, draws): with the draws innermost, numpy's loops are long.
    logits, means = (linear_index(part.swapaxes(0, 1), X) for part in (draws.gates, draws.kernels))
    weights = np.maximum(stick_weights(logits, axis=1), 1e-300) / len(draws.scales)
    shares, weighted = weights.mean(axis=0).T, weights * means
    centres = weighted.sum(axis=(1, 2))
    means -= centres[:, None, None]
    variances = np.einsum("tcd,tcd,tcd->t", weights, means, means) + np.tensordot(weights, draws.scales.T**2)

    by_draw = np.where(reached(draws), [shares, weighted.mean(axis=0).T, shares * draws.scales], 0)
    by_draw[:, : len(order)] = np.take_along_axis(by_draw[:, : len(order)], order[None], axis=2)
    forms = np.split(by_draw, np.cumsum(counts)[:-1] if counts else [], axis=1)
    weight, mean, scale = np.stack([form.sum(axis=1) for form in forms], axis=1)
    weight[weight == 0] = np.nan  # components that a form lacks
    found = {"typical_weight": weight, "typical_mean": mean / weight, "typical_scale": scale / weight}
    return {
        name: (("form", "component"), values) if counts else ("component", values[0])
        for name, values in found.items()
    } | {"whole_mean": centres.mean(), "whole_scale": np.sqrt(variances).mean()}


def describe(record: xr.Dataset, draws: int, predictors: int, horizon: int) -> str:
    settings = json.loads(record.attrs["settings"])
    components = _count(record.sizes["component"], "normal regression")
    model = f"Logit stick-breaking mixture of {components}"
    if "form" in record:
        model = f"Blend of {record.sizes['form']} logit stick-breaking mixtures of up to {components}"
    chosen = " (chosen by the ELBO)" if "candidate_elbo" in record else ""
    problem = tables.problem(record)
    gates, kernels = _PRIORS[settings["gate_prior"]], _PRIORS[settings["kernel_prior"]]
    lines = [
        f"{model}{chosen}, by {_METHODS[settings['method']]}",
        f"{record.attrs['rows']} rows, {_count(predictors, 'predictor')}, horizon {horizon}; "
        f"{gates} on the gates, {kernels} on the kernels.",
        _effort(record, draws),
        "Converged." if problem is None else f"DID NOT CONVERGE. {problem}",
    ]
    return "\n".join(lines + _components(record))


def _components(record: xr.Dataset) -> list[str]:
    """A line for each component of each form, and one for the forecast that they add up to."""
    typical = [np.atleast_2d(record[f"typical_{name}"]) for name in ("weight", "mean", "scale")]
    by_form = "form" in record["typical_weight"].dims
    forms = [f"{name:15}" for name in record["form"].to_numpy()] if by_form else [""]
    head = f"{'form':15}" if by_form else ""
    # A stack that was saved in state version 1 or 2 holds the figures of its full form alone.
    note = "   (of the full form alone)" if "form" in record and not by_form else ""
    lines = [f"{head}component   weight       mean    std dev{note}"]
    for form, *values in zip(forms, *typical, strict=True):
        for c, (weight, mean, scale) in enumerate(zip(*values, strict=True), 1):
            if not np.isnan(weight):
                lines.append(f"{form}{c:9} {weight:8.1%} {mean:10.3g} {scale:10.3g}")
    if "whole_mean" in record:
        name = f"{'the whole forecast':24}" if by_form else f"{'all':>9}"
        mean, scale = float(record["whole_mean"]), float(record["whole_scale"])
        lines.append(f"{name} {1:8.1%} {mean:10.3g} {scale:10.3g}")
    return lines


def _effort(record: xr.Dataset, draws: int) -> str:
    table = tables.diagnostics(record)
    if "r_hat" in table:
        return (
            f"Averages {draws} of the {record.sizes['chain'] * record.sizes['draw']} draws kept from "
            f"{_count(record.sizes['chain'], 'chain')}. Largest R-hat {table['r_hat'].max():.3f}, "
            f"smallest effective sample size {table['effective_size'].min():.0f}."
        )
    if (stack := tables.stack(record)) is not None:
        sources = ", ".join(f"{count} from {name!r}" for name, count in stack["draws"].items())
        return f"Averages {_count(draws, 'draw')} of a stack: {sources}."
    starts = _count(len(table), "start")
    return (
        f"Averages {_count(draws, 'draw')} from {record.attrs['starts_used']} of {starts}. "
        f"Best ELBO {table['elbo'].max():.2f}, at most {_count(table['iterations'].max(), 'iteration')}."
    )


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
