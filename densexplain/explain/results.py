"""What the caller gets back: a labelled dataset, and each warning once."""

import contextlib
import inspect
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from densexplain.common.labels import as_periods, encode_index, result_attrs
from densexplain.explain.outputs import Outputs
from densexplain.protocols import Array
from densexplain.toolkit.alerts import AccuracyWarning


def labelled(
    variables: Mapping[str, tuple[Sequence[str], Array]],
    forecaster: Any,
    index: pd.Index,
    outputs: Outputs,
    *,
    kind: str,
    coords: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    **attrs: Any,
) -> xr.Dataset:
    """A result. Each variable comes with its leading dimensions; the last is that of the outputs."""
    rows, index_attrs = encode_index(index)
    labels: dict[str, Any] = {"row": rows} | outputs.coords() | dict(coords or {})
    labels |= target_periods(forecaster, index, "target_period")
    return xr.Dataset(
        {name: ((*dims, outputs.dim), values) for name, (dims, values) in variables.items()},
        coords=labels,
        attrs=result_attrs(
            kind,
            outputs.settings() | dict(settings or {}),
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


@contextlib.contextmanager
def warning_once() -> Iterator[None]:
    """Pass on one of each warning that the many batches of a call raise."""
    raised: dict[tuple[type[Warning], str], str] = {}

    def note(message: Warning | str, category: type[Warning], *_: Any) -> None:
        # Messages that count rows differ by batch. An estimated error is worth hearing at each size.
        text = str(message)
        raised.setdefault((category, text if category is AccuracyWarning else re.sub(r"\d+", "", text)), text)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            warnings.showwarning = note  # type: ignore[assignment]
            yield
    finally:
        for (category, _), text in raised.items():
            warnings.warn(text, category, stacklevel=_levels_to_caller())


def _levels_to_caller() -> int:
    """The `stacklevel` of the first frame outside this package, which is the line that the user wrote."""
    inside = (str(Path(__file__).parents[1]), contextlib.__file__)
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(inside):
        frame, level = frame.f_back, level + 1
    return level
