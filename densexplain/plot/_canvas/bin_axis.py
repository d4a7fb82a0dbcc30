"""The outcome's axis: finite bins to scale, and a column set apart for each open bin."""

from typing import Any

import numpy as np
import xarray as xr

from densexplain.common.labels import period_labels
from densexplain.plot._canvas.frame import Frame, Key, number_ticks
from densexplain.plot._canvas.marks import known_outcome, mark_outcome, mark_target, target_ends
from densexplain.plot._data.wording import cumulated, end_names, number, percent, variable_name, with_unit
from densexplain.protocols import Array


class BinAxis:
    """Where the bins of one row are drawn. Height times `widths` is mass in every column, open or not."""

    def __init__(self, row: xr.Dataset, target: Any, outcome: Any) -> None:
        lower, upper = np.atleast_1d(row["bin_lower"].to_numpy(), row["bin_upper"].to_numpy())
        if not (
            len(lower) > 1 and lower[0] == -np.inf and upper[-1] == np.inf and all(lower[1:] == upper[:-1])
        ):
            raise ValueError(
                "The figure needs all the bins in order, the two open ones included, or it would hide "
                "probability. Pass the whole result; for another range, explain again with other bins=."
            )
        self._row = row
        self._target = target_ends(target)
        self._outcome = known_outcome(row.get("outcome") if outcome is None else outcome)
        self.edges = edges = upper[:-1]
        self._names = [number(edge, 6) for edge in edges]
        if len(set(self._names)) < len(edges):
            self._names = [number(edge, 15) for edge in edges]
        reach = edges[-1] - edges[0] or 1.0
        typical = np.median(np.diff(edges)) if len(edges) > 1 else reach
        width, gap = max(typical, reach / 32), reach / 40
        self.left = np.r_[edges[0] - gap - width, edges[:-1], edges[-1] + gap]
        self.right = np.r_[edges[0] - gap, edges[1:], edges[-1] + gap + width]
        self.widths = self.right - self.left
        self.centres = self.left + self.widths / 2

    def place(self, value: float) -> float:
        """Where an outcome is drawn: beyond the edges, that is the middle of the open bin's column."""
        if value < self.edges[0]:
            return self.centres[0]
        return self.centres[-1] if value > self.edges[-1] else value

    def broken(self, values: Array, per_bin: int = 1) -> Array:
        """`values` with NaN beside each open bin, so that no line joins it to the rest."""
        return np.insert(values, [per_bin, len(values) - per_bin], np.nan)

    def steps(self, masses: Array) -> tuple[Array, Array]:
        """The outline of the histogram of `masses`."""
        x = np.column_stack([self.left, self.right]).ravel()
        return self.broken(x, 2), self.broken(np.repeat(masses / self.widths, 2), 2)

    def mark(self, frame: Frame) -> list[Key]:
        """Draw the target and the outcome."""
        keys = mark_target(frame.ax, self._target, vertical=True, place=self.place)
        return keys + mark_outcome(frame, self._outcome, self.place)

    def label(self, variable: str | None, unit: str | None) -> str:
        dated = "target_period" in self._row.coords and "previous_row" not in self._row.coords
        spans = cumulated(self._row) or "first_step" in self._row.attrs
        period = (
            f" {'up to' if spans else 'in'} {period_labels(self._row, 'target_period')[0]}" if dated else ""
        )
        return with_unit(f"{variable_name(self._row, variable)}{period}", unit)

    def note(self) -> str:
        """The mass of the open bins in words, since a column can be too low to see."""
        old, new = (name.lower() for name in end_names(self._row))
        forecast, baseline = self._row["forecast"].to_numpy(), self._row["baseline"].to_numpy()
        if "simulation_error" in self._row:  # where no path went, the chance is small but not zero
            unseen = (forecast == 0) & (self._row["simulation_error"].to_numpy() > 0)
            forecast, baseline = (np.where(unseen & (one == 0), np.nan, one) for one in (forecast, baseline))
        note = (
            f"The end columns are open bins, with area as probability. "
            f"The {new} puts {_share(forecast[0])} at or below "
            f"{self._names[0]} and {_share(forecast[-1])} above {self._names[-1]} "
            f"({old}: {_share(baseline[0])} and {_share(baseline[-1])})."
        )
        marked = {"target": self._target or (), "outcome": () if self._outcome is None else (self._outcome,)}
        for name, values in marked.items():
            if any(self.place(value) != value for value in values):
                note += f" The {name} is marked in its open bin, not to scale."
        return note

    def set_ticks(self, frame: Frame) -> None:
        edges = self.edges
        frame.ax.set_xlim(self.left[0], self.right[-1])
        ends = [
            (self.centres[0], f"≤ {self._names[0]}"),
            (self.centres[-1], f"> {self._names[-1]}"),
        ]
        every_edge = list(zip(edges, self._names, strict=True))
        frame.place_ticks(
            every_edge, *(number_ticks(edges[0], edges[-1]) if len(edges) > 1 else []), always=ends
        )
        # The axis line breaks where the scale does.
        frame.ax.spines["bottom"].set_visible(False)
        x, _ = self.steps(self.widths)
        style: dict[str, Any] = {"color": frame.ink, "linewidth": 0.8, "clip_on": False, "scalex": False}
        frame.ax.plot(x, np.zeros_like(x), transform=frame.ax.get_xaxis_transform(), scaley=False, **style)


def _share(mass: float) -> str:
    return "too little to simulate" if np.isnan(mass) else percent(mass)
