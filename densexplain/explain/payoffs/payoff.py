"""Payoffs: what is read from the densities, such as the masses of bins or risk measures."""

import dataclasses
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from densexplain.common.messages import setting
from densexplain.common.names import listing, several
from densexplain.densities.checking.faults import ShapeFault, checked_probabilities, require_rows
from densexplain.densities.completion import Completed
from densexplain.densities.draw_limits import read_within_draws
from densexplain.protocols import Array, CompleteDensity
from densexplain.risk.base import BundledMeasure

MeasureFunction = Callable[[Any], Any]
Measures = MeasureFunction | Sequence[MeasureFunction] | Mapping[str, MeasureFunction]


class Payoff(ABC):
    """k numbers for each row of a density. A coalition is worth their mean over the background.

    `linear` marks those that follow from expectations under the density, which the shortcuts serve.
    One that is `by_row` has thresholds that differ between the explained rows.
    """

    dim: ClassVar[str]
    linear: NDArray[np.bool_]
    by_row = False

    @abstractmethod
    def __call__(self, density: CompleteDensity, n_rows: int) -> Array:
        """The (n_rows, k) values."""

    @abstractmethod
    def select(self, chosen: NDArray[np.bool_]) -> "Payoff": ...

    @abstractmethod
    def coords(self) -> dict[str, Any]: ...

    @abstractmethod
    def settings(self) -> dict[str, Any]: ...

    def paired(self, rows: pd.Index) -> "Payoff":
        """The payoff with its thresholds in the order of `rows`."""
        return self

    def take(self, positions: Any) -> "Payoff":
        """The paired payoff for some of its rows. For a single position it serves any number of rows."""
        return self

    def working_bytes(self, density: CompleteDensity) -> int:
        """The memory that the density holds while it is evaluated."""
        return int(getattr(density, "nbytes", 16_000))


class BinMasses(Payoff):
    """The probability of each bin (lower, upper], with an open bin at each end."""

    dim: ClassVar = "bin"

    def __init__(self, bins: Any) -> None:
        self.edges = _checked_edges(bins)
        self.linear = np.ones(len(self.edges) + 1, dtype=bool)

    def __call__(self, density: CompleteDensity, n_rows: int) -> Array:
        cdf = _source(density).cdf
        below = np.asarray(cdf(self.edges[None, :].copy()), dtype=np.float64)
        if below.shape == (n_rows, len(self.edges)):
            masses = np.empty((n_rows, len(self.edges) + 1))
            masses[:, 0], masses[:, -1] = below[:, 0], 1 - below[:, -1]
            np.subtract(below[:, 1:], below[:, :-1], out=masses[:, 1:-1])
            if masses.min() >= 0:  # one pass rules out NaN, a wrong range and a falling cdf
                return masses
        checked_probabilities(lambda _: below, self.edges[None, :], n_rows, "cdf")
        return masses

    def working_bytes(self, density: CompleteDensity) -> int:
        return int(getattr(_source(density), "nbytes", 0))

    def select(self, chosen: NDArray[np.bool_]) -> "BinMasses":
        return self  # all bins are linear, so they are never split up

    def coords(self) -> dict[str, Any]:
        bounds = np.concatenate([[-np.inf], self.edges, [np.inf]])
        names = [f"{bound:.12g}" for bound in bounds]
        if len(set(names)) < len(names):
            names = [repr(float(bound)) for bound in bounds]
        labels = [f"({low}, {high}{')' if high == 'inf' else ']'}" for low, high in pairwise(names)]
        return {"bin": labels, "bin_lower": ("bin", bounds[:-1]), "bin_upper": ("bin", bounds[1:])}

    def settings(self) -> dict[str, Any]:
        return {"bins": self.edges}


