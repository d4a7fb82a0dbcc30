"""The logit stick-breaking mixture of normal regressions (Rigon & Durante, 2021; Schröder, 2024)."""

from collections.abc import Callable

import xarray as xr

import densexplain as dx
from densexplain_lsbp.forecaster import KIND, LSBPForecaster
from densexplain_lsbp.model import LSBP, PaperLSBP

__all__ = ["LSBP", "LSBPForecaster"]


@dx.hookimpl
def densexplain_models() -> dict[str, Callable[..., LSBP]]:
    return {"lsbp": LSBP, "lsbp-paper": PaperLSBP}


@dx.hookimpl
def densexplain_load(kind: str, state: xr.Dataset) -> LSBPForecaster | None:
    return LSBPForecaster.from_dataset(state) if kind == KIND else None
