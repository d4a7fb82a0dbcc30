"""One explained forecast, or one change, as numbers ready to be worded and tabulated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from densexplain.report.document import Table
from densexplain.report.formatting import PERCENT, Scale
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
        return float(self._variables[variable][label])

    def by_driver(self, label: str, variable: str = "contribution") -> pd.Series:
        return self._variables[variable][label]

    def scale(self, label: str) -> Scale:
        if label in (BELOW, ABOVE):
            return PERCENT
        if label == MEAN:
            return Scale.of([self.spread])
        return Scale.of([self.value(label), self.value(label, "baseline"), *self.by_driver(label)])

    @cached_property
    def _variables(self) -> dict[Any, Any]:
        """In pandas, which looks up one number many times faster."""
        return {name: values.to_pandas() for name, values in self.row.data_vars.items()}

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

        scales = {label: self.scale(label) for label in labels}

        def cell(label: str, variable: str, driver: str | None = None) -> str:
            def written(name: str) -> str:
                if driver is None:
                    return scales[label].plain(self.value(label, name))
                return scales[label].signed(self.by_driver(label, name)[driver])

            if not bands:
                return written(variable)
            return f"{written(variable)}\n{written(f'{variable}_lower')} to {written(f'{variable}_upper')}"

        drivers = self._ranked(labels)
        named = drivers if len(drivers) <= _MOST_DRIVERS else drivers[: _MOST_DRIVERS - 1]
        rows = [[ends[0], *(cell(label, "baseline") for label in labels)]]
        rows += [[driver, *(cell(label, "contribution", driver) for label in labels)] for driver in named]
        if rest := drivers[len(named) :]:
            sums = [scales[label].signed(self.by_driver(label)[rest].sum()) for label in labels]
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
