"""Modules' earlier names. A pickle holds each class by the name of its module, so those must still import."""

import importlib
import sys
from collections.abc import Mapping
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


class _Finder:
    """Python asks it last, so a module that exists is never hidden."""

    def __init__(self) -> None:
        self.new_names: dict[str, list[str]] = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self.new_names else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """The usual empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        for name in self.new_names[module.__name__]:
            members = vars(importlib.import_module(name))
            vars(module).update({key: value for key, value in members.items() if not key.startswith("__")})


_finder = _Finder()


def keep_old_modules(package: str, moves: Mapping[str, str]) -> None:
    """Let pickles that name a package's earlier modules load. Call it in the package's `__init__.py`.

    Args:
        package: The package's name.
        moves: From each old module to the one that holds its classes, both named from within the package.
            Where a module was split, separate the new names by spaces.

    Example:
        >>> dx.toolkit.keep_old_modules("json", {"reading": "decoder"})
        >>> from json.reading import JSONDecoder
    """
    if _finder not in sys.meta_path:
        sys.meta_path.append(_finder)
    for old, new in moves.items():
        _finder.new_names[f"{package}.{old}"] = [f"{package}.{name}" for name in new.split()]
