"""The explainers' options, and the choice between enumerating and sampling."""

import math
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Literal

from densexplain.explain.calls import check_band
from densexplain.shapley.exact import exact_cost
from densexplain.shapley.sampling import minimum_budget

Method = Literal["auto", "exact", "sampling"]

# Model rows per explained row.
_AUTO_EXACT = 2**20
_AUTO_EXACT_BY_SHORTCUT = 2**23
_EXACT_UNLESS_BUDGETED = 10**9
_SAMPLING_BUDGET = 200_000
_PRECISION_BUDGET = 10_000_000
_MOST_TABLE_ENTRIES = 2**26  # half a gigabyte


def check_method(method: str) -> None:
    if method not in ("auto", "exact", "sampling"):
        raise ValueError(f'method must be "auto", "exact" or "sampling", not {method!r}.')


@dataclass(frozen=True, kw_only=True)
class Options:
    method: Method
    budget: int | None
    precision: float | None
    interactions: bool
    band: float | None
    batch_size: int | None
    seed: int

    def __post_init__(self) -> None:
        check_method(self.method)
        for name in ("budget", "batch_size"):
            value = getattr(self, name)
            whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
            if value is not None and not (whole and value >= 1):
                raise ValueError(f"{name} counts model rows: give a positive whole number, not {value!r}.")
            object.__setattr__(self, name, None if value is None else int(value))
        if self.precision is not None and not (
            isinstance(self.precision, Real) and 0 < self.precision < math.inf
        ):
            raise ValueError(f"precision is the standard error to stop at, above 0; got {self.precision!r}.")
        if self.interactions and self.method == "sampling":
            raise ValueError('Interactions need every coalition. Use method="exact", or leave them out.')
        check_band(self.band)


def settle(options: Options, sizes: set[tuple[int, int]], n_outputs: int, *, shortcut: bool) -> Options:
    """The options with one method and budget for all rows, whose (players, background rows) are `sizes`."""
    players, background = max(sizes, key=lambda size: exact_cost(*size))
    cost = exact_cost(players, background)
    table_fits = 2**players * n_outputs <= _MOST_TABLE_ENTRIES
    least = max(exact_cost(*size) if size[0] <= 2 else minimum_budget(*size) for size in sizes)
    method = options.method
    if method == "auto":
        affordable = options.budget or max(_AUTO_EXACT_BY_SHORTCUT if shortcut else _AUTO_EXACT, least)
        method = "exact" if options.interactions or (cost <= affordable and table_fits) else "sampling"
    if method == "exact":
        limit = options.budget or _EXACT_UNLESS_BUDGETED
        if cost > limit or not table_fits:
            reason = (
                f"more than {'the budget' if options.budget else 'the default limit'} of {_count(limit)}"
                if cost > limit
                else f"and {2**players * n_outputs * 8 / 1e9:.1f} GB for the table of coalitions"
            )
            raise ValueError(
                f"An exact explanation of {players} drivers against {background:,} background rows takes "
                f'{_count(cost)} model rows per explained row, {reason}. Use method="sampling"'
                f"{' without interactions' if options.interactions else ''}, which needs {least:,} or more, "
                f"or join drivers with groups={', or raise budget=' if table_fits else ''}."
            )
        return replace(options, method="exact")
    budget = options.budget or max(least, _PRECISION_BUDGET if options.precision else _SAMPLING_BUDGET)
    if budget < least:
        raise ValueError(
            f"A budget of {budget:,} model rows is too small: the minimum is {least:,}, one permutation of "
            "the drivers and its reverse for each background row. Raise budget=, or shorten the background."
        )
    return replace(options, method="sampling", budget=budget)


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**15 else f"about 1e{round(math.log10(number))}"
