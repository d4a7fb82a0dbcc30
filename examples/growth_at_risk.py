"""Growth-at-risk: financial conditions move the lower tail of GDP growth far more than the upper one.

    python examples/growth_at_risk.py DOWNLOADS growth_at_risk.png

DOWNLOADS holds the data of Adrian, Boyarchenko and Giannone's "Vulnerable Growth", in a file named like
vulnerable_growth.xls; the file's own path will do too.
"""

import argparse
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import densexplain as dx

TAILS = {"5% quantile": dx.risk.Quantile(0.05), "95% quantile": dx.risk.Quantile(0.95)}


def explain_tails(data, model, horizon, every=1):
    """The drivers of both tails of average growth over the next `horizon` quarters."""
    table = data.assign(average=data["GDP growth"].rolling(horizon).mean())
    design = dx.lagged_design(table, target="average", horizon=horizon, lags=0)
    forecaster = model.fit(design.X_train, design.y_train, horizon=horizon)
    rows = design.X.iloc[::every]
    return dx.explain_risk(forecaster, rows, background=rows, measures=TAILS)


def slopes(result, data):
    """For each tail, the least-squares slope of the contribution of financial conditions on their index."""
    contributions = result["contribution"].sel(driver="financial conditions").to_pandas().to_period("Q")
    index = data.loc[contributions.index, "financial conditions"]
    return contributions.apply(index.cov).rename_axis(None) / index.var()


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the Vulnerable Growth file, or its folder")
    parser.add_argument("figure", type=Path, help="the PNG file to write")
    parser.add_argument("--quick", action="store_true", help="skew-t alone, on every eighth quarter")
    options = parser.parse_args(arguments)
    files = (
        [options.data] if options.data.is_file() else list(options.data.glob("*[vV]ulnerable*rowth*.xls*"))
    )
    if not files:
        parser.error(f"{options.data} is not the Vulnerable Growth file, nor a folder that has it")
    data = dx.read_table(files[0], columns={"A191RL1Q225SBEA": "GDP growth", "NFCI": "financial conditions"})

    results = {
        (name, horizon): explain_tails(data, dx.model(name), horizon, every=8 if options.quick else 1)
        for name in (["skew-t"] if options.quick else ["skew-t", "lsbp"])
        for horizon in (1, 4)
    }
    table = pd.DataFrame({key: slopes(result, data) for key, result in results.items()}).T
    table.index.names = ["model", "horizon"]
    print("The contribution of financial conditions per unit of the index, in points of annualised growth")
    print(table.round(2).to_string())

    figure = Figure(figsize=(13, 4.6))
    for ax, tail in zip(figure.subplots(1, 2, sharey=True), TAILS, strict=True):
        dx.plot.risk_drivers(results["skew-t", 1], measure=tail, unit="points of annualised growth", ax=ax)
    figure.savefig(options.figure, dpi=80)
    return table


if __name__ == "__main__":
    main()
