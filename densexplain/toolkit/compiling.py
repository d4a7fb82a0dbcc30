"""How every hot loop is compiled: numba's options, its cache on disk, and a fast `exp`."""

import functools
import logging
import math
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_LOG_2 = math.log(2)
_MANTISSA_BITS = 52
# Adding this to a whole number n leaves n + 1023, which is the exponent field of 2**n, in the lowest bits.
_TO_EXPONENT = 2.0**_MANTISSA_BITS + 1023


def compiled(
    *, reorder: bool = False, inner: bool = False, inline: bool = False
) -> Callable[[Function], Function]:
    """A decorator that compiles a function with numba, as the bundled models' loops are. It imports numba.

    The function releases the GIL, and a division by zero gives infinity or NaN, as in NumPy. Its machine code
    is kept on disk where a folder can be written, and is made anew when a compiled function that it calls
    has changed.

    Args:
        reorder: Let sums be added in any order, which vector instructions need.
        inner: Only compiled code calls the function, so it needs no entry from Python and compiles faster.
        inline: As `inner`, and the function is small enough to be copied into each caller's loop.

    Example:
        >>> @dx.toolkit.compiled(reorder=True)
        ... def total(values):
        ...     found = 0.0
        ...     for value in values:
        ...         found += value
        ...     return found
        >>> total(np.arange(4.0))
        6.0
    """
    import numba

    options: dict[str, Any] = {
        "error_model": "numpy",
        "fastmath": {"contract", "reassoc"} if reorder else {"contract"},
        "no_cfunc_wrapper": True,
    }

    def decorate(function: Function) -> Function:
        if inner or inline:
            return cast(
                Function, numba.njit(function, no_cpython_wrapper=True, forceinline=inline, **options)
            )
        # numba notices a change in the function's own file only. It names the cache after the function, so
        # a checksum of the other files goes into that name.
        name = function.__qualname__
        function.__qualname__ = f"{name}_{_checksum_of_callees(function):08x}"
        try:
            return cast(Function, numba.njit(function, cache=True, nogil=True, **options))
        except RuntimeError:  # numba found no folder for its cache
            if Path(function.__code__.co_filename).is_file():
                _say_that_nothing_is_kept()
            return cast(Function, numba.njit(function, nogil=True, **options))
        finally:
            function.__qualname__ = name

    return decorate


def vector_exp(x: float, limit: float) -> float:
    """e^x to 13 digits, in steps that compile to vector instructions, which the C library's `exp` does not.

    It is zero below -`limit` and e^limit above `limit`, which may be up to 700. With n = round(x / log 2) and
    r = x - n log 2, e^x = 2^n e^r: the power is written into a float's bits, and e^r is a Taylor series.
    Compile it with `compiled(inline=True)`.

    Example:
        >>> round(float(vector_exp(1.0, 700.0)), 12), float(vector_exp(-701.0, 700.0))
        (2.718281828459, 0.0)
    """
    x = limit if x > limit else x
    twos = np.rint(x * (1 / _LOG_2))
    r = x - twos * _LOG_2
    s = r * r
    high = (1 / 40320 + r * (1 / 362880)) + s * (1 / 3628800 + r * (1 / 39916800))
    middle = (1 / 24 + r * (1 / 120)) + s * (1 / 720 + r * (1 / 5040))
    series = (1 + r) + s * (1 / 2 + r * (1 / 6)) + (s * s) * (middle + (s * s) * high)
    power = np.int64(np.float64(twos + _TO_EXPONENT).view(np.int64) << _MANTISSA_BITS).view(np.float64)
    return 0.0 if x < -limit else series * power


def _checksum_of_callees(function: Callable[..., Any]) -> int:
    """Of this file, and of the files of all compiled functions that `function`'s module can reach by name."""
    package = function.__module__.partition(".")[0]
    seen, due = {function.__module__, __name__}, [function.__globals__]
    while due:
        for value in list(due.pop().values()):
            if isinstance(value, ModuleType) and value.__name__.partition(".")[0] == package:
                home = value.__name__
            elif type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
                home = value.py_func.__module__
            else:
                continue
            # What a package holds depends on what has been imported so far, so it is not searched.
            if home not in seen and home in sys.modules and not hasattr(sys.modules[home], "__path__"):
                seen.add(home)
                due.append(vars(sys.modules[home]))
    files = sorted(
        getattr(sys.modules.get(name), "__file__", None) or "" for name in seen - {function.__module__}
    )
    return zlib.crc32(b"".join(map(_content, files)))


@functools.cache
def _content(file: str) -> bytes:
    return Path(file).read_bytes() if Path(file).is_file() else b""


@functools.cache
def _say_that_nothing_is_kept() -> None:
    # Logged, since a warning would be repeated on the briefing's page.
    logging.getLogger("densexplain").warning(
        "No folder can be written for compiled code, so each run spends some seconds compiling it again. "
        "To keep it, set the environment variable NUMBA_CACHE_DIR to a folder that you can write to."
    )
