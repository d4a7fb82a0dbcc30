"""What the caller gets back: a labelled dataset, and each warning once."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import pandas as pd
import xarray as xr

from densexplain.common.labels import as_periods, encode_index, result_attrs
from densexplain.explain.fills.margins import LimitCrossed
from densexplain.explain.payoffs.payoff import Payoff
from densexplain.protocols import Array
from densexplain.toolkit.alerts import AccuracyWarning, DataWarning, Raised, recorded_warnings, warn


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
            **index_attrs,
            **attrs,
        ),
    )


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
            # Messages that count rows differ by batch. An estimated error is worth hearing at each size.
            distinct.setdefault(
                (category, text if category is AccuracyWarning else re.sub(r"\d+", "", text)), text
            )
        for (category, _), message in distinct.items():
            if category is not LimitCrossed:
                warn(message, category)
        if crossings := [text for category, text in raised if category is LimitCrossed]:
            warn(LimitCrossed.summary(crossings), DataWarning)
