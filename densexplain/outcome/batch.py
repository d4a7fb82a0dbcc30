"""The distributions of several outcomes for one table of rows, from one set of paths."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from densexplain.densities.checking.faults import RowFault
from densexplain.densities.moved import moved
from densexplain.densities.numeric.partial_moments import is_averaging
from densexplain.densities.samples import Samples
from densexplain.densities.simulated import Simulated
from densexplain.outcome.base import Comparison, Event, Not, Outcome
from densexplain.outcome.numbers import Spell
from densexplain.paths.reading import BYTES_AT_ONCE, Cell, Reading, known_values, read, series_in
from densexplain.protocols import Array, CompleteDensity
from densexplain.toolkit.alerts import AccuracyWarning, warn

_USUAL_DRAWS = 1024  # to size the first rows' batch, for a forecaster that does not say
_STRETCHES = (2, 4, 16, 1e4)


class Batch:
    """Each distribution is a closed form if there is one. Paths are drawn only once something needs them.

    A `change` is applied to the draws of the future cells, (cells, rows, draws), before they are read.
    """

    def __init__(
        self,
        paths: Any,
        outcomes: Sequence[Outcome],
        X: pd.DataFrame,
        *,
        change: Callable[[Array], Array] | None = None,
        quiet: bool = False,
    ) -> None:
        self.paths, self.outcomes, self.X, self.n_rows = paths, outcomes, X, len(X)
        self._change, self._quiet, self._reading = change, quiet, read(paths, X)
        self._densities: dict[int, Any] = {}
        self._draws: dict[int, Array] = {}
        self._exact: set[int] = set()
        self._drawn_bytes = 0

    @property
    def nbytes(self) -> int:
        return self._reading.nbytes + self._drawn_bytes

    def density(self, key: int) -> CompleteDensity:
        if key not in self._densities:
            outcome = self.outcomes[key]
            found: Any = (
                self._exact_chances(outcome) if isinstance(outcome, Event) else self._closed_form(outcome)
            )
            if found is not None:
                self._exact.add(key)
            if isinstance(outcome, Event):
                chances = self._counted_chances(key) if found is None else found
                found = Samples(np.tile([0.0, 1.0], (self.n_rows, 1)), weights=chances)
            elif found is None:
                found = Simulated(self, key, is_smooth=not isinstance(outcome, Spell))
                if self._quiet:
                    found.n_draws = None  # so that no measure warns of reading beyond them
            self._densities[key] = found
        return self._densities[key]

    def draws(self, key: int) -> Array:
        """An outcome's values, of shape (rows, draws)."""
        if not self._draws:
            self._draw()
        return self._draws[key]

    @property
    def n_draws(self) -> int:
        """How many paths have been drawn; 0 if nothing has needed them."""
        return self._draws[0].shape[1] if self._draws else 0

    def is_exact(self, key: int) -> bool:
        """Whether the outcome's distribution is a closed form."""
        self.density(key)
        return key in self._exact

    def exact_mean(self, key: int) -> Array | None:
        if (split := self._split(self.outcomes[key])) is None:
            return None
        weights, shifts = split
        means = self._reading.means(list(weights)) if weights else None
        return None if means is None else np.asarray(np.array(list(weights.values())) @ means + shifts)

    def _whole(self) -> list[Cell]:
        return [
            (series, step) for step in range(1, self._reading.horizon + 1) for series in self.paths.series
        ]

    @cached_property
    def _cells(self) -> dict[Cell, Cell]:
        """From each cell as the outcomes spell it to the same as the paths do."""
        wanted = dict.fromkeys(cell for outcome in self.outcomes for cell in outcome.cells(self._whole))
        return {(series, step): (self._own_name(series, step), step) for series, step in wanted}

    def _own_name(self, series: Any, step: int) -> Any:
        return series if step < 1 and f"{series}_lag0" in self.X.columns else series_in(self.paths, series)

    def _values(self, reading: Reading) -> dict[Cell, Array]:
        future = list(dict.fromkeys(cell for cell in self._cells.values() if cell[1] > 0))
        drawn = reading.draws(future) if future else np.empty((0, 0, 0))
        own = dict(zip(future, self._change(drawn) if future and self._change else drawn, strict=True))
        return {
            cell: own[same] if same in own else self._known(same, reading.X)[:, None]
            for cell, same in self._cells.items()
        }

    def _known(self, cell: Cell, X: pd.DataFrame) -> Array:
        return known_values(cell, X, getattr(self.paths, "delays", None) or {})

    def _draw(self) -> None:
        """All outcomes' values, from a bounded number of rows' paths at a time."""
        parts: list[list[Array]] = []
        start, n_draws = 0, getattr(self.paths, "draws", None)
        n_draws = n_draws if isinstance(n_draws, int) else _USUAL_DRAWS
        while start < self.n_rows:
            size = max(1, BYTES_AT_ONCE // (8 * n_draws * len(self._cells)))
            rows = self.X.iloc[start : start + size]
            try:
                values = self._values(self._reading if size >= self.n_rows else read(self.paths, rows))
                # Two draws at least, so that a value that is known already shows as an atom.
                n_draws = max(2, *(one.shape[1] for one in values.values()))
                found = [outcome.read(values, self._whole) for outcome in self.outcomes]
            except RowFault as fault:
                raise RowFault(start + fault.position, fault.fault) from None
            parts.append([np.broadcast_to(one, (len(rows), n_draws)) for one in found])
            start += len(rows)
        for key, own in enumerate(zip(*parts, strict=True)):
            self._draws[key] = np.concatenate(own) if len(own) > 1 else own[0]
        self._drawn_bytes = 8 * self.n_rows * n_draws * (len(self._cells) + 2 * len(self.outcomes))

    def _split(self, outcome: Outcome) -> tuple[dict[Cell, float], Array] | None:
        """A weighted sum's weights on the future, and each row's total of all that is known."""
        if (form := outcome.linear_form()) is None:
            return None
        weights: dict[Cell, float] = {}
        shifts = np.full(self.n_rows, form[1])
        for spelt, weight in form[0].items():
            if (cell := self._cells[spelt])[1] > 0:
                weights[cell] = weights.get(cell, 0.0) + weight
            else:
                shifts += weight * self._known(cell, self.X)
        return weights, shifts

    def _closed_form(self, outcome: Outcome) -> CompleteDensity | None:
        if (split := self._split(outcome)) is None or not split[0]:
            return None
        weights, shifts = split
        scale = max(*weights.values(), 0) if len(weights) == 1 else 0
        found = self._reading.closed_form({cell: weight / (scale or 1) for cell, weight in weights.items()})
        return None if found is None else moved(found, scale or 1, shifts)

    def _exact_chances(self, event: Event) -> Array | None:
        """Each row's chances that the event does not and does happen."""
        if isinstance(event, Not):
            chances = self._exact_chances(event.event)
            return None if chances is None else chances[:, ::-1]
        if not isinstance(event, Comparison) or isinstance(event.right, Outcome):
            return None
        if (density := self._closed_form(event.left)) is None:
            return None
        # Where an atom on the threshold counts as above it, cut just below.
        cut = np.nextafter(event.right, -np.inf) if event.relation in ("<", ">=") else event.right
        sides = np.hstack([density.cdf(np.array([[cut]])), density.sf(np.array([[cut]]))]).clip(0)
        return sides if event.relation.startswith(">") else sides[:, ::-1]

    def _counted_chances(self, key: int) -> Array:
        happened = self.draws(key)
        counts, total = np.count_nonzero(happened, axis=1), happened.shape[1]
        if not (self._quiet or is_averaging()):
            self._warn_if_unresolved(self.outcomes[key], counts, total)
        return np.column_stack([total - counts, counts]) / total

    def _warn_if_unresolved(self, event: Outcome, counts: np.ndarray, total: int) -> None:
        for count, words in ((0, "none"), (total, "all")):
            rows = np.flatnonzero(counts == count)
            if rows.size and self._could_differ(event, rows[-8:], bool(count)):
                limit = f"above about {1 - 3 / total:.2%}" if count else f"below about {3 / total:.2%}"
                warn(
                    f"{event.label!r} happens on {words} of the {total} paths of {rows.size} row(s). Its "
                    f"chance there is not {int(bool(count))}, but {limit}: too "
                    f"{'near one' if count else 'small'} for that many paths to tell. To resolve it, make "
                    f"the paths with more draws.",
                    AccuracyWarning,
                )

    def _could_differ(self, event: Outcome, rows: np.ndarray, seen: bool) -> bool:
        """Whether wilder paths would go the other way. If none would, what is known has settled the event."""
        try:
            with np.errstate(all="ignore"):
                wild = Batch(self.paths, [event], self.X.iloc[rows], change=wilder).draws(0)
        except RowFault:  # a user's function is not defined that far out
            return True
        return bool((wild != seen).any())


def wilder(draws: Array) -> Array:
    """The draws, stretched about their median by several factors. A cell that is known stays as it is."""
    middle = np.median(draws, axis=2, keepdims=True)
    return np.concatenate([middle + stretch * (draws - middle) for stretch in _STRETCHES], axis=2)
