"""The first slide of an inflation round: the fan chart, and the drivers of the forecast at each horizon.

    python examples/inflation_round.py round.png

It forecasts US inflation from 2022Q1, quarter on quarter, with the bundled data.
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import densexplain as dx

ORIGIN = "2022Q1"
GROUPS = {
    "real activity": ["industrial_production", "unemployment"],
    "oil price": ["oil_price"],
    "other commodities": ["metal_prices", "raw_material_prices"],
    "term spread": ["term_spread"],
    "policy rate": ["fed_funds_rate"],
}
FAN = [dx.risk.Mean(), *map(dx.risk.Quantile, (0.05, 0.16, 0.84, 0.95))]
ABOVE = {"chance of inflation above 3%": dx.risk.Probability(lower=3)}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("figure", type=Path, help="the PNG file to write")
    parser.add_argument("--model", default="lsbp", help="the name of a model with posterior draws")
    parser.add_argument("--horizons", type=int, default=4, help="how many quarters to look ahead")
    options = parser.parse_args(arguments)

    data = dx.datasets.us_inflation().loc[:ORIGIN]
    fans, drivers = [], []
    for horizon in range(1, options.horizons + 1):
        design = dx.lagged_design(data, target="inflation", horizon=horizon)
        forecaster = dx.model(options.model).fit(design.X_train, design.y_train, horizon=horizon)
        now, history = design.X.iloc[-1:], design.X.loc["1985Q1":].iloc[:-1]
        fans.append(dx.measure_risk(forecaster, now, measures=FAN))
        drivers.append(
            dx.explain_risk(
                forecaster, now, background=history, groups=design.groups | GROUPS, measures=ABOVE, band=0.86
            )
        )

    figure = Figure(figsize=(13, 5), layout="constrained")
    left, right = figure.subplots(1, 2)
    past = data["inflation"].loc["2017":]
    dx.plot.outlook(fans, history=past, target_band=2, variable="US inflation", unit="% a year", ax=left)
    dx.plot.horizon_drivers(drivers, ax=right)
    figure.savefig(options.figure, dpi=110)
    return fans, drivers


if __name__ == "__main__":
    main()
