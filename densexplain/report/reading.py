"""One explained forecast, or one change, as numbers ready to be worded and tabulated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd
import xarray as xr

from densexplain.report.document import Table
from densexplain.report.numbers import PERCENT, Scale
from densexplain.report.preferences import ABOVE, BALANCE, BELOW, MEAN, Preferences

_MOST_DRIVERS = 12
_ENDS = ("Average forecast", "This forecast")


@dataclass(frozen=True)
class Reading:
    """`row` is one row of a risk result. `spread` is a typical error of the forecast, to round by."""

    row: xr.Dataset
    preferences: Preferences
    spread: float

    @property
    def band_level(self) -> float | None:
        return float(self.row.attrs["band"]) if "forecast_lower" in self.row else None

    def value(self, label: str, variable: str = "forecast") -> float:
        return float(self.row[variable].sel(measure=label))

    def by_driver(self, label: str, variable: str = "contribution") -> pd.Series:
        return self.row[variable].sel(measure=label).to_series()

    def scale(self, label: str) -> Scale:
        if label in (BELOW, ABOVE):
            return PERCENT
        if label == MEAN:
            return Scale.of([self.spread])
        return Scale.of([self.value(label), self.value(label, "baseline"), *self.by_driver(label)])

    def overview(self, origin: object, period: object) -> Table:
        """The short table of drivers, which the commands print too."""
        caption = (
            f"Drivers of the forecast for {period}, made in {origin}. Contributions to a chance are in "
            "percentage points."
        )
        return replace(self.table(caption, [MEAN, BELOW, ABOVE, BALANCE]), on_terminal=True)

    def table(
        self, caption: str, labels: Sequence[str], *, ends: tuple[str, str] = _ENDS, bands: bool = False
    ) -> Table:
        """From the baseline through the drivers, largest first, to the forecast. `ends` names those two."""
        bands = bands and self.band_level is not None

        def cell(label: str, variable: str, driver: str | None = None) -> str:
            write = self.scale(label).plain if driver is None else self.scale(label).signed
            chosen = self.row.sel(measure=label, **({} if driver is None else {"driver": driver}))
            text = write(float(chosen[variable]))
            if not bands:
                return text
            lower, upper = (write(float(chosen[f"{variable}_{end}"])) for end in ("lower", "upper"))
            return f"{text}\n({lower} to {upper})"

        drivers = self._ranked(labels)
        named = drivers if len(drivers) <= _MOST_DRIVERS else drivers[: _MOST_DRIVERS - 1]
        rows = [[ends[0], *(cell(label, "baseline") for label in labels)]]
        rows += [[driver, *(cell(label, "contribution", driver) for label in labels)] for driver in named]
        if rest := drivers[len(named) :]:
            sums = [self.scale(label).signed(self.by_driver(label)[rest].sum()) for label in labels]
            rows.append([f"{len(rest)} other drivers", *sums])
        rows.append([ends[1], *(cell(label, "forecast") for label in labels)])
        header = ["", *map(self.preferences.heading, labels)]
        return Table(caption + self._sampling_note(labels), header, rows, totals=(0, len(rows) - 1))

    def _ranked(self, labels: Sequence[str]) -> list[str]:
        sizes = pd.concat([self.by_driver(label).abs() for label in labels], axis="columns")
        shares = (sizes / sizes.sum()).fillna(0).sum(axis="columns")
        return list(shares.sort_values(ascending=False, kind="stable").index)

    def _sampling_note(self, labels: Sequence[str]) -> str:
        if self.row.attrs.get("method") != "sampling":
            return ""
        errors = [self.by_driver(label, "stderr").max(skipna=False) for label in labels]
        written = [
            Scale.of([error * self.scale(label).factor], digits=2).plain(error * self.scale(label).factor)
            for label, error in zip(labels, errors, strict=True)
        ]
        return f" Contributions are sampled; the largest standard errors by column are {'; '.join(written)}."
