"""A digest of all the code that some modules can run: their whole packages, and whatever those import."""

import functools
import hashlib
import importlib.machinery
import importlib.util
import os
import re
import sys
import time
import types
from collections.abc import Iterable, Iterator
from pathlib import Path

from densexplain.common.fingerprint import nested_code

_CODE = (".py", *importlib.machinery.EXTENSION_SUFFIXES)
_IMPORT = re.compile(
    rb"^[ \t]*(?:from[ \t]+(\w+)[\w.]*[ \t]+import\b|import[ \t]+([\w., \t]+))", re.MULTILINE
)
_STARTED = time.time() - time.process_time()


def code_digest(modules: Iterable[str]) -> str:
    """The modules' packages count by their content, and so does the user's own code that they import.

    An installed library that is only imported counts by its files' sizes and dates, which are quick to read.
    """
    named = {name.partition(".")[0] for name in modules}
    digests: dict[str, bytes] = {}
    due = set(named)
    while due:
        package = due.pop()
        places = _places(package)
        if any(map(_is_installed, places)) and package not in named:
            digests[package] = _installed_digest(places)
            continue
        read = [_read(file, _stamp(file)) for file in _files(places)]
        digests[package] = b"".join(digest for digest, _ in read) + _outdated_code(package)
        due |= {name for _, imports in read for name in imports} - digests.keys()
    return hashlib.sha256(repr(sorted(pair for pair in digests.items() if pair[1])).encode()).hexdigest()


def _places(package: str) -> tuple[str, ...]:
    """A package's folders or a module's file. The standard library has none, since it is no model's code."""
    if package in sys.stdlib_module_names or package == "__main__":
        return ()
    if (module := sys.modules.get(package)) is not None:
        folders, file = vars(module).get("__path__"), vars(module).get("__file__")
    elif (spec := importlib.util.find_spec(package)) is not None:
        folders, file = spec.submodule_search_locations, spec.origin
    else:
        return ()
    return tuple(place for place in folders or [file] if place and os.path.exists(place))


def _is_installed(place: str) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(place).parts)


def _files(places: tuple[str, ...]) -> Iterator[str]:
    for place in places:
        if os.path.isfile(place):
            yield place
        for folder, inner, files in os.walk(place):
            inner[:] = sorted(name for name in inner if name.isidentifier() and "pyvenv.cfg" not in files)
            yield from (os.path.join(folder, name) for name in sorted(files) if name.endswith(_CODE))


def _stamp(file: str) -> tuple[int, int, int]:
    status = os.stat(file)
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


@functools.cache
def _installed_digest(places: tuple[str, ...]) -> bytes:
    return hashlib.sha256(repr([_stamp(file)[:2] for file in _files(places)]).encode()).digest()


@functools.cache
def _read(file: str, stamp: tuple[int, int, int]) -> tuple[bytes, frozenset[str]]:
    """A file's digest and the packages that it imports. `stamp` only tells the cache of a change."""
    content = Path(file).read_bytes()
    imports = _IMPORT.findall(content) if file.endswith(".py") else []
    parts = (part.split() for source, listed in imports for part in (source or listed).split(b","))
    names = frozenset(words[0].partition(b".")[0].decode() for words in parts if words)
    return hashlib.sha256(content).digest(), names - {""}


def _outdated_code(package: str) -> bytes:
    """What this process runs in place of the files' code, if they were edited after their import."""
    outdated = []
    for name, module in sorted(sys.modules.copy().items()):
        file = vars(module).get("__file__") if name.partition(".")[0] == package and module else None
        if file and file.endswith(".py") and os.path.isfile(file) and os.path.getmtime(file) > _STARTED:
            try:
                written = set(nested_code(compile(Path(file).read_bytes(), file, "exec", dont_inherit=True)))
            except SyntaxError:
                written = set()
            if not all(code in written for code in _loaded_code(module, file)):
                outdated.append(name)
    # Such results are this process's alone.
    return f"{outdated} {os.getpid()} {_STARTED}".encode() if outdated else b""


def _loaded_code(module: types.ModuleType, file: str) -> Iterator[types.CodeType]:
    classes = [value for value in vars(module).values() if isinstance(value, type)]
    for owner in (module, *classes):
        for value in vars(owner).values():
            if isinstance(value, types.FunctionType) and value.__code__.co_filename == file:
                yield value.__code__
