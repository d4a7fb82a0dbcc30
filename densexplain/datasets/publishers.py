"""Finding each publisher's file in a folder, and reading it as series."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.datasets.policy_shock import RATE
from densexplain.design.calendars import on_calendar
from densexplain.design.join import join_tables
from densexplain.design.transforms import transform
from densexplain.files.formats.opening import read_sheets
from densexplain.files.read import read_table
from densexplain.toolkit.alerts import DataWarning

# The prefix of the FRED-QD columns that feed the activity factor, as against inflation and the funds rate.
PANEL = "panel:"


def _quarterly_growth(monthly: pd.DataFrame) -> pd.DataFrame:
    levels = join_tables(monthly, freq="Q")
    return 100 * transform(levels, dict.fromkeys(levels.columns, "log-diff"))


def _fred_qd(path: Path) -> pd.DataFrame:
    levels = read_table(path)
    flagged = levels.attrs.get("fred_factors")
    if not flagged or "fred_transform" not in levels.attrs or not {"CPIAUCSL", "FEDFUNDS"} <= set(levels):
        raise ValueError(
            f"{path.name} is not a whole FRED-QD file: it needs the 'factors' and 'transform' rows, CPIAUCSL "
            "and FEDFUNDS. FRED-MD is also downloaded as current.csv; rename it fred_md.csv."
        )
    panel = transform(levels[flagged], {name: levels.attrs["fred_transform"][name] for name in flagged})
    inflation = transform(levels[["CPIAUCSL"]], {"CPIAUCSL": "annualised"})["CPIAUCSL"]
    return panel.add_prefix(PANEL).assign(inflation=inflation, fed_funds_rate=levels["FEDFUNDS"])


def _fred_md(path: Path) -> pd.DataFrame:
    logged = {"INDPRO": "industrial_production", "CPIAUCSL": "consumer_prices", "PPICMM": "metal_prices"}
    table = read_table(path, columns=logged | {"UNRATE": "unemployment", "GS1": RATE})
    return _monthly(table, path).assign(**{name: 100 * np.log(table[name]) for name in logged.values()})


def _instrument(path: Path) -> pd.DataFrame:
    newest = max(read_sheets(path, None, None))  # the workbook has a sheet for each version, as ver_2025
    return _monthly(read_table(path, sheet=newest, columns=["MPS"]), path)


def _monthly(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    if table.index.freqstr != "M":
        raise ValueError(f"The VAR behind the policy shock needs monthly data, and {path.name} has none.")
    return table


def monthly_bond_premium(path: Path) -> pd.DataFrame:
    return read_table(path, columns={"ebp": "bond_premium"})


def _bond_premium(path: Path) -> pd.DataFrame:
    return join_tables(monthly_bond_premium(path), freq="Q")


def _world_production(path: Path) -> pd.DataFrame:
    return _quarterly_growth(read_table(path).iloc[:, :1].set_axis(["world_activity"], axis="columns"))


def _pink_sheet(path: Path) -> pd.DataFrame:
    names = {"Energy": "energy_prices", "Food": "food_prices", "Metals & Minerals": "metal_prices"}
    return _quarterly_growth(read_table(path, sheet="Monthly Indices", columns=names))


def _policy_shocks(path: Path) -> pd.DataFrame:
    return quarterly_shocks(read_table(path, columns="MP_median")["MP_median"])


def quarterly_shocks(shocks: pd.Series) -> pd.DataFrame:
    """Each quarter's sum. A quarter that lacks a month is NaN, except the one that the series starts in."""
    named = shocks.rename("policy_shock")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        sums = join_tables(named, freq="Q", aggregate="sum", partial="keep")
        dates = on_calendar(named.to_frame(), "policy").index
        if dates.freqstr == "D":
            # Shocks dated by announcement: a quarter without one had none.
            return sums.fillna(0.0)
        whole = join_tables(named, freq="Q", aggregate="sum").dropna().index
    sums.loc[sums.index[1:].difference(whole)] = np.nan
    return sums


@dataclass(frozen=True)
class Publisher:
    """`patterns` are the lower-case names that the file may have; the first is the publisher's own."""

    title: str
    patterns: tuple[str, ...]
    page: str
    read: Callable[[Path], pd.DataFrame]


