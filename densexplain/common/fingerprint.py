"""A digest of data, settings and code that is the same in every process, and changes when they do.

A pickle will not do: it holds a class by name, so it misses an edited model, and it refuses a lambda.
"""

import copyreg
import dis
import functools
import hashlib
import sys
import types
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...), pd.Period, pd.Timestamp)
# What Python adds to a class by itself, and where in its file the class stands.
_BOOKKEEPING = {
    "__annotate_func__",
    "__annotations__",
    "__annotations_cache__",
    "__dataclass_fields__",
    "__dataclass_params__",
    "__dict__",
    "__doc__",
    "__firstlineno__",
    "__slotnames__",
    "__weakref__",
    "_abc_impl",
}


def fingerprint(*values: Any, modules: set[str] | None = None) -> str:
    """Code in a script, a notebook or a closure counts by its content, and the globals that it reads.

    Code in an importable module counts by its name alone, and that module's name is added to `modules`.
    """
    return _digest(values, (), set() if modules is None else modules).hex()


def nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    """`code`, and that of every function, class and comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested_code(constant)


def _digest(value: Any, enclosing: tuple[int, ...], modules: set[str]) -> bytes:
    within = (*enclosing, id(value))
    if type(value) in _PLAIN:
        content = repr(value).encode()
    elif id(value) in enclosing:
        content = b"cycle %d" % enclosing.index(id(value))
    elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        content = f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif isinstance(value, set | frozenset):
        content = b"".join(sorted(_digest(member, within, modules) for member in value))
    else:
        content = b"".join(_digest(part, within, modules) for part in _parts(value, modules))
    return hashlib.sha256(type(value).__name__.encode() + b":" + content).digest()


def _parts(value: Any, modules: set[str]) -> Iterator[Any]:
    if type(value) in (list, tuple):
        yield from value
    elif type(value) in (dict, types.MappingProxyType):
        yield from value.items()
    elif hasattr(type(value), "__fingerprint__"):  # a large object that caches its own digest
        yield value.__fingerprint__
    elif isinstance(value, pd.DataFrame | pd.Series):
        table = pd.DataFrame(value)
        yield from (list(table.columns), [str(dtype) for dtype in (table.index.dtype, *table.dtypes)])
        yield pd.util.hash_pandas_object(table).to_numpy()
    elif isinstance(value, types.ModuleType):
        modules.add(value.__name__)
        yield value.__name__
    elif isinstance(value, types.CodeType):
        modules.update(step.argval for step in dis.get_instructions(value) if step.opname == "IMPORT_NAME")
        yield from (value.co_code, value.co_consts, value.co_names)
    elif isinstance(value, staticmethod | classmethod):
        yield value.__func__
    elif isinstance(value, property):
        yield value.fget
    elif isinstance(value, functools.cached_property):
        yield value.func
    elif _is_importable(value):
        modules.add(value.__module__)
        yield from (value.__qualname__, value.__module__)
    elif isinstance(value, types.FunctionType):
        yield from (value.__code__, value.__defaults__, value.__kwdefaults__)
        yield [cell.cell_contents for cell in value.__closure__ or ()]
        names = {name for code in nested_code(value.__code__) for name in code.co_names}
        yield [value.__globals__[name] for name in sorted(names & value.__globals__.keys())]
    elif isinstance(value, type):
        yield from (value.__qualname__, value.__bases__)
        yield {name: member for name, member in vars(value).items() if name not in _BOOKKEEPING}
    else:
        reduce = copyreg.dispatch_table.get(type(value))
        reduced = value.__reduce_ex__(4) if reduce is None else reduce(value)
        if isinstance(reduced, str):  # a global, such as a cached function
            yield from (reduced, getattr(value, "__wrapped__", None))
        else:
            yield from (list(part) if isinstance(part, Iterator) else part for part in reduced)


def _is_importable(value: Any) -> bool:
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    if not (isinstance(module, str) and isinstance(name, str)) or module == "__main__":
        return False
    found: Any = sys.modules.get(module)
    for step in name.split("."):
        found = getattr(found, step, None)
    return found is value
