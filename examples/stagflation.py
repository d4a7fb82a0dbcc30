"""The chance of stagflation over the next year, its drivers, and where they move the probability.

    python examples/stagflation.py stagflation.png

It forecasts US inflation and industrial production together from 2022Q1, with the bundled data.
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import densexplain as dx

ORIGIN = "2022Q1"
GROUPS = {
    "commodities": ["oil_price", "metal_prices", "raw_material_prices"],
    "interest rates": ["term_spread", "fed_funds_rate"],
}
INFLATION = dx.outcome.Average("inflation", first=1, last=4).named("Inflation over the next year (%)")
OUTPUT = dx.outcome.Average("production", first=1, last=4).named("Growth of production (%)")
STAGFLATION = ((INFLATION > 4) & (OUTPUT < 0)).named("stagflation")


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("figure", type=Path, help="the PNG file to write")
    parser.add_argument("--model", default="lsbp", help="the name of a model")
    parser.add_argument("--since", default="1985", help="the year in which the background starts")
    options = parser.parse_args(arguments)

    data = dx.datasets.us_inflation().loc[:ORIGIN].rename(columns={"industrial_production": "production"})
    design = dx.path_design(data, targets=["inflation", "production"], horizon=4)
    paths = dx.fit_paths(options.model, design)
    now, history = design.X.iloc[-1:], design.X.loc[options.since :].iloc[:-1]
    against = {"background": history, "groups": design.groups | GROUPS}

    chance = {"chance of inflation above 4% and falling production": dx.risk.Mean()}
    drivers = dx.explain_risk(STAGFLATION.of(paths), now, measures=chance, **against)
    grid = dx.explain_joint(paths, now, outcomes=[INFLATION, OUTPUT], bins=[[2, 4], [0, 3]], **against)

    figure = Figure(figsize=(13, 4.8), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    dx.plot.waterfall(drivers, ax=left)
    dx.plot.joint_drivers(grid, ax=right)
    figure.savefig(options.figure, dpi=110)
    return drivers, grid


if __name__ == "__main__":
    main()
