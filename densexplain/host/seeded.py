"""A model by name, with the seed of the run that fits it."""

import inspect
from collections.abc import Mapping
from typing import Any

from densexplain.host import named
from densexplain.host.adapt import as_model
from densexplain.host.registry import registry
from densexplain.protocols import DensityModel


def seeded_model(name: Any, settings: Mapping[str, Any], seed: int) -> DensityModel:
    """The model called `name`, with `seed` unless it takes none or its settings hold one.

    A model given as an object keeps the seed that it has.
    """
    if not isinstance(name, str):
        return as_model(name)
    try:
        takes_seed = "seed" in inspect.signature(registry().models[name]).parameters
    except (KeyError, ValueError):
        takes_seed = False
    return named.model(name, **{**({"seed": seed} if takes_seed else {}), **settings})
