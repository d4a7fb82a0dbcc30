"""How good the copula's paths are: next year's average, how rare a path is, and credible bands.

    python examples/benchmarks/paths_accuracy.py countries FOLDER [--every 5] [--model lsbp]
    python examples/benchmarks/paths_accuracy.py rarity [--every 3] [--model ar]
    python examples/benchmarks/paths_accuracy.py bands [--samples 40] [--model ar]

`countries`: FOLDER holds a quarterly CSV file for each country, with inflation and gdp_growth among its
columns. Next year's average of each is forecast from origins between 2000Q1 and 2018Q4, from paths and from a
fit to that average.

`rarity`: the paths that each bundled series really took over the next year, judged at origins from 1990 with
the data up to then. If rarity is calibrated, a tenth are rarer than one in ten. Beside it is the model's χ².

`bands`: how often the 90% band holds the true contribution to next year's average, on simulated VARs.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats

import densexplain as dx

MEAN = dx.risk.Mean()
SHARES = (0.05, 0.1, 0.5)
# The slopes of each VAR(1), and the correlation of its first shock with the others.
VARS = {
    "persistent": ([[0.8, 0.2, 0.0], [0.0, 0.7, 0.1], [0.0, 0.0, 0.6]], 0.3),
    "short-lived": ([[0.4, 0.3, -0.2], [0.1, 0.3, 0.0], [0.0, 0.2, 0.5]], 0.0),
}


def country_cases(file, every, model):
    data = dx.read_table(file)
    for target in ("inflation", "gdp_growth"):
        year = dx.outcome.Average(target, first=1, last=4)
        for origin in pd.period_range("2000Q1", "2018Q4", freq="Q")[::every]:
            design = dx.path_design(data.loc[:origin], targets=target, horizon=4)
            whole = dx.lagged_design(data.loc[:origin], target=target, horizon=4, cumulate="mean")
            paths, now = dx.fit_paths(model, design), design.X.iloc[-1:]
            followed = data[target].loc[origin + 1 : origin + 4].to_numpy()
            direct = dx.model(model).fit(whole.X_train, whole.y_train, horizon=4)
            case = {"target": target, "rarity": dx.condition(paths, {target: followed}).rarity(now).item()}
            for name, forecaster in (("paths", year.of(paths)), ("direct", direct)):
                density = forecaster.predict_density(now)
                case[f"CRPS, {name}"] = dx.evaluate.crps(density, followed.mean())[0]
                case[f"90% coverage, {name}"] = abs(dx.evaluate.pit(density, followed.mean())[0] - 0.5) < 0.45
            yield case | {"country": Path(file).stem}


def country_table(cases):
    """The ratio of scores is the mean over the countries' own ratios."""
    cases = pd.DataFrame(cases)
    cases["rarer than 1 in 10"] = cases.pop("rarity") <= 0.1
    each = cases.groupby(["target", "country"]).mean()
    each.insert(0, "CRPS, paths over direct", each.pop("CRPS, paths") / each.pop("CRPS, direct"))
    table = each.groupby("target").mean()
    table.loc["both"] = each.mean()
    return table.assign(forecasts=cases["target"].value_counts()).fillna({"forecasts": len(cases)})


def rarity_cases(data, name, model, every):
    for origin in data.loc["1990Q1":].index[:-4:every]:
        design = dx.path_design(data.loc[:origin], targets=name, horizon=4)
        paths, now = dx.fit_paths(model, design), design.X.iloc[-1:]
        followed = data[name].loc[origin + 1 : origin + 4].to_numpy()
        margins = [dx.as_density(paths.margin(name, step).predict_density(now)) for step in range(1, 5)]
        levels = [one.cdf(np.array([[value]])).item() for one, value in zip(margins, followed, strict=True)]
        scores = special.ndtri(np.clip(levels, 1e-15, 1 - 1e-15))
        yield {
            "series": name,
            "rarity": dx.condition(paths, {name: followed}).rarity(now).item(),
            "χ²": stats.chi2(4).sf(scores @ np.linalg.solve(paths.correlation, scores)),
        }


def rarity_table(model, every):
    data = dx.datasets.us_inflation()
    cases = pd.DataFrame([case for name in data for case in rarity_cases(data, name, model, every)])
    below = pd.concat({share: cases.set_index("series") <= share for share in SHARES}, axis="columns")
    table = below.groupby("series").mean().swaplevel(axis="columns").sort_index(axis="columns")
    table.loc[f"all {len(cases)} paths"] = table.mean()
    return table


def band_cases(name, samples, model, periods=200):
    slopes, link = np.array(VARS[name][0]), VARS[name][1]
    shocks = np.eye(3) + link * np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]])
    effects = np.mean([np.linalg.matrix_power(slopes, step)[0] for step in range(1, 5)], axis=0)
    for seed in range(samples):
        values = np.random.default_rng(seed).multivariate_normal(np.zeros(3), shocks, periods + 50)
        for t in range(1, len(values)):
            values[t] += slopes @ values[t - 1]
        design = dx.path_design(
            pd.DataFrame(values[50:], columns=list("abc")), targets="a", horizon=4, lags=1
        )
        now, past = design.X.iloc[-1:], design.X.iloc[:-1:10]
        year = dx.outcome.Average("a", first=1, last=4).of(dx.fit_paths(model, design, seed=seed))
        result = dx.explain_risk(year, now, background=past, measures=MEAN, band=0.9).squeeze()
        truth = effects * (now.iloc[0] - past.mean()).to_numpy()
        yield ((result["contribution_lower"] <= truth) & (truth <= result["contribution_upper"])).to_series()


def band_table(samples, model):
    table = pd.DataFrame({name: pd.DataFrame(band_cases(name, samples, model)).mean() for name in VARS}).T
    return table.assign(all=table.mean(axis="columns"))


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["countries", "rarity", "bands"])
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--model", help="lsbp for the countries, and else ar")
    parser.add_argument(
        "--every", type=int, help="use one origin in so many: 5 for the countries, and else 3"
    )
    parser.add_argument("--samples", type=int, default=40, help="of each simulated VAR")
    options = parser.parse_args(arguments)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dx.toolkit.ConvergenceWarning)
        if options.what == "rarity":
            table = rarity_table(options.model or "ar", options.every or 3)
        elif options.what == "bands":
            table = band_table(options.samples, options.model or "ar")
        elif options.folder is None or not (files := sorted(options.folder.glob("*.csv"))):
            parser.error("countries needs a FOLDER with CSV files")
        else:
            settings = options.every or 5, options.model or "lsbp"
            table = country_table([case for file in files for case in country_cases(file, *settings)])
    print(table.round(3).to_string())
    return table


if __name__ == "__main__":
    main()
