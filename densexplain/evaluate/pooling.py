"""Backtesting a model that combines others, so that each member is fitted once for each origin.

Such a model has `member_models`, `scored_origins`, `forecast_record` and `combine`, as the model `pool` does.
Its members are fitted first, also at some origins before the start. Their forecasts are then the track
record at every later origin, as they were made at the time.
"""

from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from densexplain.common.arguments import offers
from densexplain.design.timeline import Timeline, Vintage
from densexplain.host.pool import Pool
from densexplain.refit.checkpoint import Key, Record
from densexplain.refit.fitting import Fit, fit_at
from densexplain.refit.runs import Refit, repeat_warnings


@dataclass
class MemberFits:
    """The refits of all pools' members. One that equals a model of the backtest shares that model's fits."""

    known: Timeline
    labelled: Mapping[str, Any]
    _others: dict[Hashable, Any] = field(default_factory=dict)
    _refits: dict[Hashable, Refit] = field(default_factory=dict)

    def with_members(
        self, refit: Refit, label: str, digest: Key | None, vintage: Vintage, horizon: int
    ) -> Refit:
        """The refit of a pool as one that combines its members' refits. Any other stays as it is."""
        pool = self.labelled[label]
        if not (offers(pool, "combine") and hasattr(pool, "member_models")):
            return refit
        try:
            origins = pool.scored_origins(vintage.training(horizon)[1])
        except ValueError:  # the fit will fail, and say why
            return refit
        needs = [
            self._refit(label, member, digest, origin, horizon)
            for member in pool.member_models
            for origin in (*origins, vintage.origin)
        ]
        # The record is not made from this vintage alone, if earlier origins had data of their own.
        inputs = (*refit.inputs, [need.inputs[3] for need in needs[: len(origins)]] * self.known.revised)
        return replace(refit, inputs=inputs, fit=partial(_combine, pool, vintage, horizon), needs=needs)

    def _refit(self, label: str, member: str, digest: Key | None, origin: Any, horizon: int) -> Refit:
        if (key := (label, member, origin, horizon)) not in self._refits:
            pool, origins = self.labelled[label], self.known.origins
            model, tested = pool.member_models[member], origin in origins
            vintage = (
                self.known.vintages[origins.get_loc(origin)] if tested else self.known.vintages[0].at(origin)
            )
            self._refits[key] = Refit(
                member,
                partial(_record, pool.forecast_record, vintage, horizon, hand_over=tested),
                ("member", digest, member, vintage, horizon),
                partial(fit_at, model, vintage, horizon),
                (self._name_of(model, (label, member)), origin, horizon),
            )
        return self._refits[key]

    def _name_of(self, model: Any, own: Hashable) -> Hashable:
        for name, other in (*self.labelled.items(), *self._others.items()):
            with suppress(ValueError):  # settings that hold arrays cannot be compared
                if other is model or (type(other) is type(model) and (other == model) is True):
                    return name
        self._others[own] = model
        return own


def _record(
    read: Callable[[Any, pd.DataFrame], Any],
    vintage: Vintage,
    horizon: int,
    *,
    hand_over: bool,
    fitted: Callable[[], Fit],
) -> Record:
    forecaster = fitted().forecaster
    return {"forecast": read(forecaster, vintage.now(horizon))} | (
        {"_fitted": forecaster} if hand_over else {}
    )


def _combine(pool: Any, vintage: Vintage, horizon: int, records: list[Record]) -> Fit:
    """`records` are each member's in turn: those of the scored origins, and then that of this one."""
    y, each = vintage.training(horizon)[1], len(records) // len(pool.member_models)
    forecasters, past = {}, {}
    for place, (label, model) in enumerate(pool.member_models.items()):
        *earlier, latest = records[place * each : (place + 1) * each]
        past[label] = [record.get("forecast") for record in earlier]
        if "_fitted" in latest:
            forecasters[label] = latest["_fitted"]
            repeat_warnings(latest)
        else:  # its record came from a checkpoint, or its fit failed and must say why
            forecasters[label] = fit_at(model, vintage, horizon).forecaster
    return Fit(vintage, horizon, pool.combine(forecasters, past, y[pool.scored_origins(y)]), len(y))


def member_weights(forecaster: Any) -> Record:
    """For a backtest's record, if the forecaster is a pool whose members have names."""
    names = getattr(forecaster, "names", None) if isinstance(forecaster, Pool) else None
    return {"weights": dict(zip(names, forecaster.weights.tolist(), strict=True))} if names else {}


def with_weights(result: xr.Dataset, records: list[Record]) -> xr.Dataset:
    """The backtest with the variable `pool_weight`, if any record has weights."""
    members = list(dict.fromkeys(name for record in records for name in record.get("weights", ())))
    if not members:
        return result
    weights = [[record.get("weights", {}).get(name, np.nan) for name in members] for record in records]
    values = np.reshape(weights, (*result["error"].shape, len(members)))
    return result.assign(pool_weight=((*result["error"].dims, "member"), values)).assign_coords(
        member=members
    )