class MeasureValues(Payoff):
    """The value of each of several labelled measures."""

    dim: ClassVar = "measure"

    def __init__(self, measures: Measures) -> None:
        self.measures = _labelled(measures)
        self.linear = np.array(
            [getattr(measure, "linear", False) is True for measure in self.measures.values()]
        )
        self.by_row = any(map(_is_by_row, self.measures.values()))

    def __call__(self, density: CompleteDensity, n_rows: int) -> Array:
        values = np.empty((n_rows, len(self.measures)))
        for position, (label, measure) in enumerate(self.measures.items()):
            column = _measured(label, measure, density)
            if column.shape != (n_rows,):
                raise ShapeFault(
                    f"the measure {label!r} returned shape {column.shape}; it must return one value per "
                    f"row, of shape ({n_rows},). Take a column of a cdf or quantile with [:, 0]."
                )
            require_rows(np.isfinite(column), f"the measure {label!r} is NaN or infinite.")
            values[:, position] = column
        return values

    def select(self, chosen: NDArray[np.bool_]) -> "MeasureValues":
        return MeasureValues(
            dict(item for item, kept in zip(self.measures.items(), chosen, strict=True) if kept)
        )

    def paired(self, rows: pd.Index) -> "MeasureValues":
        return self._changed(lambda measure: measure.paired(rows))

    def take(self, positions: Any) -> "MeasureValues":
        return self._changed(lambda measure: measure.take(positions))

    def _changed(self, change: Callable[[Any], MeasureFunction]) -> "MeasureValues":
        if not self.by_row:
            return self
        return MeasureValues(
            {label: change(one) if _is_by_row(one) else one for label, one in self.measures.items()}
        )

    def coords(self) -> dict[str, Any]:
        return {"measure": list(self.measures)}

    def settings(self) -> dict[str, Any]:
        return {"measures": {label: _describe(measure) for label, measure in self.measures.items()}}


def bins_or_measures(bins: Any, measures: Measures | None) -> BinMasses | MeasureValues | None:
    """The payoff of a call that takes either, or None if the bins are left to be chosen."""
    if bins is not None and measures is not None:
        raise ValueError(
            "Give " + setting("bins") + " for the density or " + setting("measures") + " for its risks. "
            "For both, call twice."
        )
    if measures is not None:
        return MeasureValues(measures)
    return None if bins is None else BinMasses(bins)


def _measured(label: str, measure: MeasureFunction, density: CompleteDensity) -> Array:
    if isinstance(measure, BundledMeasure):  # these check their own results
        return measure(density)
    try:
        values = read_within_draws(measure, density)
    except (KeyError, IndexError) as error:
        raise ShapeFault(
            f"the measure {label!r} failed with {error!r}. A density's cdf and quantile return a row for "
            "each forecast, and a column for each point or level."
        ) from error
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ShapeFault(f"the measure {label!r} returned {values!r:.60}; it must return numbers.") from None


def _is_by_row(measure: Any) -> bool:
    return isinstance(measure, BundledMeasure) and bool(measure.by_row)


def _source(density: CompleteDensity) -> Any:
    return density.source if isinstance(density, Completed) else density


def _checked_edges(bins: Any) -> Array:
    try:
        edges = np.array(list(bins), dtype=np.float64)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if edges.ndim != 1 or not edges.size or isinstance(bins, str):
        raise ValueError(
            setting("bins", bins) + " must be a flat list of one or more edges, such as range(-4, 13). "
            "Leave it out for round numbers that cover the forecast."
        )
    if not np.isfinite(edges).all():
        raise ValueError(
            setting("bins")
            + " must be finite edges. An open bin is added at each end, so leave infinity out."
        )
    for low, high in pairwise(edges):
        if low >= high:
            raise ValueError(
                setting("bins")
                + f" must increase, but {low:g} is followed by {high:g}. Sort them, without repeats."
            )
    return edges


def _labelled(measures: Any) -> dict[str, MeasureFunction]:
    if isinstance(measures, Mapping):
        pairs = [(str(label), measure) for label, measure in measures.items()]
    else:
        listed = [measures] if callable(measures) else several(measures)
        pairs = [(_label(measure, position), measure) for position, measure in enumerate(listed)]
    if not pairs:
        raise ValueError("The list of measures is empty. Give one at least, such as dx.risk.Quantile(0.95).")
    for _, measure in pairs:
        if isinstance(measure, type):
            raise TypeError(
                f"Got the class {measure.__name__} as a measure. Call it: {measure.__name__}(...)."
            )
        if not callable(measure):
            raise TypeError(
                f"{measure!r} is not a measure. Use one from dx.risk, such as dx.risk.Quantile(0.95), or a "
                "function from a density to one value per row."
            )
    repeated = [label for label, count in Counter(label for label, _ in pairs).items() if count > 1]
    if repeated:
        raise ValueError(
            f"Several measures are labelled {listing(repeated)}. Pass a dict from label to measure."
        )
    return dict(pairs)


def _label(measure: Any, position: int) -> str:
    name = str(getattr(measure, "label", None) or getattr(measure, "__name__", type(measure).__name__))
    return f"measure {position + 1}" if name == "<lambda>" else name


def _describe(measure: MeasureFunction) -> str:
    # Other reprs hold a memory address, which would make equal results differ.
    if dataclasses.is_dataclass(measure):
        return repr(measure)
    return str(getattr(measure, "__qualname__", type(measure).__qualname__))
