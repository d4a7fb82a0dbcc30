import inspect

import pytest

import densexplain as dx
from densexplain.host.registry import registry

QUICK = {"draws": 20, "burn_in": 50, "sweeps": 100, "thin": 2, "starts": 1, "chains": 1, "components": 3}
QUICK |= {"members": ["ar", "t-ar"], "lookback": 8}
NAMES = [name for name in registry().models if name != "chronos-2"]  # which needs a download
VARIANTS = [
    ("lsbp", "vb-meanfield"),
    ("lsbp", "mcmc"),
    ("lsbp", "gibbs"),
    ("lsbp-paper", "gibbs"),
    ("ar", "mcmc"),
    ("sv-ar", "mcmc"),
]


@pytest.mark.filterwarnings("ignore::densexplain.toolkit.ConvergenceWarning", "ignore:Some quantiles cross")
@pytest.mark.parametrize(("name", "method"), [(name, None) for name in NAMES] + VARIANTS)
def test_every_registered_model_passes_the_checks(name, method):
    known = inspect.signature(registry().models[name]).parameters
    settings = {key: value for key, value in QUICK.items() if key in known}
    skip = ["units"] if name == "lsbp-paper" else []  # the paper's prior is in the outcome's own units
    dx.testing.check_model(dx.model(name, **settings, **({"method": method} if method else {})), skip=skip)
