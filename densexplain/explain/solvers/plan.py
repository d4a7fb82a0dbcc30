"""The planner: which solvers the options and the size of the job allow, cheapest first."""

import math
from dataclasses import dataclass, replace

from densexplain.common.messages import setting
from densexplain.explain.inputs.options import Options
from densexplain.explain.solvers.methods import EXACT_SOLVERS, Enumeration, OwnValues, Sampling, Solver
from densexplain.shapley.exact import exact_cost
from densexplain.shapley.sampling import minimum_budget, repeats_budget

# Model rows per explained row.
_AUTO_EXACT = 2**20
_EXACT_UNLESS_BUDGETED = 10**9
SAMPLING_BUDGET = 200_000
_PRECISION_BUDGET = 10_000_000
_MOST_TABLE_ENTRIES = 2**26  # half a gigabyte
# Per explained row, for a forecaster that states its `seconds_per_row`.
_AUTO_SECONDS = 60
_PRECISION_SECONDS = 600
# Calls of up to this many rows get the effort above for each row. Larger calls share that of so many.
ORDINARY_ROWS = 100
_ORDINARY_EXACT_ROWS = 256


@dataclass(frozen=True)
class Plan:
    """Each output goes to the first of `solvers` that serves it and is not declined; if none, `refusal`."""

    solvers: tuple[Solver, ...]
    least_budget: int
    refusal: str | None = None

    def enumerating(self, n_players: int, n_background: int, n_outputs: int) -> "Plan | None":
        """The exact plan for a game whose coalitions all fit in this plan's budget for sampling."""
        last, size = self.solvers[-1], (n_players, n_background)
        if not (isinstance(last, Sampling) and exact_cost(*size) <= last.budget):
            return None
        first = [one for one in self.solvers if isinstance(one, OwnValues)]
        return replace(self, solvers=(*first, *_tables(size))) if _table_fits(n_players, n_outputs) else None

    def sampling(self, solver: Sampling) -> "Plan":
        """The same plan with another sampler."""
        return replace(self, solvers=(*self.solvers[:-1], solver))


def make_plan(
    options: Options,
    sizes: list[tuple[int, int]],
    n_outputs: int,
    *,
    seconds: float = 0,
    scores: bool = False,
) -> Plan:
    """One plan for all rows, whose (players, background rows) are `sizes`. A model row takes `seconds`."""

    def within(rows: int, time: int, ordinary: float = math.inf) -> int:
        """A row's default effort: so many model rows or seconds, shared out if the call is large."""
        alone = max(least, min(rows, int(time / seconds)) if seconds else rows)
        return min(alone, max(least_advised, int(alone * min(1, ordinary / len(sizes)))))

    largest = max(set(sizes), key=lambda size: exact_cost(*size))
    cost, table_fits = exact_cost(*largest), _table_fits(largest[0], n_outputs)
    least = max(_least_budget(*size, scores=scores) for size in set(sizes))
    # A score's walk meets the whole background, so its least budget holds a single walk, with no spread.
    least_advised = 2 * least if scores else least + repeats_budget(largest[0])
    solvers: list[Solver] = [] if options.interactions or options.method == "sampling" else [OwnValues()]
    tables = _tables(largest)
    if options.method == "exact" or options.interactions:
        if table_fits and cost <= (options.budget or _EXACT_UNLESS_BUDGETED):
            return Plan((*solvers, *tables), least)
        return Plan(tuple(solvers), least, _too_costly(options, *largest, n_outputs, least))
    if options.method == "auto" and table_fits:
        limit = options.budget or within(_AUTO_EXACT, _AUTO_SECONDS, _ORDINARY_EXACT_ROWS)
        solvers += [one for one in tables if (cost if options.budget else one.cost(*largest)) <= limit]
        if any(type(solver) is Enumeration for solver in solvers):
            return Plan(tuple(solvers), least)
    if options.precision:
        budget = options.budget or within(_PRECISION_BUDGET, _PRECISION_SECONDS)
    else:
        budget = options.budget or within(SAMPLING_BUDGET, _AUTO_SECONDS, ORDINARY_ROWS)
    if budget >= least:
        return Plan((*solvers, Sampling(budget)), least)
    return Plan(
        tuple(solvers),
        least,
        setting("budget", budget)
        + f" is too small: the minimum is {least:,}, one permutation of the drivers "
        "and its reverse for each background row. Raise it, or shorten the background.",
    )


def _tables(size: tuple[int, int]) -> list[Solver]:
    """The solvers that value every coalition, cheapest first."""
    return sorted(EXACT_SOLVERS[1:], key=lambda solver: solver.cost(*size))


def _table_fits(n_players: int, n_outputs: int) -> bool:
    return bool(2**n_players * n_outputs <= _MOST_TABLE_ENTRIES)


def _least_budget(n_players: int, n_background: int, *, scores: bool) -> int:
    if n_players <= 2:
        return exact_cost(n_players, n_background)
    return n_background * minimum_budget(n_players, 1) if scores else minimum_budget(n_players, n_background)


def _too_costly(options: Options, n_players: int, n_background: int, n_outputs: int, least: int) -> str:
    cost, limit = exact_cost(n_players, n_background), options.budget or _EXACT_UNLESS_BUDGETED
    reason = (
        f"more than {'the budget' if options.budget else 'the default limit'} of {_count(limit)}"
        if cost > limit
        else f"and {2**n_players * n_outputs * 8 / 1e9:.1f} GB for the table of coalitions"
    )
    table_fits = _table_fits(n_players, n_outputs)
    return (
        f"An exact explanation of {n_players} drivers against {n_background:,} background rows takes "
        f"{_count(cost)} model rows per explained row, {reason}. Use "
        + setting("method", "sampling")
        + (" without interactions" if options.interactions else "")
        + f", which needs {least:,} or more, or join drivers with "
        + setting("groups")
        + (", or raise " + setting("budget") if table_fits else "")
        + "."
    )


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**15 else f"about 1e{round(math.log10(number))}"
