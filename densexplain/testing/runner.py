"""Running checks, and reporting what they find."""

import pickle
import textwrap
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from densexplain.common.names import listing
from densexplain.toolkit.alerts import AccuracyWarning

# Single-precision models round differently from one batch to the next.
ROUNDING = 1e-6


@dataclass(frozen=True)
class Check:
    """One rule. Its `__name__` is its name in `skip=` and its id in pytest."""

    rule: Callable[[Any], None]
    prepare: Callable[..., Any]

    @property
    def __name__(self) -> str:
        return self.rule.__name__

    def __repr__(self) -> str:
        return f"<check {self.__name__}>"

    def __call__(self, *arguments: Any, **keywords: Any) -> None:
        self.apply(self.prepare(*arguments, **keywords))

    def apply(self, subject: Any) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # of our reference values, not of the subject
            try:
                self.rule(subject)
            except AssertionError:
                raise
            except Exception as error:
                aim = (self.rule.__doc__ or "").strip()
                raise AssertionError(f"{aim} Trying it raised {type(error).__name__}: {error}") from error


def run_checks(checks: Sequence[Check], subject: Any, name: str, skip: Iterable[str]) -> None:
    """Raise one AssertionError that lists all failures."""
    skipped, known = {skip} if isinstance(skip, str) else set(skip), [check.__name__ for check in checks]
    if unknown := skipped - set(known):
        raise ValueError(f"Cannot skip {listing(sorted(unknown))}. The checks are {listing(known, most=99)}.")
    failures: dict[str, AssertionError] = {}
    for check in checks:
        if check.__name__ in skipped:
            continue
        try:
            check.apply(subject)
        except AssertionError as failure:
            failures[check.__name__] = failure
            if check.__name__ in ("fits", "shapes"):  # all later checks build on these
                break
    if failures:
        report = textwrap.indent("\n".join(f"- {rule}: {found}" for rule, found in failures.items()), "  ")
        first = next(iter(failures.values()))
        raise AssertionError(f"{name} breaks the contract:\n{report}") from first.__cause__


def require(condition: Any, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def require_close(
    found: ArrayLike, expected: ArrayLike, fault: str, fix: str, *, atol: Any = ROUNDING, rtol: float = 0
) -> None:
    """Fail with `fault`, the first pair of values that differ, and `fix`."""
    found, expected = np.asarray(found, dtype=np.float64), np.asarray(expected, dtype=np.float64)
    require(found.shape == expected.shape, f"{fault}: shape {found.shape}, not {expected.shape}. {fix}")
    differs = ~np.isclose(found, expected, rtol=rtol, atol=atol)
    if differs.any():
        raise AssertionError(f"{fault}: {found[differs][0]:.7g} against {expected[differs][0]:.7g}. {fix}")


def same_table(one: pd.DataFrame | pd.Series, other: pd.DataFrame | pd.Series) -> bool:
    return bool(one.equals(other)) and one.index.names == other.index.names


def as_sent_to_worker(obj: Any) -> Any:
    """A copy made as joblib makes it, which also handles lambdas and classes defined in a notebook."""
    return pickle.loads(pickle.dumps(joblib.wrap_non_picklable_objects([obj], keep_wrapper=False)))[0]
