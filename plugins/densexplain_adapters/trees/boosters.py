"""Boosted parameters and quantiles. The density is not linear in the trees, but each of its parameters is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from densexplain_adapters.forecaster import Part, comes_from
from densexplain_adapters.trees import read_catboost, read_lightgbm, read_sklearn, read_xgboost
from densexplain_adapters.trees.ensemble import Array, Ensemble, Positions, Unreadable
from densexplain_adapters.trees.pairing import Pairing, Players, pair

Masks = NDArray[np.bool_]

_TABLE_ROWS = 2**18
_TABLE_ENTRIES = 2**23
_MOST_TABLED_PLAYERS = 40
# How close two sums must be to agree, and to count as tied, in units of one addition's rounding error.
_AGREEMENT = 16
_TIE = 100


def reader_for(model: Any) -> Callable[[Any], Ensemble] | None:
    for package, reader in [
        ("ngboost", read_sklearn.read_ngboost),
        ("lightgbm", read_lightgbm.read_lightgbm),
        ("xgboost", read_xgboost.read_xgboost),
        ("catboost", read_catboost.read_catboost),
    ]:
        if comes_from(model, package):
            return reader
    return {
        "GradientBoostingRegressor": read_sklearn.read_gradient_boosting,
        "HistGradientBoostingRegressor": read_sklearn.read_histogram_boosting,
    }.get(type(model).__name__)


def checked_pairing(
    ensemble: Ensemble, part: Part, table: pd.DataFrame, players: Players, n_explained: int
) -> Pairing:
    """`pair`, if the trees as read give the library's own predictions for all rows of `table`."""
    data = part.inputs(table)
    own = ensemble.arranged(np.reshape(part.raw(data), (len(table), -1)))
    pairing = pair(ensemble, part, table, data, players, n_explained)
    all_rows = MixedSums(ensemble, pairing._replace(z=np.hstack([pairing.z, pairing.x])))
    read = all_rows.row_by_row(np.zeros((len(table), len(players)), bool), np.arange(len(table)))
    if read.shape != own.shape or not np.all(np.abs(read - own) <= _AGREEMENT * ensemble.rounding):
        raise Unreadable("the sum of the trees is not what the library predicts")
    return pairing


@dataclass(frozen=True, eq=False)
class MixedSums:
    """The sums of one model's trees for mixes of the explained row and the background."""

    ensemble: Ensemble
    pairing: Pairing

    def row_by_row(self, masks: Masks, rows: Positions) -> Array:
        from densexplain_adapters.trees.mixes import mixed_sums

        return self.ensemble.arranged(mixed_sums(self.ensemble, self.pairing, masks, rows))

    def table(self, first: int, length: int) -> Array:
        """The sums of `length` coalitions from number `first` on, of shape (length, background, outputs)."""
        from densexplain_adapters.trees.walk import coalition_sums

        table = np.zeros((length, self.pairing.z.shape[1], len(self.ensemble.offset)))
        coalition_sums(self.ensemble, self.pairing, self.ensemble.outputs, first, table)
        table += self.ensemble.offset
        return self.ensemble.arranged(table)


@dataclass(eq=False)
class MixedDensities:
    """What `mixed_densities` returns. It tabulates runs of coalitions, and walks scattered rows."""

    parts: Sequence[MixedSums]
    density: Callable[[Array], Any]
    _latest: tuple[int, Array] | None = field(default=None, repr=False)

    def __call__(self, masks: Masks, background_rows: Positions, /) -> Any:
        masks, rows = np.ascontiguousarray(masks, bool), np.ascontiguousarray(background_rows, np.intp)
        sums = self._from_tables(masks, rows)
        if sums is None:
            return self.density(self._row_by_row(masks, rows))
        # Between tied quantiles lies an atom, and the last digit can decide which bin it falls in.
        gaps = np.abs(np.diff(np.sort(sums) if sums.shape[1] > 2 else sums))
        tied = np.unique(np.nonzero(gaps <= _TIE * max(part.ensemble.rounding for part in self.parts))[0])
        if len(tied):
            sums[tied] = self._row_by_row(masks[tied], rows[tied])
        return self.density(sums)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_latest": None}

    def _row_by_row(self, masks: Masks, rows: Positions) -> Array:
        return np.hstack([part.row_by_row(masks, rows) for part in self.parts])

    def _from_tables(self, masks: Masks, rows: Positions) -> Array | None:
        n_players, n_background = masks.shape[1], self.parts[0].pairing.z.shape[1]
        if n_players > _MOST_TABLED_PLAYERS or len(rows) < min(8 * n_background, 4096):
            return None
        width = sum(len(part.ensemble.offset) for part in self.parts)
        room = min(_TABLE_ROWS, _TABLE_ENTRIES // width) // n_background
        length = 2 ** min(n_players, max(room.bit_length() - 1, 0))
        coalitions = masks @ (1 << np.arange(n_players))
        firsts = range(coalitions.min() // length * length, coalitions.max() + 1, length)
        if room < 16 or len(firsts) > 2:
            return None
        sums = np.empty((len(rows), width))
        for first in firsts:
            latest = self._latest  # another thread may replace it
            if latest is None or latest[0] != first:
                tables = [part.table(first, length) for part in self.parts]
                self._latest = latest = first, np.concatenate(tables, axis=2).reshape(-1, width)
            within = (
                slice(None) if len(firsts) == 1 else (coalitions >= first) & (coalitions < first + length)
            )
            sums[within] = latest[1].take((coalitions[within] - first) * n_background + rows[within], axis=0)
        return sums
