"""Draw every figure of dx.plot from the bundled US inflation data.

    python examples/gallery.py docs/images

With --quick the fits are small and the history short.
"""

import argparse
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

import densexplain as dx

ORIGIN = "2022Q1"
TARGET = 2
UNIT = "% annualised"
BALANCE = "balance of risk"


def figures(quick):
    """Each figure's name, and a function that draws it on an Axes."""
    data = dx.datasets.us_inflation()
    if quick:
        data = data.loc["2010":, ["inflation", "oil_price", "unemployment"]]
    data = data.rename(columns=lambda name: name.replace("_", " "))
    outcome = data["inflation"].shift(-1)[ORIGIN]

    model = dx.model("lsbp", **({"draws": 8, "starts": 1} if quick else {}))
    design = dx.lagged_design(data.loc[:ORIGIN], target="inflation", horizon=1, lags=4)
    forecaster = model.fit(design.X_train, design.y_train, horizon=1)
    now, history, recent = design.X[-1:], design.X[:-1], design.X[-4 if quick else -64 :]
    balance = {BALANCE: dx.risk.BalanceOfRisk(lower=TARGET, upper=TARGET, alpha=1, beta=1)}
    common = {"groups": design.groups, "progress": False}

    density = dx.explain_density(forecaster, now, background=history, bins=range(-3, 14), **common)
    risk = dx.explain_risk(forecaster, now, background=history, measures=balance, band=0.86, **common)
    drivers = dx.explain_risk(
        forecaster, recent, background=dx.Expanding(design.X), measures=balance, **common
    )
    values = dx.measure_risk(forecaster, recent, measures=balance, band=0.86)
    start = "2021Q1" if quick else "1996Q4"
    backtest = dx.backtest(data, target="inflation", models="sv-ar", start=start, end=ORIGIN, progress=False)

    fans, by_horizon, what_if = {}, {}, {}
    fan = [dx.risk.Mean(), *map(dx.risk.Quantile, (0.05, 0.16, 0.84, 0.95))]
    mean, dearer = dx.risk.Mean(), {"oil 100 points higher": dx.Scenario(shift={"oil price": 100})}
    for horizon in (1, 2) if quick else range(1, 7):
        rows = dx.lagged_design(data.loc[:ORIGIN], target="inflation", horizon=horizon, lags=4)
        fitted = model.fit(rows.X_train, rows.y_train, horizon=horizon)
        fans[horizon] = dx.measure_risk(fitted, now, measures=fan)
        by_horizon[horizon] = dx.explain_risk(
            fitted, now, background=history, measures=mean, band=0.86, **common
        )
        what_if[horizon] = dx.compare_scenarios(fitted, now, scenarios=dearer, measures=mean, band=0.86)
    many = dx.explain_density(forecaster, recent, background=history, bins=range(-3, 14), **common)
    gains = dx.explain_real_time("ar", data, target="inflation", start=start, end=ORIGIN, scores="crps")
    pool = {"pool": dx.model("pool", members=["ar", "sv-ar"], lookback=8 if quick else 40)}
    pooled = dx.backtest(data, target="inflation", models=pool, start=start, end=ORIGIN, progress=False)
    ahead = dx.path_design(
        data.loc[:ORIGIN], targets=["inflation", "unemployment"], horizon=4, predictors=["oil price"]
    )
    year = [dx.outcome.Average(name, first=1, last=4) for name in ("inflation", "unemployment")]
    against = {"background": ahead.X.loc["2012":"2021"], "groups": ahead.groups}
    grid = dx.explain_joint(
        dx.fit_paths("ar", ahead), ahead.X[-1:], outcomes=year, bins=[[2, 4], [5]], **against
    )

    outcome_axis = {"target_band": TARGET, "variable": "CPI inflation", "unit": UNIT}
    return {
        "density_drivers": partial(dx.plot.density_drivers, density, outcome=outcome, **outcome_axis),
        "heatmap": partial(dx.plot.heatmap, density, outcome=outcome, **outcome_axis),
        "waterfall": partial(dx.plot.waterfall, risk, unit="percentage points"),
        "risk_drivers": partial(dx.plot.risk_drivers, drivers, unit="percentage points"),
        "risk_history": partial(dx.plot.risk_history, values, unit="percentage points"),
        "fan_chart": partial(dx.plot.fan_chart, backtest, **outcome_axis),
        "pit": partial(dx.plot.pit, backtest),
        "outlook": partial(dx.plot.outlook, fans, history=data["inflation"].loc["2016":], **outcome_axis),
        "horizon_drivers": partial(dx.plot.horizon_drivers, by_horizon, unit="percentage points"),
        "scenarios": partial(dx.plot.scenarios, what_if, unit=UNIT),
        "beeswarm": partial(dx.plot.beeswarm, many, recent),
        "scatter": partial(dx.plot.scatter, drivers, recent, driver="oil price", unit="percentage points"),
        "importance": partial(dx.plot.importance, drivers, unit="percentage points"),
        "joint_drivers": partial(dx.plot.joint_drivers, grid),
        "pool_weights": partial(dx.plot.pool_weights, pooled),
        "score_gains": partial(dx.plot.score_gains, gains),
    }


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("out", type=Path, help="the folder for the PNG files")
    parser.add_argument("--quick", action="store_true", help="small fits, to check that it runs")
    options = parser.parse_args(arguments)
    options.out.mkdir(parents=True, exist_ok=True)
    for name, draw in figures(options.quick).items():
        figure = Figure(figsize=(8, 5.4 if name == "density_drivers" else 4.6))
        draw(ax=figure.add_subplot())
        figure.savefig(options.out / f"{name}.png", dpi=110)
        print(options.out / f"{name}.png")


if __name__ == "__main__":
    main()
