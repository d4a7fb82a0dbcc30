"""Rebuild the table behind `dx.datasets.us_inflation()` from any FRED-MD file.

python examples/build_us_inflation.py 2026-08-md.csv densexplain/datasets/us_inflation.csv
"""

import argparse
from pathlib import Path

import pandas as pd

import densexplain as dx

PRICES_AND_OUTPUT = ["CPIAUCSL", "INDPRO", "OILPRICEx", "PPICMM", "WPSID62"]
SERIES = [*PRICES_AND_OUTPUT, "UNRATE", "GS10", "TB3MS", "FEDFUNDS"]


def build(fred_md: Path) -> pd.DataFrame:
    # A lone missing month (October 2025) is put midway between its neighbours. Averaging the other two
    # months instead would move part of the next quarter's inflation into this one.
    level = dx.join_tables(dx.read_table(fred_md, columns=SERIES), freq="Q", partial="interpolate")
    growth = 100 * dx.transform(level, dict.fromkeys(PRICES_AND_OUTPUT, "log-diff"))
    table = pd.DataFrame(
        {
            "inflation": 4 * growth["CPIAUCSL"],
            "industrial_production": 4 * growth["INDPRO"],
            "unemployment": level["UNRATE"],
            "oil_price": growth["OILPRICEx"],
            "metal_prices": growth["PPICMM"],
            "raw_material_prices": growth["WPSID62"],
            "term_spread": level["GS10"] - level["TB3MS"],
            "fed_funds_rate": level["FEDFUNDS"],
        }
    )
    complete = table.dropna().index
    return table.loc[complete[0] : complete[-1]]


def main() -> None:
    parser = argparse.ArgumentParser(description="Rebuild the bundled US inflation table.")
    parser.add_argument("fred_md", type=Path, help="a FRED-MD file of any vintage")
    parser.add_argument("out", type=Path, help="the CSV file to write")
    arguments = parser.parse_args()
    table = build(arguments.fred_md)
    table.to_csv(arguments.out, float_format="%.4f", lineterminator="\n")
    print(f"Wrote {len(table)} quarters, {table.index[0]} to {table.index[-1]}, to {arguments.out}")


if __name__ == "__main__":
    main()
