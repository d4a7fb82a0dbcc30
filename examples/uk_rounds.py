"""Two UK rounds from the data of their time, with the Bank of England's published path as judgement.

    python examples/uk_rounds.py FOLDER OUT

FOLDER holds fer_outturns.parquet and fer_forecasts.parquet. They are the data of the Bank's 2026 Forecast
Evaluation Report, in its GitHub repository bank-of-england/forecast_evaluation. The rounds are those of May
and August 2022, and OUT/august/report.html says why the forecast moved between them.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import pandas as pd

import densexplain as dx

STUDY = Path(__file__).parent / "studies" / "uk-rounds.toml"
ORIGINS = {"may": "2022Q1", "august": "2022Q2"}


def published_path(folder, origin, horizons):
    """Year-on-year inflation in the Monetary Policy Report of the quarter after `origin`."""
    origin = pd.Period(origin)
    vintage = (origin + 1).end_time.strftime("%Y%m%d")
    known = dx.read_table(folder / "fer_outturns.parquet", columns="cpisa")[f"cpisa_{vintage}"]
    forecast = dx.read_table(folder / "fer_forecasts.parquet", columns="cpisa mpr")[f"cpisa mpr_{vintage}"]
    prices = known.combine_first(forecast).to_frame("CPI")
    rates = dx.transform(prices, {"CPI": "year-on-year"})["CPI"]
    return {str(origin + horizon): round(rates[origin + horizon], 2) for horizon in horizons}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--model", default="lsbp")
    parser.add_argument("--band", type=float, default=0.86, help="0 for no bands, which is faster")
    options = parser.parse_args(arguments)

    study = dx.Study.read(STUDY)
    files = [replace(file, path=options.folder / file.path.name) for file in study.files]
    study, previous = replace(study, files=files, model=options.model, band=options.band), None
    for name, origin in ORIGINS.items():
        judgement = published_path(options.folder, origin, study.horizons)
        out = options.out / name
        print(dx.run_study(replace(study, origin=origin, judgement=judgement, previous=previous, out=out)))
        previous = out


if __name__ == "__main__":
    main()
