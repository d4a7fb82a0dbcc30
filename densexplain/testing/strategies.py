"""Hypothesis strategies for property tests, the same that densexplain's own tests use.

Numbers come from a drawn seed. Drawn one by one they would mostly be zeros, and hide every interaction.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from densexplain import risk
from densexplain.protocols import Array
from densexplain.testing.toys import Family, InteractingForecaster, Terms, toy_density

try:
    from hypothesis import strategies as st
except ImportError as error:
    raise ImportError('The strategies need hypothesis: pip install "densexplain[testing]".') from error

__all__ = ["bins", "densities", "forecasters", "groups", "measures", "problems", "tables"]

_FAMILIES: tuple[Family, ...] = ("mixture", "student", "cdf-only", "grid", "samples", "poisson")
_generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)


@st.composite
def tables(
    draw: st.DrawFn, columns: Sequence[Hashable], *, min_rows: int = 1, max_rows: int = 5
) -> pd.DataFrame:
    """Tables of predictors, to explain or as a background. Some are rounded, so that values repeat.

    Example:
        >>> from hypothesis import find
        >>> find(tables(["a", "b"], min_rows=3), lambda table: True).shape
        (3, 2)
    """
    values = draw(_generators).normal(0, 1.5, (draw(st.integers(min_rows, max_rows)), len(columns)))
    return pd.DataFrame(values.round(draw(st.sampled_from([6, 6, 0]))), columns=list(columns))


@st.composite
def forecasters(
    draw: st.DrawFn, columns: Sequence[Hashable], *, families: Sequence[Family] = _FAMILIES
) -> InteractingForecaster:
    """Forecasters of `columns`. Given three or more, at least three interact in one term.

    Each pickles, and has `used`, the set of columns that it reads. The `families` of densities are
    "mixture", "student", "cdf-only", "grid", and two with atoms, "samples" and "poisson".

    Example:
        >>> from hypothesis import find
        >>> sorted(find(forecasters(["a", "b", "c"]), lambda forecaster: True).used)
        ['a', 'b', 'c']
    """
    if len(columns) == 0:
        raise ValueError("A forecaster needs at least one column.")
    rng = draw(_generators)

    def terms(count: int, least_order: int, size: float) -> Terms:
        orders = [draw(st.integers(least_order, len(columns))) for _ in range(count)]
        return tuple(
            (
                float(size * rng.choice([-1, 1]) * rng.uniform(0.5, 1)),
                tuple(columns[at] for at in sorted(rng.choice(len(columns), order, replace=False))),
            )
            for order in orders
        )

    location = terms(1, min(3, len(columns)), 2.0) + terms(draw(st.integers(0, 3)), 1, 1.0)
    log_scale = terms(draw(st.integers(0, 2)), 1, 0.5)
    return InteractingForecaster(draw(st.sampled_from(families)), location, log_scale)


@st.composite
def densities(draw: st.DrawFn, *, max_rows: int = 4, families: Sequence[Family] = _FAMILIES) -> Any:
    """Densities as forecasters return them, before `as_density`. See `forecasters` for the `families`.

    Example:
        >>> from hypothesis import find
        >>> dx.as_density(find(densities(), lambda density: True)).quantile([0.1, 0.9]).shape
        (1, 2)
    """
    location, log_scale = draw(_generators).normal(size=(2, draw(st.integers(1, max_rows))))
    return toy_density(draw(st.sampled_from(families)), 2 * location, np.exp(log_scale / 2))


@st.composite
def groups(draw: st.DrawFn, columns: Sequence[Hashable]) -> dict[str, list[Hashable]]:
    """Disjoint groups of `columns`. Some columns are in none, and there may be no group at all.

    Example:
        >>> from hypothesis import find
        >>> find(groups(["a", "b"]), lambda found: len(found.get("group 1", [])) == 2)
        {'group 1': ['a', 'b']}
    """
    found: dict[str, list[Hashable]] = {}
    for column in columns:
        if number := draw(st.sampled_from([0, 0, 1, 2])):
            found.setdefault(f"group {number}", []).append(column)
    return found


def bins(*, max_edges: int = 6) -> st.SearchStrategy[Array]:
    """Increasing edges from −4 to 4. Some are whole numbers, where counts have their atoms.

    Example:
        >>> from hypothesis import find
        >>> find(bins(), lambda edges: True)
        array([0.])
    """
    quarters = st.lists(st.integers(-16, 16), min_size=1, max_size=max_edges, unique=True)
    return quarters.map(lambda edges: np.sort(edges) / 4)


def measures(*, linear: bool | None = None) -> st.SearchStrategy[Any]:
    """The measures of `dx.risk` with varied settings; with `linear`, only those that are, or are not.

    Example:
        >>> from hypothesis import find
        >>> find(measures(linear=False), lambda measure: True).linear
        False
    """
    low, high = st.sampled_from([-1.5, 0.0, 1.0]), st.sampled_from([1.25, 2.0])
    orders, levels = st.sampled_from([0, 0.5, 1, 2]), st.sampled_from([0.05, 0.5, 0.95])
    weights = st.sampled_from([0.5, 0.2])
    expectations = [
        st.builds(risk.Mean),
        st.builds(risk.Probability, lower=low, upper=high),
        st.builds(risk.DownsideRisk, lower=low, alpha=orders),
        st.builds(risk.UpsideRisk, upper=high, beta=orders),
        *(
            st.builds(two_sided, lower=low, upper=high, alpha=orders, beta=orders, weight=weights)
            for two_sided in (risk.BalanceOfRisk, risk.ExpectedLoss)
        ),
    ]
    others = [
        st.builds(risk.Quantile, levels),
        st.builds(risk.ExpectedShortfall, levels, tail=st.sampled_from(["lower", "upper"])),
        st.builds(risk.StdDev),
        st.builds(risk.Skewness),
    ]
    return st.one_of(expectations + others if linear is None else expectations if linear else others)


@dataclass(frozen=True)
class Problem:
    """The arguments of one explanation."""

    forecaster: InteractingForecaster
    X: pd.DataFrame
    background: pd.DataFrame
    groups: dict[str, list[Hashable]]
    bins: Array


@st.composite
def problems(
    draw: st.DrawFn, *, min_columns: int = 3, max_columns: int = 5, families: Sequence[Family] = _FAMILIES
) -> Problem:
    """A `forecaster`, one or two rows `X`, a `background`, `groups` and `bins` that belong together.

    Example:
        >>> from hypothesis import find
        >>> list(find(problems(), lambda problem: True).background)
        ['x0', 'x1', 'x2']
    """
    columns = [f"x{number}" for number in range(draw(st.integers(min_columns, max_columns)))]
    return Problem(
        forecaster=draw(forecasters(columns, families=families)),
        X=draw(tables(columns, max_rows=2)),
        background=draw(tables(columns)),
        groups=draw(groups(columns)),
        bins=draw(bins()),
    )
