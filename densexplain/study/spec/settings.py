"""All the settings of a round, as one value."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from densexplain.common.messages import setting
from densexplain.common.names import several
from densexplain.design.settings import DesignSettings

PathLike = str | os.PathLike[str]
PAGES = ("report", "backtest", "monitor")
DEFAULT_MODEL = "lsbp"
SAVED_SUFFIX = ".nc"


@dataclass(frozen=True)
class SourceFile:
    """One file of data. `reading` holds keywords of `read_table`; `sha256` is what the file once held."""

    path: Path
    reading: Mapping[str, Any] = field(default_factory=dict)
    rename: Mapping[str, str] = field(default_factory=dict)
    fred_transform: bool = False
    sha256: str | None = None

    @classmethod
    def of(cls, given: Any) -> "SourceFile":
        """From a path, or from a dict with the keys of a study file's [[files]] table."""
        if isinstance(given, cls):
            return given
        entries = dict(given) if isinstance(given, Mapping) else {"path": given}
        if "path" not in entries:
            raise ValueError("Each of " + setting("files") + f" needs a path; got {given!r}.")
        path = Path(entries.pop("path"))
        own = {name: entries.pop(name) for name in ("rename", "fred_transform", "sha256") if name in entries}
        return cls(path, entries, **own)


@dataclass(frozen=True)
class FromPython:
    """What a study file holds in place of an object that only Python can make."""

    description: str


@dataclass(frozen=True, kw_only=True)
class Study:
    """All the settings of a forecasting round. `run_study` runs it, and it reads and writes a TOML file.

    Each setting means what it does in `write_report`, on the command line and in the file. The manual's page
    on study files lists them all. Change one with `dataclasses.replace`.

    Example:
        >>> study = dx.Study(files="cpi.csv", target="CPI", transform={"CPI": "annualised"}, horizons=[1, 4])
        >>> study.write("round.toml")
        >>> dx.Study.read("round.toml").horizons
        (1, 4)
    """

    target: Hashable
    page: str = "report"

    data: Any = field(default=None, repr=False)
    files: Sequence[Any] = ()
    rename: Mapping[str, str] = field(default_factory=dict)
    predictors: Sequence[Hashable] | None = None
    since: Any = None
    drop_short: bool = False
    fred_exempt: Sequence[str] = ()
    freq: str | None = None
    aggregate: str | Mapping[Hashable, str] = "mean"
    partial: str = "drop"
    transform: Mapping[Hashable, str] = field(default_factory=dict)

    horizons: Any = ()
    lags: int | None = None
    window: int | None = None
    cumulate: str | None = None
    predictor_lags: Any = None
    ragged: str | None = None
    seasonal: bool = False
    exclude: Sequence[Any] = ()
    model: Any = DEFAULT_MODEL
    benchmarks: Any = ()

    target_band: Any = None
    alpha: float = 2
    beta: float = 2
    weight: float = 0.5
    measures: Any = None
    headline: Any = None
    bins: Any = None
    band: float | None = 0.86

    groups: Mapping[Any, Any] | None = None
    labels: Mapping[Hashable, str] = field(default_factory=dict)
    series_table: PathLike | None = None
    group_column: str | None = None
    label_column: str | None = None
    background: Any = None
    dependence: str = "independent"
    causal_order: Sequence[Any] | None = None
    method: str = "auto"
    budget: int | None = None

    origin: Any = None
    earlier_origins: Any = ()
    history: int = 24
    backtest: Any = False
    start: Any = None
    end: Any = None
    judgement: Mapping[Any, float] = field(default_factory=dict)
    scenarios: Mapping[str, Any] = field(default_factory=dict)
    previous: PathLike | None = None

    title: str | None = None
    unit: str | None = None
    out: PathLike = "densexplain-output"
    checkpoint: PathLike | None = None
    seed: Any = 0
    n_jobs: int | None = None

    def __post_init__(self) -> None:
        if self.page not in PAGES:
            raise ValueError(setting("page", self.page) + f" is not valid. Choose from {', '.join(PAGES)}.")
        normal: dict[str, Any] = {name: several(getattr(self, name)) for name in _LISTS}
        files = [self.files] if isinstance(self.files, Mapping) else several(self.files)
        normal["files"] = tuple(map(SourceFile.of, files))
        normal["band"] = self.band or None  # a file has no None
        normal["backtest"] = False if self.backtest is None else self.backtest
        for name in ("predictors", "bins"):
            normal[name] = None if getattr(self, name) is None else several(getattr(self, name))
        for name, value in normal.items():
            object.__setattr__(self, name, value)
        if (self.data is None) == (not self.files):
            raise ValueError("A study needs either " + setting("files") + " or, in Python, data=.")

    @classmethod
    def read(cls, path: PathLike) -> "Study":
        """The study in a TOML file. Its paths count from the file's folder. No code is run."""
        from densexplain.study.spec.study_file import read_study

        return read_study(Path(path).expanduser())

    def write(self, path: PathLike) -> None:
        """Write a commented TOML file, with paths that count from its folder."""
        from densexplain.study.spec.study_file import write_study

        write_study(self, Path(path).expanduser())

    def design(self) -> DesignSettings:
        """The predictors are chosen as the data are assembled, so the design takes all that are left."""
        names = [each.name for each in fields(DesignSettings) if each.name != "predictors"]
        return DesignSettings(**{name: getattr(self, name) for name in names})


_LISTS = ("fred_exempt", "horizons", "exclude", "earlier_origins")
