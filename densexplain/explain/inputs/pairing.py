"""Which old row belongs to each new one: the same country's, whatever the order of the tables."""

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.shapley.batched_game import Positions
from densexplain.toolkit.row_times import names_and_times


def previous_positions(new: pd.Index, old: pd.Index) -> Positions:
    """For each label of `new`, the position in `old` of its previous row.

    The same labels are paired by label. Otherwise names, such as countries, are paired by label, and each
    one's dates by position.
    """
    if len(new) != len(old):
        raise ValueError(
            f"X has {len(new)} rows and previous has {len(old)}. Give one old row for each new one, as "
            "in X.iloc[1:] and " + setting("previous") + "X.iloc[:-1]."
        )
    in_order = np.arange(len(new))
    unlabelled = any(isinstance(index, pd.RangeIndex) and index.start == 0 for index in (new, old))
    if new.is_unique and old.is_unique and set(new) == set(old):
        return old.get_indexer(new)
    if unlabelled or new.equals(old) or len(new) == new.nlevels == old.nlevels == 1:
        return in_order
    (names, times), (old_names, old_times) = _split(new), _split(old)
    positions = in_order.copy()
    old_places = _places(old_names)
    for name, own in _places(names).items():
        others = old_places.get(name, [])
        if len(others) != len(own):
            raise ValueError(
                f"Row {new[own[0]]} of X has no counterpart of its own in previous, which has rows such as "
                f"{old[0]}. Give both the same labels, apart from their dates. To pair the rows by position, "
                "pass previous.reset_index(drop=True)."
            )
        positions[own] = others
        if times is not None and old_times is not None:
            by_date = pd.DataFrame({"new": times[own], "old": old_times[others]}).sort_values(["new", "old"])
            if not by_date["old"].is_monotonic_increasing:
                raise ValueError(
                    "X and previous have their dates in different orders, so a row would meet another's "
                    "predecessor. Sort both, or pass previous.reset_index(drop=True) to pair them by "
                    "position."
                )
    return positions


def _split(index: pd.Index) -> tuple[list[tuple], pd.Index | None]:
    """Each row's label, split into its names, such as a country, and its time."""
    levels, times = names_and_times(index)
    return list(zip(*levels, strict=True)) or [()] * len(index), times


def _places(names: list[tuple]) -> dict[tuple, list[int]]:
    places: dict[tuple, list[int]] = {}
    for position, name in enumerate(names):
        places.setdefault(name, []).append(position)
    return places
