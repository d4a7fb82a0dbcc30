"""A study's series before their transformation, as they were known at an origin."""

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import find_name, folded, listing
from densexplain.common.periods import every_period, frequency_word
from densexplain.design.vintage import Vintage
from densexplain.study.calendar.units import RATES, History, periods_a_year
from densexplain.study.prepare.assembly import as_known, fred_codes
from densexplain.study.prepare.setup import Setup
from densexplain.study.prepare.sources import read_sources


def untransformed(setup: Setup, origin: object, tables: list[pd.DataFrame] | None = None) -> pd.DataFrame:
    """The study's table at its own frequency and in the files' units. `tables` stand in for its files."""
    study = setup.study
    if tables is None:
        tables = read_sources(study, origin)[1] if callable(study.data) else setup.read
    plain = replace(
        study, transform={}, fred_exempt=list(map(str, fred_codes(replace(study, fred_exempt=()), tables)))
    )
    return as_known(study, replace(setup, study=plain).reassembled(tables), origin)


def histories(
    setup: Setup, vintage: Vintage, names: Iterable[Hashable], levels: pd.DataFrame
) -> dict[Hashable, History]:
    """`levels` is the `untransformed` table."""
    already = _already(setup)
    return {name: _history(setup, vintage, name, levels, already.get(name)) for name in names}


def as_modelled(vintage: Vintage, name: Hashable) -> History:
    """A series whose level nobody asks about."""
    values = vintage.data[name]
    return History.of(values.reindex(every_period(values.loc[: values.last_valid_index()].index)))


def steps_of(setup: Setup, name: Hashable) -> list[str]:
    """What the study does to a series, in order."""
    steps = [fred_codes(setup.study, setup.tables).get(name, "level")]
    steps += [
        _spelled(how) for series, how in setup.study.transform.items() if folded(series) == folded(name)
    ]
    return [how for how in steps if how != "level"]


def check_year_on_year(setup: Setup, target: History) -> None:
    """The view needs an index behind the target, and the data alone cannot tell an index from a rate."""
    name, index, view = str(target.name), target.stages[0].index, setting("view", setup.study.view)
    if not periods_a_year(index):
        has = frequency_word(index) if isinstance(index, pd.PeriodIndex) else "numbered, not dated"
        raise ValueError(view + f" needs weeks, months, quarters, half-years or years; the rows are {has}.")
    if not target.steps and folded(name) not in map(folded, setup.study.transform):
        raise ValueError(
            view + f" needs to know what {name!r} is. If it is an index, have the model forecast its growth "
            "with " + setting("transform", {name: "annualised"}) + ". If it is growth on the period before "
            "already, say so with "
            + setting("transformed", {name: "annualised"})
            + ". If it is year on year "
            "already, use " + setting("view", "period-on-period") + "."
        )
    if (target.stages[0] <= 0).any():
        raise ValueError(
            view
            + f" needs a positive index, and {name!r} is at times zero or negative. Use "
            + setting("view", "period-on-period")
            + "."
        )


def _history(
    setup: Setup, vintage: Vintage, name: Hashable, levels: pd.DataFrame, already: str | None
) -> History:
    if (kind := vintage.data[name].dtype).kind not in "fiub":
        raise ValueError(f"{name!r} holds {kind} values, and only numbers can have a path.")
    modelled, steps = as_modelled(vintage, name).level, steps_of(setup, name)
    history = History.of(levels[name].reindex(modelled.index) if steps else modelled, steps, already=already)
    if not np.isclose(history.stages[-1].iloc[-1], modelled.iloc[-1], rtol=1e-6, atol=1e-9):
        raise ValueError(
            f"The level of {name!r} cannot be rebuilt from what the model forecasts, because FRED's code was "
            "applied before the series was brought to the study's frequency. Use "
            + setting("fred_exempt", [name])
            + " with "
            + setting("transform", {name: steps[0]})
            + "."
        )
    return history


def _already(setup: Setup) -> dict[Hashable, str]:
    found = {}
    for name, how in setup.study.transformed.items():
        if _spelled(how) not in RATES:
            raise ValueError(
                setting("transformed", {name: how})
                + f" is not a rate of growth. Choose from {listing(RATES)}."
            )
        found[find_name(name, setup.table.columns, "series", "the data, for " + setting("transformed"))] = (
            _spelled(how)
        )
    return found


def _spelled(how: str) -> str:
    return folded(how).replace("_", "-").replace("annualized", "annualised")
