"""Distributions that are read from simulated paths, alone or several at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from densexplain.densities.samples import Samples
from densexplain.protocols import Array
from densexplain.toolkit.alerts import AccuracyWarning, warn


class Simulated(Samples):
    """`Samples` that are drawn on first use, since a mean may be known without them.

    `source` has `draws(key)`, of shape (rows, draws); `exact_mean(key)`, or None; `n_rows` and `nbytes`.
    """

    row_labels = None

    def __init__(self, source: Any, key: int, *, is_smooth: bool) -> None:
        self._source, self._key, self.is_smooth, self._is_drawn = source, key, is_smooth, False

    def __getattr__(self, name: str) -> Any:
        if name not in ("values", "_weights") or vars(self).get("_is_drawn", True):
            raise AttributeError(name)
        super().__init__(self._source.draws(self._key))
        self._is_drawn = True
        return getattr(self, name)

    @property
    def n_rows(self) -> int:
        return int(self._source.n_rows)

    @property
    def nbytes(self) -> int:
        return int(self._source.nbytes)

    def mean(self) -> Array:
        exact = self._source.exact_mean(self._key)
        return np.asarray(self._source.draws(self._key).mean(axis=1) if exact is None else exact)

    def logpdf(self, y: Any, /) -> Array:
        logs = super().logpdf(y)
        if self.is_smooth and np.isinf(logs).any():
            warn(
                "This outcome is read from simulated paths, which have no density between them, so it has no "
                "log score. Use the CRPS or a quantile score. A single step has a log score.",
                AccuracyWarning,
            )
        return logs


class Bundle:
    """Several distributions for each of the same rows. To whoever asks for no `part`, it is the first."""

    def __init__(self, source: Any, part: Callable[[int], Any]) -> None:
        self.source, self.part = source, part

    def __getattr__(self, name: str) -> Any:
        if name in ("cdf", "sf", "pdf", "logpdf", "quantile", "partial_moment"):
            return getattr(self.part(0), name)
        raise AttributeError(name)

    @property
    def n_rows(self) -> int:
        return int(self.source.n_rows)

    @property
    def nbytes(self) -> int:
        return int(self.source.nbytes)
