"""Finished work on disk, filed under a digest of everything that went into it.

Each run appends to a file of its own, one line per record, so runs can share a folder. A line carries its
checksum; one that a kill cut short is passed over, and its work done again. Nothing is unpickled.
"""

import ast
import base64
import functools
import io
import json
import os
import uuid
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from densexplain.common.fingerprint import fingerprint
from densexplain.common.messages import Setting, setting
from densexplain.refit.code_digest import code_digest
from densexplain.toolkit.alerts import DataWarning, warn
from densexplain.toolkit.atomic import naming_the_path

Record = dict[str, Any]

_SUFFIX = ".records"


class Key(NamedTuple):
    """A digest of some work's data and settings, and the modules whose code does the work."""

    work: str
    modules: frozenset[str]


class Checkpoint:
    """A folder of records: dicts of what JSON can hold, arrays, and the settings that messages name."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        folder = Path(folder)
        if folder.exists() and not folder.is_dir():
            raise NotADirectoryError(setting("checkpoint", str(folder)) + " is a file. Give a folder.")
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise PermissionError(f"Cannot write to the checkpoint folder {folder}. Choose another.")
        self._file = folder / f"{uuid.uuid4().hex}{_SUFFIX}"
        self._stored: dict[str, bytes] = {}
        self._code, self._has_warned = functools.cache(code_digest), False
        for file in sorted(folder.glob(f"*{_SUFFIX}")):
            for line in file.read_bytes().split(b"\n"):
                checksum, _, entry = line.partition(b" ")
                if checksum == _checksum(entry):
                    key, _, record = entry.partition(b" ")
                    self._stored[key.decode()] = record

    @staticmethod
    def key(*inputs: Any) -> Key:
        """The key for work that depends on `inputs` alone. One of them may be the key of a shared part."""
        modules = {__name__}.union(*(each.modules for each in inputs if isinstance(each, Key)))
        parts = [each.work if isinstance(each, Key) else each for each in inputs]
        try:
            return Key(fingerprint(*parts, modules=modules), frozenset(modules))
        except Exception as error:
            raise TypeError(
                f"A checkpoint cannot tell whether this model or its settings have changed ({error}). Keep "
                "open files, locks and connections out of them, or run without " + setting("checkpoint") + "."
            ) from error

    def find(self, keys: list[Key]) -> dict[int, Record]:
        """The stored records by their key's position. Warns of those that other code made, and skips them."""
        stored = {position: self._stored.get(self._name(key)) for position, key in enumerate(keys)}
        found = {at: json.loads(record, object_hook=_decode) for at, record in stored.items() if record}
        done = {name.partition(".")[0] for name in self._stored}
        outdated = sum(key.work in done for position, key in enumerate(keys) if position not in found)
        # The first two releases named a record by one digest of everything, their own version included.
        if not found and not any("." in name for name in self._stored):
            outdated = len(self._stored)
        if outdated and not self._has_warned:
            self._has_warned = True
            warn(
                f"The checkpoint {self._file.parent} holds {outdated} of its fits from other code: the "
                "model, a library that it uses or densexplain has changed. They are kept, but not used.",
                DataWarning,
            )
        return found

    def put(self, key: Key, record: Record) -> None:
        entry = f"{self._name(key)} {json.dumps(record, default=_encode)}".encode()
        with naming_the_path(self._file), self._file.open("ab") as file:
            file.write(_checksum(entry) + b" " + entry + b"\n")

    def _name(self, key: Key) -> str:
        return f"{key.work}.{self._code(key.modules)}"


def _checksum(entry: bytes) -> bytes:
    return b"%08x" % zlib.crc32(entry)


def _encode(value: np.ndarray | np.generic | Setting) -> Any:
    if isinstance(value, Setting):
        shown = "..." if value.value is ... else repr(value.value)
        try:
            ast.literal_eval(shown)
        except (ValueError, SyntaxError):
            return str(value)
        return {"__setting__": [value.name, shown, value.owner]}
    if isinstance(value, np.generic):
        return value.item()
    buffer = io.BytesIO()
    np.save(buffer, value.astype(str) if value.dtype.hasobject else value, allow_pickle=False)
    return {"__npy__": base64.b64encode(buffer.getvalue()).decode()}


def _decode(entry: dict[str, Any]) -> Any:
    if "__setting__" in entry:
        name, shown, owner = entry["__setting__"]
        return Setting(name, ast.literal_eval(shown), owner)
    if "__npy__" not in entry:
        return entry
    return np.load(io.BytesIO(base64.b64decode(entry["__npy__"])), allow_pickle=False)
