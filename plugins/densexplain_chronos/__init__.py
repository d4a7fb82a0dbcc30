"""The pretrained forecaster Chronos-2. PyTorch and the weights load on first use."""

import xarray as xr

import densexplain as dx
from densexplain_chronos.model import NAME, Chronos2, Chronos2Forecaster


@dx.hookimpl
def densexplain_models() -> dict[str, type[Chronos2]]:
    return {NAME: Chronos2}


@dx.hookimpl
def densexplain_load(kind: str, state: xr.Dataset) -> Chronos2Forecaster | None:
    return Chronos2Forecaster.from_dataset(state) if kind == NAME else None
