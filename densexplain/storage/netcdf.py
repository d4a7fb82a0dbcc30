"""A dataset as a NetCDF-4 group, written straight to HDF5.

xarray's own writer looks every dimension up again for each variable. It takes five times as long over a
briefing's files, which would add a quarter to the whole job. The encoding is still xarray's, and so is the
reading.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import h5py
import numpy as np
import xarray as xr
from xarray import conventions

_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable.{:10}"


def write_group(file: h5py.File, name: str, dataset: xr.Dataset) -> None:
    group = file if name == "/" else file.create_group(name, track_order=True)
    variables, attrs = conventions.cf_encoder(
        *conventions.encode_dataset_coordinates(dataset.drop_encoding())
    )
    for each in (*variables, *dataset.dims):
        if not isinstance(each, str) or not each or "/" in each:
            raise ValueError(f"{each!r} cannot name a variable or a dimension.")
    axes = {dim for dim in dataset.dims if dim in variables and variables[dim].dims == (dim,)}
    # A variable may have a dimension's name without being its coordinate.
    stored = {
        key: _write(
            group, f"_nc4_non_coord_{key}" if key in dataset.dims and key not in axes else str(key), variable
        )
        for key, variable in variables.items()
    }
    scales: dict[Hashable, h5py.Dataset] = {}
    for dim, size in dataset.sizes.items():
        scales[dim] = stored[dim] if dim in axes else group.create_dataset(dim, (size,), ">f4")
        scales[dim].make_scale(dim if dim in axes else _NO_VARIABLE.format(size))
    for key, variable in variables.items():
        for axis, dim in enumerate(() if key in axes else variable.dims):
            stored[key].dims[axis].attach_scale(scales[dim])
    _set_attrs(group, attrs)


def _write(group: h5py.Group, name: str, variable: xr.Variable) -> h5py.Dataset:
    values, options = variable.to_numpy(), {}
    if values.dtype.kind in "OUT":
        values = values.astype(object)
        if not all(isinstance(text, str) for text in values.flat):
            raise TypeError(f"{name!r} holds other objects.")
        options = {"dtype": h5py.string_dtype()}
    elif values.dtype.kind not in "fiuS":
        raise TypeError(f"{name!r} holds {values.dtype} values.")
    elif values.ndim and values.size:
        options = {"fletcher32": True}  # a checksum turns a damaged number into an error on loading
    written = group.create_dataset(name, data=values, track_order=True, **options)
    _set_attrs(written, variable.attrs)
    return written


def _set_attrs(owner: Any, attrs: Mapping[Any, Any]) -> None:
    for name, value in attrs.items():
        array = np.asarray(value)
        if not isinstance(name, str) or array.dtype.kind not in "fiuUS" or array.ndim > 1:
            raise TypeError(f"The attribute {name!r} is {value!r}.")
        if array.dtype.kind == "U":
            owner.attrs.create(name, array.astype(object), dtype=h5py.string_dtype())
        else:
            owner.attrs[name] = array.reshape(-1) if name == "_FillValue" else value
