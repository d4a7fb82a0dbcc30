"""The data set of Schröder's "Mixing it up: Inflation at risk", built from the publishers' files."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.names import find_name
from densexplain.datasets.activity import activity_factor
from densexplain.datasets.policy_shock import LAGS, WEAK_BELOW, policy_shock
from densexplain.datasets.publishers import (
    PANEL,
    PUBLISHERS,
    load,
    monthly_bond_premium,
    quarterly_shocks,
    read_once,
)
from densexplain.toolkit.alerts import DataWarning

_FEWEST_QUARTERS = 20
_ALWAYS_READ = ("fred_qd", "bond_premium", "world_production", "pink_sheet")
_READ_FOR_POLICY = {"funds-rate": (), "shocks": ("policy_shocks",), "instrument": ("fred_md", "instrument")}


def inflation_at_risk(
    folder: str | os.PathLike[str],
    *,
    origin: Any = None,
    policy: str | pd.Series = "funds-rate",
    files: Mapping[str, str | os.PathLike[str]] | None = None,
) -> pd.DataFrame:
    """Quarterly US inflation and the paper's seven predictors, from 1973Q1 up to `origin`.

    | Column | Series | Unit |
    |---|---|---|
    | inflation | consumer price index (FRED-QD) | 400 Δlog |
    | us_activity | first partial-least-squares factor of FRED-QD for next quarter's inflation | sd 1 |
    | bond_premium | excess bond premium (Gilchrist and Zakrajšek) | percentage points |
    | fed_funds_rate, or policy_shock | see `policy` | %, or percentage points |
    | world_activity | OECD+6 industrial production (Baumeister and Hamilton) | 100 Δlog |
    | energy_prices, food_prices, metal_prices | the World Bank's Pink Sheet indices | 100 Δlog |

    The factor and the VAR use no data after `origin`, so their whole history changes with the origin. The
    series are those of the files' vintage, revisions included. Each file is read once per process, and
    `attrs["files"]` names the ones used.

    Args:
        folder: Holds the files, under their download names. Of several editions, the one that runs
            furthest is used.
        origin: The last quarter, such as "2022Q1". By default the last that every series covers.
        policy: "funds-rate"; "instrument" for the paper's choice, the shock of a VAR that is identified by
            Miranda-Agrippino and Ricco's instrument; "shocks" for Jarociński and Karadi's; or your own
            shocks, indexed by dates or periods. Shocks are summed by quarter. With "instrument" the table
            starts a year later, and `attrs["instrument"]` says how strong the instrument is. Other shocks
            are zero before they begin.
        files: Files to use in place of those found by name, under the keys "fred_qd", "bond_premium",
            "world_production", "pink_sheet", "policy_shocks", "fred_md" and "instrument".

    Example:
        >>> data = dx.datasets.inflation_at_risk("downloads", origin="2022Q1")  # doctest: +SKIP
        >>> design = dx.lagged_design(data, target="inflation", horizon=4)  # doctest: +SKIP
    """
    home = Path(folder).expanduser()
    if not home.is_dir():
        raise FileNotFoundError(f"There is no folder {home}. Give the one that holds the publishers' files.")
    kind = policy if isinstance(policy, str) else None
    if not isinstance(policy, pd.Series) and kind not in _READ_FOR_POLICY:
        raise ValueError(
            setting("policy", policy)
            + " is not valid. Pass 'funds-rate', 'instrument', 'shocks' or a Series of shocks."
        )
    named = {
        find_name(key, PUBLISHERS, "key", setting("files")): Path(file) for key, file in (files or {}).items()
    }
    keys = [*_ALWAYS_READ, *(_READ_FOR_POLICY[kind] if kind else ())]
    loaded = {key: load(key, home, named.get(key)) for key in keys}
    tables = {key: table for key, (_, table) in loaded.items()}
    if isinstance(policy, pd.Series):
        tables["policy_shocks"] = quarterly_shocks(policy)
    fred, shocks = tables["fred_qd"], tables.get("policy_shocks")

    series = {
        "inflation": fred["inflation"],
        **tables["bond_premium"],
        **(fred[["fed_funds_rate"]] if shocks is None else shocks),
        **tables["world_production"],
        **tables["pink_sheet"],
    }
    attrs: dict[str, Any] = {"files": {key: path.name for key, (path, _) in loaded.items()}}
    if kind == "instrument":
        monthly = _without_gaps(
            tables["fred_md"].join(read_once(monthly_bond_premium, loaded["bond_premium"][0]))
        )
        # Where the shock can be had settles the sample, and the sample's end settles the VAR.
        periods = _sample(series | {"the VAR's data": _quarter_sums(monthly.iloc[LAGS:, 0])}, origin)
        found = policy_shock(monthly.loc[: periods[-1].asfreq("M")], tables["instrument"]["MPS"])
        series = {
            "policy_shock" if name == "fed_funds_rate" else name: values for name, values in series.items()
        } | {"policy_shock": _quarter_sums(found.shocks)}
        attrs["instrument"] = found.strength
        if (strength := found.strength["first_stage_f"]) < WEAK_BELOW:
            warnings.warn(
                f"The instrument is weak: its first-stage F is about {strength:.0f}, and {WEAK_BELOW} is the "
                "usual least. The policy shock may be mixed with other shocks, so read its contribution "
                'with care. attrs["instrument"] has the figures.',
                DataWarning,
                stacklevel=2,
            )
    else:
        periods = _sample(series, origin)
    table = pd.DataFrame({name: values.reindex(periods) for name, values in series.items()})
    if shocks is not None and shocks.index[0] > periods[0]:
        table.loc[periods < shocks.index[0], "policy_shock"] = 0.0
        warnings.warn(
            f"The policy shocks begin in {shocks.index[0]} and are set to zero before, so their effect is "
            "estimated from the later quarters alone.",
            DataWarning,
            stacklevel=2,
        )
    panel = fred.loc[:, fred.columns.str.startswith(PANEL)].reindex(periods)
    table.insert(1, "us_activity", activity_factor(panel.to_numpy(), table["inflation"].to_numpy()))
    table.attrs.update(attrs)
    return table


def _without_gaps(monthly: pd.DataFrame) -> pd.DataFrame:
    """The first run of consecutive months in which every series is known."""
    known = monthly.dropna()
    if len(known) <= LAGS + 3:
        raise ValueError(f"FRED-MD and the bond premium share only {len(known)} months, too few for the VAR.")
    return known[known.index == pd.period_range(known.index[0], periods=len(known))]


def _quarter_sums(months: pd.Series) -> pd.Series:
    """Of whole quarters only."""
    return months.groupby(months.index.asfreq("Q")).sum(min_count=3).dropna()


def _sample(series: Mapping[str, pd.Series], origin: Any) -> pd.PeriodIndex:
    """The quarters from the first that every series has, shocks apart, to `origin`."""
    first = max(values.first_valid_index() for name, values in series.items() if name != "policy_shock")
    ends = {name: values.last_valid_index() for name, values in series.items()}
    shortest = min(ends, key=ends.__getitem__)
    last = ends[shortest] if origin is None else _quarter(origin)
    if last > ends[shortest]:
        raise ValueError(
            setting("origin", str(last))
            + f" is after the data: {shortest} ends in {ends[shortest]}. Choose an earlier origin, or "
            "download a newer file."
        )
    if last < first + (_FEWEST_QUARTERS - 1):
        raise ValueError(
            f"The data begin in {first}, and the activity factor needs {_FEWEST_QUARTERS} quarters, "
            f"so the origin cannot be {last}. The earliest is "
            + setting("origin", str(first + (_FEWEST_QUARTERS - 1)))
            + "."
        )
    return pd.period_range(first, last, name="period")


def _quarter(origin: Any) -> pd.Period:
    try:
        quarter = pd.Period(str(origin), freq="Q")
    except ValueError:
        quarter = pd.NaT
    # A bare year would silently become its first quarter.
    if quarter is pd.NaT or str(origin).isdigit():
        raise ValueError(
            setting("origin", origin)
            + " is not a quarter. Write it as in "
            + setting("origin", "2022Q1")
            + "."
        )
    return quarter
