"""Saving results and forecasters as NetCDF, and loading them again.

A file's root group holds the object, and two attributes that say what it is: `densexplain_format`, the
format version, and `densexplain_content`. A pool or a copula keeps each member in a group of its own.
"""

import io
import os
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from densexplain.common.arguments import offers
from densexplain.common.labels import VERSION
from densexplain.host.pool import Pool
from densexplain.host.registry import registry
from densexplain.storage.netcdf import write_group
from densexplain.storage.paths import BUILDERS, STATE_VERSION, taken_apart
from densexplain.toolkit.atomic import atomic_path

FORMAT_VERSION = 1

_FORMAT, _CONTENT, _WRITER = "densexplain_format", "densexplain_content", "densexplain_writer"
_METHODS = {"forecaster": "predict_density", "paths": "predict_paths"}  # of what a plugin saves and loads
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def save(obj: Any, path: str | os.PathLike[str]) -> None:
    """Write a result, a fitted forecaster, paths or an outcome to a file that every later release can load.

    The file is NetCDF, and nothing is pickled. An existing file is replaced only once the new one is
    complete.

    Example:
        >>> X = pd.DataFrame({"a": np.arange(30.0)})
        >>> dx.save(dx.model("ar").fit(X, np.sin(X["a"])), "fit.nc")
    """
    if isinstance(obj, str | os.PathLike):
        raise TypeError("save takes the object first and the path second: save(result, path).")
    groups = _groups(obj, "/")
    image = io.BytesIO()  # HDF5 does not recover from a full disk, so it writes to memory
    with h5py.File(image, "w", track_order=True) as file:
        for group, dataset in groups.items():
            try:
                write_group(file, group, dataset)
            except (TypeError, ValueError) as error:
                raise ValueError(
                    f"Cannot save to {path}: NetCDF holds numbers, text and timestamps only. {error}"
                ) from error
    with atomic_path(Path(path).expanduser()) as scratch:
        scratch.write_bytes(image.getbuffer())


def load(path: str | os.PathLike[str]) -> Any:
    """What `save` wrote to `path`. The file is read whole, and closed.

    Example:
        >>> X = pd.DataFrame({"a": np.arange(30.0)})
        >>> dx.save(dx.model("ar").fit(X, np.sin(X["a"]), horizon=4), "fit.nc")
        >>> dx.load("fit.nc").horizon
        4
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"Cannot load {path}: there is no such file.")
    with path.open("rb") as file:
        start = file.read(len(_HDF5_SIGNATURE))
    if not _HDF5_SIGNATURE.startswith(start):
        raise ValueError(f"{path} was not written by densexplain.save. For a table of data, use read_table.")
    return _rebuild(path, "/")


def _groups(obj: Any, group: str) -> dict[str, xr.Dataset]:
    members: dict[str, xr.Dataset] = {}
    if isinstance(obj, xr.Dataset):
        content, dataset = "result", obj
    elif isinstance(obj, Pool):
        content, dataset = "pool", xr.Dataset({"weight": ("member", np.asarray(obj.weights, dtype=float))})
        dataset = dataset if obj.names is None else dataset.assign_coords(member=list(obj.names))
        for position, member in enumerate(obj.forecasters):
            members |= _groups(member, f"{group}member_{position}/")
    elif (parts := taken_apart(obj)) is not None:
        content, dataset, own = parts
        for position, member in enumerate(own):
            members |= _groups(member, f"{group}member_{position}/")
    elif (able := [name for name in _METHODS if hasattr(obj, _METHODS[name])]) and offers(obj, "to_dataset"):
        content, dataset = able[0], obj.to_dataset()
        if not isinstance(dataset, xr.Dataset) or not isinstance(dataset.attrs.get("kind"), str):
            raise TypeError(
                f'{type(obj).__name__}.to_dataset must return an xarray.Dataset with attrs["kind"], the '
                "name that its plugin's densexplain_load hook knows."
            )
    else:
        raise TypeError(
            f"Cannot save a {type(obj).__name__}. save takes a result (an xarray.Dataset), or a fitted "
            "forecaster that has a to_dataset method. Save another library's model with that library."
        )
    marks = {_FORMAT: FORMAT_VERSION, _CONTENT: content, _WRITER: VERSION}
    return {group: dataset.assign_attrs(marks)} | members


def _rebuild(path: Path, group: str) -> Any:
    try:
        dataset = xr.load_dataset(path, group=group, engine="h5netcdf", decode_timedelta=False)
    except (OSError, KeyError, RuntimeError, ValueError) as error:
        raise ValueError(
            f"{path} is cut off or damaged. Copy it again from where it came from, or save it anew."
        ) from error
    version, content, writer = (dataset.attrs.pop(name, None) for name in (_FORMAT, _CONTENT, _WRITER))
    if not isinstance(version, int | np.integer):
        raise ValueError(f"{path} was not written by densexplain.save. Open it with xarray.open_dataset.")
    if version > FORMAT_VERSION or content not in ("result", "pool", *_METHODS, *BUILDERS):
        raise ValueError(
            f"{path} has format {version}, from densexplain {writer}, and this release ({VERSION}) reads "
            f"up to format {FORMAT_VERSION}. Upgrade densexplain."
        )
    dataset = dataset.drop_encoding()
    dataset.attrs = {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in dataset.attrs.items()
    }
    if content == "result":
        return dataset
    if content == "pool":
        weights = dataset["weight"].to_numpy()
        pool = Pool([_rebuild(path, f"{group}member_{at}/") for at in range(len(weights))], weights=weights)
        pool.names = tuple(map(str, dataset["member"].to_numpy())) if "member" in dataset.coords else None
        return pool
    if content in BUILDERS:
        if dataset.attrs["state_version"] > STATE_VERSION:
            raise ValueError(
                f"{path} was saved by densexplain {writer}, in a newer form. Upgrade densexplain."
            )
        members = [_rebuild(path, f"{group}member_{at}/") for at in range(dataset.attrs["members"])]
        return BUILDERS[content](dataset, members)
    kind = dataset.attrs.get("kind")
    forecaster, failures = registry().ask("densexplain_load", _METHODS[content], kind=kind, state=dataset)
    if forecaster is not None:
        return forecaster
    if failures:
        plugin, failure = failures[-1]
        raise ValueError(f"Plugin {plugin!r} could not load {path}: {failure}") from failure
    raise ValueError(
        f"{path} holds a forecaster of kind {kind!r}, which no installed plugin knows. Install its plugin; "
        "`densexplain plugins` lists what loaded."
    )
