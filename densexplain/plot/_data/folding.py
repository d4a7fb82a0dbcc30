"""Choose the drivers that a figure names, and add up the rest."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from densexplain.plot._canvas.palette import OTHER, STEPS, Look, driver_looks
from densexplain.plot._data.selection import credible_band
from densexplain.protocols import Array


def sign_in_doubt(values: Any, stderr: Any, band: tuple[Any, Any] | None) -> Any:
    """Where a contribution is within two standard errors of zero, or its band is not all on its side of zero.

    This is the one rule for pale bars, for brackets in tables and for what a sentence may claim.
    """
    doubtful = abs(values) <= 2 * stderr
    if band is not None:
        doubtful = doubtful | (band[0] * np.sign(values) <= 0) | (band[1] * np.sign(values) <= 0)
    return doubtful & (values != 0)


@dataclass(frozen=True)
class Drivers:
    """What is drawn, as (series, points) arrays. A folded series comes last.

    Its `stderr` and `band` are NaN: neither standard errors nor quantiles add up.
    """

    names: list[str]
    looks: list[Look]
    values: Array
    stderr: Array
    band: tuple[Array, Array] | None
    n_named: int

    @property
    def sampled(self) -> bool:
        return bool((self.stderr > 0).any())

    @property
    def doubtful(self) -> np.ndarray:
        return sign_in_doubt(self.values, self.stderr, self.band)

    def doubt_note(self) -> str:
        reasons = ["its band"] * bool(self.band) + ["its sampling error"] * self.sampled
        return (
            f"A pale bar could have the other sign, by {' or '.join(reasons)}." if self.doubtful.any() else ""
        )

    def largest_first(self) -> list[int]:
        """Positions by size, with the folded series still last."""
        size = np.abs(self.values[: self.n_named]).sum(axis=1)
        return [*np.argsort(-size, kind="stable").tolist(), *range(self.n_named, len(self.names))]

    def unknown_error_note(self) -> str:
        if self.n_named == len(self.names) or not (self.sampled or self.band):
            return ""
        return f"No uncertainty is shown for {self.names[-1]}."


def check_max_drivers(max_drivers: int | None) -> None:
    if max_drivers is not None and not (isinstance(max_drivers, Integral) and max_drivers >= 2):
        raise ValueError(
            f"max_drivers must be a whole number from 2 up, or None for all; got {max_drivers!r}."
        )


def fold(result: xr.Dataset, max_drivers: int | None, colors: Mapping[Any, Any] | None = None) -> Drivers:
    """At most `max_drivers` series with the same sum. Size is the sum of absolute contributions."""
    check_max_drivers(max_drivers)
    names = [str(name) for name in result["driver"].to_numpy()]
    values = _table(result["contribution"])
    _check_sums(values, result["forecast"].to_numpy().ravel(), result["baseline"].to_numpy().ravel())

    kept = np.arange(len(names))
    if max_drivers is not None and len(names) > max_drivers:
        # Steps such as judgement are not predictors, so they are never added to the "other drivers".
        size = np.where(np.isin(names, list(STEPS)), np.inf, np.nansum(np.abs(values), axis=1))
        kept = np.sort(np.argsort(-size, kind="stable")[: max_drivers - 1])
    rest = np.delete(values, kept, axis=0)

    def rows(table: Array, last: Array | float = np.nan) -> Array:
        return np.vstack([table[kept], np.broadcast_to(last, table.shape[1:])]) if len(rest) else table

    other = f"other ({len(rest)} drivers)"
    while other in names:
        other = f"all {other}"
    looks = driver_looks(names, colors)
    band = credible_band(result, "contribution")
    return Drivers(
        names=[names[position] for position in kept] + [other] * bool(len(rest)),
        looks=[looks[names[position]] for position in kept] + [OTHER] * bool(len(rest)),
        values=rows(values, rest.sum(axis=0)),
        stderr=rows(_table(result["stderr"]) if "stderr" in result else np.zeros_like(values)),
        band=None if band is None else (rows(_table(band[0])), rows(_table(band[1]))),
        n_named=len(kept),
    )


def _table(variable: xr.DataArray) -> Array:
    return variable.transpose("driver", ...).to_numpy().reshape(variable.sizes["driver"], -1)


def _check_sums(values: Array, forecast: Array, baseline: Array) -> None:
    if not np.isfinite(values).all(axis=0).any():
        raise ValueError("There is nothing to draw: the contributions are missing or infinite.")
    gap = np.abs(forecast - baseline - values.sum(axis=0))
    # Half a per cent of the bars' height is about a pixel, so a result that was rounded passes.
    allowed = 0.005 * np.nanmax(np.abs(values).sum(axis=0)) + 1e-9 * np.abs(forecast)
    if (gap > allowed).any():
        raise ValueError(
            f"The contributions miss forecast − baseline by up to {np.nanmax(gap):.3g}, so the figure would "
            "mislead. If drivers were removed, pass the whole result and use max_drivers= instead."
        )
