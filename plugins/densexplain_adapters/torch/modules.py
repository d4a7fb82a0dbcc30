"""A torch module that maps a tensor of (rows, columns) to a distribution."""

import copy
import math
import threading
import warnings
from functools import partial
from typing import Any

import pandas as pd

import densexplain as dx
from densexplain_adapters.forecaster import Adapted, Part, Reader, Refitted
from densexplain_adapters.torch import laws

_HELD_OUT_SHARE = 0.2
_MOST_STEPS = 2000
_PATIENCE = 100
# A module's mode and torch's random state are shared between threads.
_LOCK = threading.RLock()


def as_forecaster(module: Any) -> Adapted:
    """The raw value that passes from the module to the law is torch's own distribution, not a matrix."""
    reader = Reader(partial(_forecast, module), laws.as_density)
    return Adapted(module, (Part(module, reader),), reader.law)


def as_model(module: Any) -> Refitted:
    if not any(parameter.requires_grad for parameter in module.parameters()):
        raise TypeError(f"This {type(module).__name__} has no parameters to train.")
    return Refitted(module, _refit)


def _forecast(module: Any, table: pd.DataFrame) -> Any:
    import torch

    inputs = _tensor(module, dx.toolkit.predictor_matrix(table, table.columns))
    with _LOCK, torch.no_grad():
        modes = [(each, each.training) for each in module.modules()]
        try:
            return _law(module.eval(), inputs)
        finally:
            for each, mode in modes:
                each.training = mode


def _refit(template: Any, table: pd.DataFrame, y: pd.Series, horizon: int) -> Adapted:
    """A copy with new weights, since the template's may have seen the future."""
    import torch

    with _LOCK, torch.random.fork_rng(devices=[]), torch.enable_grad():
        torch.default_generator.manual_seed(0)
        module = copy.deepcopy(template)
        for layer in reversed(list(module.modules())):  # a module's own way to start overrides its layers'
            if hasattr(layer, "reset_parameters") and all(each.requires_grad for each in layer.parameters()):
                layer.reset_parameters()
        predictors = dx.toolkit.predictor_matrix(table, table.columns)
        _train(module, _tensor(module, predictors), _tensor(module, y.to_numpy()))
    return as_forecaster(module.eval())


def _train(module: Any, inputs: Any, y: Any) -> None:
    """Maximum likelihood, keeping the weights that did best on the latest rows."""
    import torch

    split = len(y) - math.ceil(_HELD_OUT_SHARE * len(y))
    if split < 2:
        raise ValueError(f"{len(y)} rows are too few to train a module, and hold some out. Start later.")

    def loss(rows: slice) -> Any:
        law = _law(module, inputs[rows])
        laws.require_one_outcome(law)
        return -law.log_prob(y[rows].reshape(*law.batch_shape, *law.event_shape)).mean()

    # Rprop finds its own step for each weight, so there is no learning rate to suit to the data.
    optimiser = torch.optim.Rprop(module.parameters(), step_sizes=(1e-6, 0.5))
    least, best_step, best = math.inf, 0, None
    for step in range(_MOST_STEPS):
        module.eval()
        with torch.no_grad():
            held_out = float(loss(slice(split, None)))
        if held_out < least - 1e-5:
            least, best_step, best = held_out, step, copy.deepcopy(module.state_dict())
        if step - best_step >= _PATIENCE:
            break
        module.train().zero_grad()
        loss(slice(split)).backward()
        if not all(each.grad is None or each.grad.isfinite().all() for each in module.parameters()):
            best = best if best_step else None
            break
        optimiser.step()
    else:
        warnings.warn(
            f"The module was still improving after {_MOST_STEPS} steps. Scale X and y to about 1.",
            dx.toolkit.ConvergenceWarning,
            stacklevel=2,
        )
    if best is None:
        raise ValueError("The module's likelihood is not finite on these data. Scale X and y to about 1.")
    module.load_state_dict(best)


def _tensor(module: Any, values: Any) -> Any:
    import torch

    like = next(
        (each for each in (*module.parameters(), *module.buffers()) if each.is_floating_point()), None
    )
    return torch.tensor(values).to(torch.get_default_dtype() if like is None else like)


def _law(module: Any, inputs: Any) -> Any:
    try:
        law = module(inputs)
    except RuntimeError as error:
        if "shapes cannot be multiplied" not in str(error):
            raise
        raise ValueError(
            f"X has {inputs.shape[1]} columns, which this {type(module).__name__} cannot take: {error}. A "
            "module keeps no names, so pass exactly its columns, in the order of the fit."
        ) from error
    if not laws.is_torch_law(law):
        raise TypeError(
            f"This {type(module).__name__} returns a {type(law).__name__}, and a distribution is needed. Let "
            "its forward return one of torch.distributions, or pass a function from X to one."
        )
    return law
