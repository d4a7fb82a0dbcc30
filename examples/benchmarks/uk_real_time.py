"""Our real-time errors for UK inflation over the next year, beside those of the Bank of England.

    python examples/benchmarks/uk_real_time.py FOLDER ons_cpi_index.csv [--models lsbp ar] [--vintages 39]

FOLDER holds fer_outturns.parquet and fer_forecasts.parquet, from the Bank's 2026 Forecast Evaluation Report.
The other file is the ONS's monthly index of consumer prices, D7BT, which is never revised.

Each forecast is made from one vintage, 2015Q1 to 2024Q3. It is for 100 times the change in the logarithm of
prices over the four quarters after the last one in that vintage, and is held to the latest vintage.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import densexplain as dx

GROWING = dict.fromkeys(["cpisa", "gdpkp", "aweagg"], "annualised")
NEXT_YEAR = dx.outcome.Average("cpisa", first=1, last=4)


def by_vintage(table):
    """A long table of one series as levels by quarter, with a column for each vintage."""
    wide = table.pivot(index="date", columns="vintage_date", values="value")
    return wide.to_period("Q").to_period("Q", axis="columns")


def next_year(levels, vintage):
    return 100 * np.log(levels[vintage + 3] / levels[vintage - 1])


def our_forecast(model, outturns, monthly, vintage, months):
    """The mean and the 90% interval, knowing so many `months` of the vintage's own quarter."""
    tables = [pd.DataFrame({name: table[vintage] for name, table in outturns.items()}).dropna()]
    transforms = GROWING
    if months:  # the index is not seasonally adjusted
        tables.append(monthly.loc["1990" : vintage.asfreq("M", "start") + months - 1])
        transforms = GROWING | {"D7BT": "year-on-year"}
    data = dx.transform(dx.join_tables(tables, freq="Q", partial="lead"), transforms)
    design = dx.path_design(data, targets="cpisa", horizon=4)
    assert design.X.index[-1] == vintage - 1
    measures = [dx.risk.Mean(), dx.risk.Quantile(0.05), dx.risk.Quantile(0.95)]
    forecaster = NEXT_YEAR.of(dx.fit_paths(model, design, progress=False))
    return dx.measure_risk(forecaster, design.X[-1:], measures=measures)["value"].to_numpy()[0]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("monthly", type=Path)
    parser.add_argument("--models", nargs="+", default=["lsbp", "ar"])
    parser.add_argument("--vintages", type=int, default=39)
    options = parser.parse_args(arguments)

    published = pd.read_parquet(options.folder / "fer_outturns.parquet")
    outturns = {name: by_vintage(table) for name, table in published.groupby("variable")}
    banks = pd.read_parquet(options.folder / "fer_forecasts.parquet").query("variable == 'cpisa'")
    monthly = dx.read_table(options.monthly, freq="M")
    vintages = pd.period_range("2015Q1", periods=options.vintages, freq="Q")
    prices = outturns["cpisa"]
    came = np.array([next_year(prices.iloc[:, -1], vintage) for vintage in vintages])

    rows = {}
    for source, table in banks.groupby("source"):
        levels = by_vintage(table)
        means = [next_year(levels[each].combine_first(prices[each]), each) for each in vintages]
        rows[f"the Bank's {source}"] = (means - came, np.nan)
    warnings.simplefilter("ignore", dx.toolkit.DataWarning)  # of the rows that the lags take
    for model in options.models:
        for months in (0, 1, 2):
            found = [our_forecast(model, outturns, monthly, each, months) for each in vintages]
            mean, low, high = np.transpose(found)
            rows[f"{model}, {months} months known"] = (mean - came, np.mean((low <= came) & (came <= high)))
    table = pd.DataFrame(
        [(np.sqrt(np.mean(errors**2)), errors.mean(), held) for errors, held in rows.values()],
        list(rows),
        ["RMSE", "mean error", "90% interval held"],
    )
    print(table.round(2).to_string())
    return table


if __name__ == "__main__":
    main()
