"""Finished work on disk, filed under a digest of everything that went into it.

Each run appends to a file of its own, one line per record, so runs can share a folder. A line carries its
checksum; one that a kill cut short is passed over, and its work done again. Nothing is unpickled.
"""

import ast
import base64
import io
import json
import os
import uuid
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from densexplain.common.fingerprint import fingerprint
from densexplain.common.labels import VERSION
from densexplain.common.messages import Setting, setting

Record = dict[str, Any]

_SUFFIX = ".records"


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
        for file in sorted(folder.glob(f"*{_SUFFIX}")):
            for line in file.read_bytes().split(b"\n"):
                checksum, _, entry = line.partition(b" ")
                if checksum == _checksum(entry):
                    key, _, record = entry.partition(b" ")
                    self._stored[key.decode()] = record

    @staticmethod
    def key(*inputs: Any) -> str:
        """The key for work that depends on `inputs`, and on nothing else but this release."""
        try:
            return fingerprint(VERSION, *inputs)
        except Exception as error:
            raise TypeError(
                f"A checkpoint cannot tell whether this model or its settings have changed ({error}). Keep "
                "open files, locks and connections out of them, or run without " + setting("checkpoint") + "."
            ) from error

    def get(self, key: str) -> Record | None:
        record = self._stored.get(key)
        return None if record is None else json.loads(record, object_hook=_decode)

    def put(self, key: str, record: Record) -> None:
        entry = f"{key} {json.dumps(record, default=_encode)}".encode()
        with self._file.open("ab") as file:
            file.write(_checksum(entry) + b" " + entry + b"\n")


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
