"""A fit in a few readable lines."""

import json

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import densexplain as dx
from densexplain_lsbp import records
from densexplain_lsbp.relabel import recognition_rows
from densexplain_lsbp.sticks import Draws, linear_index, stick_weights

_METHODS = {
    "vb": "variational Bayes",
    "vb-meanfield": "mean-field variational Bayes",
    "mcmc": "Gibbs sampling",
}


def component_variables(
    draws: Draws, order: NDArray[np.intp], data: "dx.toolkit.TrainingData"
) -> records.Variables:
    """Each component's average weight, and its mean and standard deviation where it has weight."""
    X = data.X[recognition_rows(len(data.y))]
    weights = np.maximum(stick_weights(linear_index(draws.gates, X)), 1e-300)
    sums = [(weights * value).mean(axis=0) for value in (1, linear_index(draws.kernels, X), draws.scales)]
    weight, mean, scale = (np.take_along_axis(each, order, axis=1).mean(axis=0) for each in sums)
    return {
        "typical_weight": ("component", weight),
        "typical_mean": ("component", mean / weight),
        "typical_scale": ("component", scale / weight),
    }


def describe(record: xr.Dataset, draws: int, predictors: int, horizon: int) -> str:
    settings = json.loads(record.attrs["settings"])
    components = _count(record.sizes["component"], "normal regression")
    chosen = " (chosen by the ELBO)" if "candidate_elbo" in record else ""
    problem = records.problem(record)
    lines = [
        f"Logit stick-breaking mixture of {components}{chosen}, by {_METHODS[settings['method']]}",
        f"{record.attrs['rows']} rows, {_count(predictors, 'predictor')}, horizon {horizon}; "
        f"{settings['gate_prior']} prior on the gates, {settings['kernel_prior']} prior on the kernels.",
        _effort(record, draws),
        "Converged." if problem is None else f"DID NOT CONVERGE. {problem}",
        f"component   weight       mean    std dev{'   (of the full form)' if 'form' in record else ''}",
    ]
    typical = zip(
        *(record[f"typical_{name}"].to_numpy() for name in ("weight", "mean", "scale")), strict=True
    )
    lines += [f"{c:9} {w:8.1%} {mean:10.3g} {scale:10.3g}" for c, (w, mean, scale) in enumerate(typical, 1)]
    return "\n".join(lines)


def _effort(record: xr.Dataset, draws: int) -> str:
    table = records.diagnostics(record)
    if "r_hat" in table:
        return (
            f"Averages {draws} of the {record.sizes['chain'] * record.sizes['draw']} draws kept from "
            f"{_count(record.sizes['chain'], 'chain')}. Largest R-hat {table['r_hat'].max():.3f}, "
            f"smallest effective sample size {table['effective_size'].min():.0f}."
        )
    source = f"{record.attrs['starts_used']} of {_count(len(table), 'start')}"
    if (stack := records.stack(record)) is not None:
        source = f"a stack ({', '.join(f'{name} {weight:.0%}' for name, weight in stack['weight'].items())})"
    return (
        f"Averages {_count(draws, 'draw')} from {source}. "
        f"Best ELBO {table['elbo'].max():.2f}, at most {_count(table['iterations'].max(), 'iteration')}."
    )


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
