"""The table that ships with the package."""

from importlib.resources import files

import pandas as pd


def us_inflation() -> pd.DataFrame:
    """Quarterly US inflation and seven predictors from 1959Q2, with no missing values.

    Each column starts from the quarter's mean of a monthly series in FRED-MD (McCracken and Ng, 2016),
    vintage 2026-08. October 2025 has no CPI or unemployment figure, and is taken to lie midway
    between September and November.

    | Column | Series | Unit |
    |---|---|---|
    | inflation | consumer price index (BLS) | 400 Δlog, % a year |
    | industrial_production | industrial production (Federal Reserve Board) | 400 Δlog, % a year |
    | unemployment | unemployment rate (BLS) | % |
    | oil_price | crude oil, spliced WTI (St. Louis Fed, EIA) | 100 Δlog, % a quarter |
    | metal_prices | producer prices of metals (BLS) | 100 Δlog, % a quarter |
    | raw_material_prices | producer prices of crude materials (BLS) | 100 Δlog, % a quarter |
    | term_spread | 10-year less 3-month Treasury rate (Federal Reserve Board) | percentage points |
    | fed_funds_rate | effective federal funds rate (Federal Reserve Board) | % |

    Example:
        >>> data = dx.datasets.us_inflation()
        >>> round(float(data.loc["2008Q4", "inflation"]), 1)
        -9.3
    """
    with files("densexplain.datasets").joinpath("us_inflation.csv").open("rb") as file:
        table = pd.read_csv(file, index_col="period")
    return table.set_axis(pd.PeriodIndex(table.index, freq="Q"))