PUBLISHERS = {
    "fred_qd": Publisher(
        "FRED-QD",
        ("current*.csv", "*-qd*.csv", "fred_qd*.csv"),
        "https://www.stlouisfed.org/research/economists/mccracken/fred-databases",
        _fred_qd,
    ),
    "bond_premium": Publisher(
        "the excess bond premium",
        ("ebp_csv*.csv",),
        "https://www.federalreserve.gov/econres/notes/feds-notes/ebp_csv.csv",
        _bond_premium,
    ),
    "world_production": Publisher(
        "world industrial production",
        ("oecd_plus6_industrial_production*.xlsx", "bh_world_ip*.xlsx"),
        "https://sites.google.com/site/cjsbaumeister/datasets",
        _world_production,
    ),
    "pink_sheet": Publisher(
        "the World Bank's Pink Sheet",
        ("cmo-historical-data-monthly*.xlsx", "pink_sheet*.xlsx"),
        "https://www.worldbank.org/en/research/commodity-markets",
        _pink_sheet,
    ),
    "policy_shocks": Publisher(
        "the Jarociński-Karadi shocks",
        ("shocks_fed_jk_m*.csv", "jk_fed_shocks_monthly*.csv"),
        "https://github.com/marekjarocinski/jkshocks_update_fed",
        _policy_shocks,
    ),
    "fred_md": Publisher(
        "FRED-MD",
        ("*-md*.csv", "fred_md*.csv", "[0-9][0-9][0-9][0-9]-[01][0-9].csv"),
        "https://www.stlouisfed.org/research/economists/mccracken/fred-databases",
        _fred_md,
    ),
    "instrument": Publisher(
        "the Miranda-Agrippino and Ricco instrument",
        ("ff4_instruments*.xlsx",),
        "https://github.com/riccardo-degasperi/info-policy-surprises",
        _instrument,
    ),
}


def load(key: str, folder: Path, file: Path | None) -> tuple[Path, pd.DataFrame]:
    """A publisher's series, from `file` or else from the edition in `folder` that runs furthest."""
    publisher = PUBLISHERS[key]
    paths = [folder / file] if file else [path for path in sorted(folder.iterdir()) if _fits(path, publisher)]
    if not paths:
        raise FileNotFoundError(
            f"{folder} has no file with {publisher.title} ({' or '.join(publisher.patterns)}). Download it "
            f"from {publisher.page}, or name it under {key!r} in " + setting("files") + "."
        )
    editions = {path: read_once(publisher.read, path) for path in paths}
    latest = max(table.index[-1] for table in editions.values())
    path, *rivals = (path for path, table in editions.items() if table.index[-1] == latest)
    for rival in rivals:
        if not editions[rival].equals(editions[path]):
            raise ValueError(
                f"{path.name} and {rival.name} both hold {publisher.title} up to {latest}, and they differ. "
                f"Choose one with " + setting("files", {key: path.name}) + "."
            )
    return path, editions[path]


@lru_cache(maxsize=1024)  # asked of every file at every origin
def _fits(path: Path, publisher: Publisher) -> bool:
    name = path.name.lower()
    other = "appendix" in name or name.startswith((".", "~"))
    return not other and any(fnmatch(name, pattern) for pattern in publisher.patterns)


def read_once(reader: Callable[[Path], pd.DataFrame], path: Path) -> pd.DataFrame:
    """The table is shared between calls, so it must not be changed."""
    return _read(reader, path.resolve(), path.stat().st_mtime_ns, path.stat().st_size)


@lru_cache(maxsize=32)
def _read(reader: Callable[[Path], pd.DataFrame], path: Path, modified: int, size: int) -> pd.DataFrame:
    """`modified` and `size` are part of the cache's key, so a file downloaded anew is read anew."""
    with warnings.catch_warnings():
        # Every monthly file ends in mid-quarter at times. Such quarters are left out, as documented.
        warnings.filterwarnings("ignore", "Partly observed|Ragged edge", DataWarning)
        table = reader(path)
    table.attrs = {}
    # One block of floats, which is quick to slice at every origin.
    return pd.DataFrame(table.to_numpy(), table.index, table.columns).dropna(how="all")
