"""Three answers to "what drove the forecast?" when the predictors move together.

    python examples/correlated_predictors.py correlated_predictors.png

It explains a forecast of US inflation from 2022Q1 with independent, conditional and causal Shapley values.
"""

import argparse
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import densexplain as dx

GROUPS = {
    "real activity": ["industrial_production", "unemployment"],
    "oil price": ["oil_price"],
    "other commodities": ["metal_prices", "raw_material_prices"],
    "term spread": ["term_spread"],
    "policy rate": ["fed_funds_rate"],
}
ORDER = [
    ["oil price", "other commodities"],
    ["real activity", "past inflation"],
    ["policy rate", "term spread"],
]
ANSWERS = {
    "Independent": {},
    "Conditional": {"dependence": "copula"},
    "Causal": {"dependence": "copula", "causal_order": ORDER},
}


def explain(model):
    design = dx.lagged_design(dx.datasets.us_inflation().loc[:"2022Q1"], target="inflation")
    forecaster = model.fit(design.X_train, design.y_train, horizon=1)
    return {
        name: dx.explain_risk(
            forecaster,
            design.X.loc["2022Q1":],
            background=design.X.loc["1985Q1":"2021Q4"],
            groups=design.groups | GROUPS,
            measures={"chance of inflation above 3%": dx.risk.Probability(lower=3)},
            **options,
        )
        for name, options in ANSWERS.items()
    }


def draw(points, path):
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    ax = figure.add_subplot()
    points.plot.barh(ax=ax, width=0.8, color=["#88CCEE", "#332288", "#DDCC77"])
    for bars in ax.containers:
        ax.bar_label(bars, fmt="%+.1f", padding=3, fontsize=8)
    ax.invert_yaxis()
    ax.axvline(0, color="black", linewidth=0.8)
    ax.spines[["top", "right"]].set_visible(False)
    ax.margins(x=0.08)
    ax.set(xlabel="Percentage points, against the average forecast of 1985Q1 to 2021Q4", ylabel="")
    ax.set_title("What raised the chance of inflation above 3% in 2022Q2?", loc="left", weight="bold")
    figure.savefig(path, dpi=110)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("figure", type=Path, help="the PNG file to write")
    parser.add_argument("--model", default="lsbp", help="the name of a model")
    options = parser.parse_args(arguments)
    results = explain(dx.model(options.model))
    points = pd.DataFrame(
        {name: 100 * result["contribution"].squeeze().to_series() for name, result in results.items()}
    ).sort_values("Independent", ascending=False)
    print(pd.concat([points, points.sum().to_frame("all drivers").T]).round(1))
    draw(points, options.figure)
    return points


if __name__ == "__main__":
    main()
