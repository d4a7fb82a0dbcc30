"""The kinds of value that only one setting has."""

import os
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from densexplain.common.messages import setting
from densexplain.common.names import several
from densexplain.study.spec import flag_text
from densexplain.study.spec.kinds import (
    INPUT_FILE,
    NAME,
    NUMBER,
    PERIOD,
    SPAN,
    TEXT,
    Kind,
    bounded,
    list_of,
    plain_value,
    table_of,
    whole,
)

MOST_LAGS = 10_000


def _sources(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _assumed(source: Any, name: str) -> Any:
    """A file's path, or a table as a study file can hold it: a number for each series and period."""
    if isinstance(source, str | os.PathLike):
        return INPUT_FILE.checked(source, name)
    from densexplain.common.periods import period_label  # these load pandas, which `--help` must not wait for
    from densexplain.design.calendars import on_calendar

    found = {}
    for series, values in (source if isinstance(source, Mapping) else on_calendar(source, name)).items():
        if hasattr(values, "dropna"):
            values = on_calendar(values, name).iloc[:, 0].dropna().to_dict()
        if not (isinstance(values, Mapping) and all(isinstance(each, Real) for each in values.values())):
            raise ValueError(
                setting(name) + f' must give {series!r} a number for each period, as in {{"2026Q3": 80.0}}.'
            )
        found[str(series)] = {period_label(period): float(value) for period, value in values.items()}
    return found


def _checked_band(level: Any, name: str) -> float | None:
    if not (isinstance(level, Real) and 0 <= float(level) < 1):
        raise ValueError(
            setting(name, level)
            + " is not a credible level (0.86, not 86), or 0 for none. The target is "
            + setting("target_band")
            + "."
        )
    return level or None  # type: ignore[return-value]


def _checked_jobs(count: Any, name: str) -> int:
    if not isinstance(count, Integral) or count == 0:
        raise ValueError(setting(name) + " is the number of processes: 1 or more, or -1 for all cores.")
    return int(count)


def _plain_seed(seed: Any) -> int:
    if not isinstance(seed, Integral):
        raise ValueError("A study file holds " + setting("seed") + " as a whole number. Give it one.")
    return int(seed)


def _lags_from_flag(texts: list[str], flag: str) -> Any:
    lags = _LAGS_BY_NAME.from_flag(texts, flag)
    if isinstance(lags, dict) and "*" in lags:
        raise ValueError(f"{flag} takes one number for all, or NAME=N for each; not both.")
    return lags


def _names(given: Any) -> Any:
    """Names at any depth as text, since a stored table has text for the names of its columns."""
    if isinstance(given, Mapping):
        return {str(key): _names(each) for key, each in given.items()}
    if isinstance(plain_value(given), list):
        return [_names(each) for each in given]
    return "..." if given is ... else str(given)


def _plain_target(band: Any) -> Any:
    ends = [NUMBER.plain(end) for end in several(band)]
    return ends[0] if len(ends) == 1 else ends


_LAGS_BY_NAME = table_of(whole(1, MOST_LAGS), for_all=True)

NAMES = replace(list_of(NAME), plain=lambda names: list(map(str, several(names))))
FREQUENCY = replace(TEXT, metavar="FREQ", plain=lambda freq: str(getattr(freq, "freqstr", freq)))
HORIZONS = replace(
    list_of(whole(1, flag_text.LONGEST_HORIZON)),
    metavar="LIST",
    flag_type=str,
    from_flag=lambda texts, flag: flag_text.horizons(texts),
)
PREDICTOR_LAGS = replace(_LAGS_BY_NAME, from_flag=_lags_from_flag)
SPANS = replace(
    list_of(SPAN),
    types=(str, int, list[str | int | list[str | int]]),
    metavar="FIRST[:LAST]",
    from_flag=lambda texts, flag: [span.strip() for text in texts for span in text.split(",")],
)
TARGET_BAND = Kind(
    (float, tuple[float, float]),
    "X[:Y]",
    from_flag=lambda text, flag: flag_text.target_band(text),
    plain=_plain_target,
)
BINS = Kind(
    (list[float],),
    "EDGES",
    from_flag=lambda text, flag: flag_text.bins(text),
    checked=bounded,
    plain=lambda edges: list(map(NUMBER.plain, edges)),
)
CREDIBLE_LEVEL = replace(NUMBER, checked=_checked_band)
GROUPS = Kind(
    (dict[str, str | list[str]],),
    "NAME=A,B",
    repeats=True,
    from_flag=lambda texts, flag: flag_text.groups(texts),
    plain=_names,
)
BLOCKS = Kind(
    (list[str | list[str]],),
    "A,B",
    repeats=True,
    from_flag=lambda texts, flag: flag_text.blocks(texts),
    plain=_names,
)
BUDGET = Kind((int,), "N", int, plain=int)
BACKTEST = Kind(
    (bool, str, int),
    "",
    bool,
    checked=lambda start, name: bool(start) if type(plain_value(start)) is bool else start,
    plain=lambda start: start if isinstance(start, bool) else PERIOD.plain(start),
)
SCENARIOS = Kind(
    (dict[str, dict[str, str | list[str]]],),
    "NAME:SERIES=CHANGE,...",
    repeats=True,
    from_flag=lambda texts, flag: flag_text.scenarios(texts),
)
FINGERPRINTS = replace(
    table_of(TEXT),
    paths=lambda digests, relocate: {relocate(Path(path)): digest for path, digest in digests.items()},
    plain=lambda digests: {Path(path).as_posix(): str(digest) for path, digest in digests.items()},
)
EVENTS = replace(table_of(TEXT), metavar="NAME:TEXT", from_flag=lambda texts, flag: flag_text.events(texts))
ASSUMPTIONS = Kind(
    (str, dict[str, dict[str, float]], list[str | dict[str, dict[str, float]]]),
    "FILE",
    Path,
    repeats=True,
    checked=lambda given, name: tuple(_assumed(each, name) for each in _sources(given)),
    plain=lambda given: [plain_value(each) if isinstance(each, Mapping) else Path(each) for each in given],
    paths=lambda given, relocate: [
        each if isinstance(each, Mapping) else relocate(Path(each)) for each in _sources(given)
    ],
    is_input=True,
)
SEED = Kind((int,), "N", int, plain=_plain_seed)
JOBS = Kind((int,), "N", int, checked=_checked_jobs)
