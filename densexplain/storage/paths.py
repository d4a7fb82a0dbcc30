"""The saved form of copulas, conditioned paths, outcomes and their forecasters.

Each is a dataset and a list of members, which are saved in groups of their own. Every later release must read
what is written here.
"""

import json
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.arguments import offers
from densexplain.outcome import At, Average, Highest, Lowest, Outcome, Spell, Sum, Weighted
from densexplain.outcome.base import Comparison, Joined, Not
from densexplain.outcome.forecaster import OutcomeForecaster
from densexplain.paths.conditioning import ConditionedPaths
from densexplain.paths.copula.forecaster import CopulaPaths
from densexplain.paths.copula.margin import Margin
from densexplain.toolkit.saved_labels import labels_from_json, labels_to_json

STATE_VERSION = 1

_OUTCOMES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (At, Average, Sum, Lowest, Highest, Spell, Weighted, Comparison, Joined, Not)
}


def taken_apart(obj: Any) -> tuple[str, xr.Dataset, list[Any]] | None:
    """The name of what `obj` is, its own state and its members. None for anything else."""
    found: tuple[str, xr.Dataset, list[Any]]
    if isinstance(obj, Outcome):
        found = "outcome", xr.Dataset(attrs={"outcome": json.dumps(_plain(obj))}), []
    elif isinstance(obj, OutcomeForecaster) and not obj.bundled:
        found = "outcome of paths", xr.Dataset(), [obj.outcomes[0], obj.paths]
    elif isinstance(obj, ConditionedPaths):
        attrs = {"known": labels_to_json(obj.known.items()), "extrapolate": int(obj.extrapolate)}
        found = "conditioned paths", xr.Dataset(attrs=attrs), [obj.base]
    elif isinstance(obj, CopulaPaths):
        found = "copula", _copula_state(obj), [margin.forecaster for margin in obj.margins]
    else:
        return None
    content, state, members = found
    return content, state.assign_attrs(state_version=STATE_VERSION, members=len(members)), members


def _copula_state(paths: CopulaPaths) -> xr.Dataset:
    variables = {
        "correlation": (("margin", "other_margin"), paths.correlation.to_numpy()),
        "past_scores": (("origin", "margin"), paths.past_scores),
        "noise": (("draw", "margin"), paths.noise),
    }
    if offers(paths, "posterior_draws"):
        variables["pairing"] = (("margin", "posterior_draw"), paths.pairing())
    attrs = {
        "margins": labels_to_json((one.series, one.step, one.seasons) for one in paths.margins),
        "delays": labels_to_json(paths.delays.items()),
        "known": labels_to_json(paths.known.items()),
        "shrinkage": paths.shrinkage,
        "seed": paths.seed,
    }
    return xr.Dataset(variables, attrs=attrs)


def _copula(state: xr.Dataset, members: list[Any]) -> CopulaPaths:
    described, delays, known = (_labels(state, name) for name in ("margins", "delays", "known"))
    margins = tuple(Margin(member, *rest) for member, rest in zip(members, described, strict=True))
    cells = pd.MultiIndex.from_tuples([margin.cell for margin in margins], names=["series", "step"])
    pairing = state["pairing"].to_numpy() if "pairing" in state else np.empty((len(margins), 0))
    return CopulaPaths(
        margins,
        pd.DataFrame(state["correlation"].to_numpy(), cells, cells),
        state.attrs["shrinkage"],
        state["past_scores"].to_numpy(),
        state["noise"].to_numpy(),
        state.attrs["seed"],
        partial(np.array, pairing, dtype=np.intp),
        dict(delays),
        dict(known),
    )


def _labels(state: xr.Dataset, name: str) -> Any:
    return labels_from_json(state.attrs[name])


def _plain(value: Any) -> Any:
    """An outcome as nested dicts and lists. All else in it is a label or a number."""
    if isinstance(value, Outcome):
        if _OUTCOMES.get(type(value).__name__) is not type(value):
            raise TypeError(
                f"Cannot save the outcome {value.label!r}, because it runs code of your own. Build it from "
                f"the other outcomes in dx.outcome, or save the paths alone."
            )
        return {"outcome": type(value).__name__} | {
            field.name: _plain(getattr(value, field.name)) for field in fields(value)
        }
    if isinstance(value, tuple):
        return [_plain(part) for part in value]
    return json.loads(labels_to_json([value]))[0]


def _from_plain(value: Any) -> Any:
    if isinstance(value, dict) and "outcome" in value:
        parts = {name: _from_plain(part) for name, part in value.items() if name != "outcome"}
        return _OUTCOMES[value["outcome"]](**parts)
    if isinstance(value, list):
        return tuple(_from_plain(part) for part in value)
    return labels_from_json(json.dumps([value]))[0]


BUILDERS: dict[str, Callable[[xr.Dataset, list[Any]], Any]] = {
    "outcome": lambda state, _: _from_plain(json.loads(state.attrs["outcome"])),
    "outcome of paths": lambda _, members: members[0].of(members[1]),
    "conditioned paths": lambda state, members: ConditionedPaths(
        members[0], dict(_labels(state, "known")), bool(state.attrs["extrapolate"])
    ),
    "copula": _copula,
}
