"""What the caller gets back: a labelled dataset, and each warning once."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.arguments import offers
from densexplain.common.labels import as_periods, encode_index, result_attrs
from densexplain.explain.fills.margins import LimitCrossed
from densexplain.explain.games.calls import as_of, varies_over
from densexplain.explain.payoffs.payoff import Payoff
from densexplain.protocols import Array
from densexplain.toolkit.alerts import AccuracyWarning, DataWarning, Raised, recorded_warnings, warn

_SIMULATED_ROWS = 64  # at a time


def labelled(
    variables: Mapping[str, tuple[Sequence[str], Array]],
    forecaster: Any,
    index: pd.Index,
    payoff: Payoff,
    *,
    kind: str,
    coords: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    **attrs: Any,
) -> xr.Dataset:
    """A result. Each variable comes with its leading dimensions; the last is that of the payoff."""
    rows, index_attrs = encode_index(index)
    labels: dict[str, Any] = {"row": rows} | payoff.coords() | dict(coords or {})
    labels |= target_periods(forecaster, index, "target_period")
    return xr.Dataset(
        {name: ((*dims, payoff.dim), values) for name, (dims, values) in variables.items()},
        coords=labels,
        attrs=result_attrs(
            kind,
            payoff.settings() | dict(settings or {}),
            horizon=_horizon(forecaster),
            target=getattr(forecaster, "outcome_label", None),
            first_step=getattr(forecaster, "outcome_first_step", None),
            **index_attrs,
            **attrs,
        ),
    )


def with_simulation(result: xr.Dataset, forecaster: Any, X: pd.DataFrame, payoff: Payoff) -> xr.Dataset:
    """The result with each forecast's `simulation_error`, if the forecaster simulates and can state it."""
    if payoff.dim == "score" or not offers(forecaster, "simulation_error"):
        return result
    payoff, size = payoff.paired(X.index), 1 if varies_over(forecaster, X.index) else _SIMULATED_ROWS
    parts: list[tuple[Any, slice]] = [
        (as_of(forecaster, X.index, start), slice(start, start + size)) for start in range(0, len(X), size)
    ]
    errors = [simulating.simulation_error(X.iloc[rows], payoff.take(rows)) for simulating, rows in parts]
    return result.assign(simulation_error=(("row", payoff.dim), np.vstack(errors)))


def as_grid(result: xr.Dataset, dim: str, labels: Mapping[str, Sequence[str]]) -> xr.Dataset:
    """The result with its last dimension, `dim`, laid out over several. The last of them changes fastest."""
    sizes = [len(own) for own in labels.values()]
    variables = {
        name: ((*values.dims[:-1], *labels), values.to_numpy().reshape(*values.shape[:-1], *sizes))
        for name, values in result.data_vars.items()
    }
    return result.drop_dims(dim).assign_coords(labels).assign(variables)


def target_periods(forecaster: Any, index: pd.Index, name: str) -> dict[str, Any]:
    """The coordinate of the periods being forecast, if the horizon and the frequency are known."""
    horizon = _horizon(forecaster)
    if horizon is None or as_periods(index) is None:
        return {}
    return {name: ("row", encode_index(index.shift(horizon))[0])}


def _horizon(forecaster: Any) -> int | None:
    horizon = getattr(forecaster, "horizon", None)
    return int(horizon) if isinstance(horizon, Integral) else None


@contextmanager
def warning_once() -> Iterator[None]:
    """Pass on one of each warning that the many batches of a call raise."""
    raised: Raised = []
    try:
        with recorded_warnings(empty_tallies=True) as raised:
            yield
    finally:
        distinct: dict[tuple[type[Warning], str], str] = {}
        for category, text in raised:
            # Messages that differ only in their numbers count as one, unless they estimate an error.
            distinct.setdefault(
                (category, text if category is AccuracyWarning else re.sub(r"\d+", "", text)), text
            )
        for (category, _), message in distinct.items():
            if category is not LimitCrossed:
                warn(message, category)
        if crossings := [text for category, text in raised if category is LimitCrossed]:
            warn(LimitCrossed.summary(crossings), DataWarning)
