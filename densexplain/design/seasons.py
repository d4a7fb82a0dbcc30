"""The season of a period, as columns of zeros and ones."""

import numpy as np
import pandas as pd

from densexplain.common.messages import setting
from densexplain.common.periods import MONTH_CODES, WEEKDAY_CODES


def season_columns(periods: pd.Index) -> pd.DataFrame:
    """A column for each season but the first, which a model's intercept stands for."""
    names, codes = _seasons(periods)
    flags = np.asarray(codes)[:, None] == np.arange(1, len(names))
    return pd.DataFrame(flags.astype(float), columns=[f"season_{name}" for name in names[1:]])


def _seasons(periods: pd.Index) -> tuple[tuple[str, ...], np.ndarray]:
    match periods.freqstr.split("-")[0] if isinstance(periods, pd.PeriodIndex) else None:
        case "6M" | "2Q":
            return ("H1", "H2"), periods.asfreq("M", "start").month // 7
        case "Q":
            return ("Q1", "Q2", "Q3", "Q4"), periods.quarter - 1
        case "M" | "W":
            return tuple(map(str.title, MONTH_CODES)), periods.month - 1
        case "D":
            return tuple(map(str.title, WEEKDAY_CODES)), periods.day_of_week
        case "h":
            return tuple(f"{hour:02}h" for hour in range(24)), periods.hour
    raise ValueError(
        setting("seasonal", True) + " needs hours, days, weeks, months, quarters or half-years, but the rows "
        f"are labelled like {periods[0]}. Leave it out."
    )
