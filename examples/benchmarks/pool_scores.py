"""The learning pool beside its members, on inflation and growth in several countries.

    python examples/benchmarks/pool_scores.py FOLDER [--members lsbp sv-ar t-ar] [--horizons 1 4] [--quick]

FOLDER holds a quarterly CSV file for each country, with inflation and gdp_growth among its columns. Both are
forecast from 2000Q1 to 2018Q4. Each CRPS is divided by that of the member that turned out best for that
country, series and horizon, which nobody could have known in advance.
"""

import argparse
from pathlib import Path

import pandas as pd

import densexplain as dx


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--members", nargs="+", default=["lsbp", "sv-ar", "ar"])
    parser.add_argument("--horizons", nargs="+", type=int, default=[1, 4])
    parser.add_argument("--checkpoint", type=Path)
    parser.add_argument("--quick", action="store_true", help="one country and one year, with a short record")
    options = parser.parse_args(arguments)
    if not (files := sorted(options.folder.glob("*.csv"))):
        parser.error(f"{options.folder} has no CSV files. Give the folder with one for each country.")
    pool = dx.model("pool", members=options.members, lookback=8 if options.quick else 40)
    tables = {}
    for file in files[:1] if options.quick else files:
        for target in ("inflation", "gdp_growth"):
            result = dx.backtest(
                dx.read_table(file),
                target=target,
                models={"pool": pool, **pool.member_models},
                horizons=options.horizons,
                start="2018Q1" if options.quick else "2000Q1",
                end="2018Q4",
                checkpoint=options.checkpoint,
            )
            table = dx.evaluate.summary_table(result)
            best = table["CRPS"].drop("pool", level="model").groupby("horizon").min()
            tables[target, file.stem] = table[["90% coverage"]].assign(CRPS=table["CRPS"] / best)
    table = pd.concat(tables, names=["target", "country"]).groupby(["target", "horizon", "model"]).mean()
    print(table.unstack("model").round(3).to_string())
    return table


if __name__ == "__main__":
    main()
