"""The options that all explainers share."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal

import numpy as np

from densexplain.common.messages import setting
from densexplain.explain.fills.dependence import Blocks, CausalOrder, Dependence, checked_dependence
from densexplain.explain.games.draws import check_band
from densexplain.toolkit.inputs import resolve_seed

Method = Literal["auto", "exact", "sampling"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """Checked, and in a plain form: the fields are also keywords of every explainer."""

    method: Method = "auto"
    budget: int | None = None
    precision: float | None = None
    interactions: bool = False
    band: float | None = None
    batch_size: int | None = None
    seed: int = 0
    dependence: Dependence = "independent"
    causal_order: Blocks | None = None

    @classmethod
    def checked(
        cls,
        *,
        method: Method,
        budget: int | None,
        precision: float | None,
        interactions: bool,
        band: float | None,
        batch_size: int | None,
        seed: int | np.random.Generator | None,
        dependence: Dependence,
        causal_order: CausalOrder | None,
    ) -> "Options":
        """From an explainer's arguments. None has a default, so none can be forgotten."""
        return cls(
            method=method,
            budget=budget,
            precision=precision,
            interactions=interactions,
            band=band,
            batch_size=batch_size,
            seed=resolve_seed(seed),
            dependence=dependence,
            causal_order=checked_dependence(dependence, causal_order),
        )

    def __post_init__(self) -> None:
        if self.method not in ("auto", "exact", "sampling"):
            raise ValueError(
                setting("method", self.method)
                + ' is unknown: the method must be "auto", "exact" or "sampling".'
            )
        for name in ("budget", "batch_size"):
            value = getattr(self, name)
            whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
            if value is not None and not (whole and value >= 1):
                raise ValueError(setting(name, value) + " counts model rows: give a positive whole number.")
            object.__setattr__(self, name, None if value is None else int(value))
        if self.precision is not None and not (
            isinstance(self.precision, Real) and 0 < self.precision < math.inf
        ):
            raise ValueError(setting("precision", self.precision) + " must be a standard error, above 0.")
        if self.interactions not in (True, False):
            raise ValueError(setting("interactions", self.interactions) + " must be True or False.")
        if self.interactions and self.method == "sampling":
            raise ValueError(
                "Interactions need every coalition. Use "
                + setting("method", "exact")
                + ", or leave them out."
            )
        check_band(self.band)
        object.__setattr__(self, "seed", resolve_seed(self.seed))
        object.__setattr__(self, "causal_order", checked_dependence(self.dependence, self.causal_order))
