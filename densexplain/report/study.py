"""The data, the models and the settings that a report, a backtest and a monitoring run all start from."""

import inspect
import os
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from densexplain.common.names import find_name
from densexplain.design.vintages import Data, Timeline, Vintage, timeline
from densexplain.explain.drivers import Groups, resolve_drivers
from densexplain.host.named import model
from densexplain.host.registry import registry
from densexplain.protocols import DensityModel

_ORIGIN_KEYWORD = re.compile(r"\b(?:start|end)=")


@dataclass(frozen=True, kw_only=True)
class Study:
    """The first of `models` is the one explained. `command` and `sources` are for the record."""

    data: Data
    target: Hashable
    models: Mapping[str, DensityModel]
    horizons: Sequence[int]
    lags: int
    predictors: Sequence[Hashable] | None = None
    window: int | None = None
    title: str | None = None
    unit: str | None = None
    checkpoint: str | os.PathLike[str] | None = None
    seed: int = 0
    n_jobs: int | None = None
    progress: bool | None = None
    command: str | None = None
    sources: Sequence[str] = ()

    @property
    def model_name(self) -> str:
        return next(iter(self.models))

    @property
    def model(self) -> DensityModel:
        return self.models[self.model_name]

    def sample(self) -> dict[str, Any]:
        """The keywords that say which rows and columns a fit uses."""
        return {
            "target": self.target,
            "lags": self.lags,
            "predictors": self.predictors,
            "window": self.window,
        }

    def running(self) -> dict[str, Any]:
        """The keywords that say how to run a computation."""
        return {"seed": self.seed, "n_jobs": self.n_jobs, "progress": self.progress}

    def known_at(self, origin: Any, keyword: str = "origin") -> Timeline:
        """A timeline that ends at `origin`, or for None at the latest. Errors call the origin `keyword`."""
        if origin is None and callable(self.data):
            raise ValueError(f"When data is a function, say which period to forecast from with {keyword}=.")
        with _called(keyword):
            known = timeline(self.data, start=origin, end=origin, reach=max(self.horizons), **self.sample())
        if origin is not None and len(known.origins) > 1:
            raise ValueError(
                f"{keyword}={str(origin)!r} spans several periods of the data. Name one, such as "
                f"{known.origins[-1]}."
            )
        return known

    def backtest(
        self, start: Any, end: Any, outcomes: pd.Series | None = None, keyword: str = ""
    ) -> xr.Dataset:
        """Errors call the first origin `keyword`, if one is given."""
        from densexplain.evaluate.backtesting import backtest  # slow to import, and most reports have none

        with _called(keyword):
            return backtest(
                self.data,
                models=self.models,
                horizons=self.horizons,
                start=start,
                end=end,
                outcomes=outcomes,
                checkpoint=self.checkpoint,
                **self.sample(),
                **self.running(),
            )


@contextmanager
def _called(keyword: str) -> Iterator[None]:
    """Make errors name the argument that the user gave, where the timeline knows it as start or end."""
    try:
        yield
    except ValueError as error:
        if not (keyword and _ORIGIN_KEYWORD.search(str(error))):
            raise
        raise ValueError(_ORIGIN_KEYWORD.sub(f"{keyword}=", str(error))) from None


def seeded_model(name: str, settings: Mapping[str, Any], seed: int) -> DensityModel:
    """A plugin's model, with `seed` unless it takes none or its settings hold one."""
    try:
        takes_seed = "seed" in inspect.signature(registry().models[name]).parameters
    except (KeyError, ValueError):
        takes_seed = False
    return model(name, **{**({"seed": seed} if takes_seed else {}), **settings})


def used_data(vintage: Vintage) -> pd.DataFrame:
    """The target and the other predictors by period: all that a fit at this origin can see."""
    lags = [column for columns in vintage.groups.values() for column in columns]
    return vintage.observed.to_frame().join(vintage.X.drop(columns=lags))


def driver_groups(vintage: Vintage, groups: Groups | None) -> dict[Any, list[Hashable]]:
    """Groups of the data's columns as groups of the design's. The target stands for all its lags."""
    if not isinstance(groups or {}, Mapping):
        raise TypeError("groups= maps each driver's name to its columns, as in {'prices': ['oil', 'food']}.")
    target, columns = vintage.observed.name, used_data(vintage).columns
    lags = [column for members in vintage.groups.values() for column in members]
    merged: dict[Any, list[Hashable]] = {}
    for name, members in (groups or {}).items():
        merged[name] = []
        for member in [members] if isinstance(members, str) else members:
            column = find_name(member, columns, "column", f"the data, for the group {name!r}")
            merged[name] += lags if column == target else [column]
    if not any(lag in members for lag in lags for members in merged.values()):
        for name, members in vintage.groups.items():
            merged[name] = [*members, *merged.get(name, [])]
    resolve_drivers(vintage.X.columns, merged)  # refuses overlaps now, before any fit
    return merged
