"""What each part of the default mixture gains: its forecasts, or its bands, with that part switched off.

    python examples/benchmarks/lsbp_parts.py [--countries FOLDER] [--parts NAME...] [--quick]
    python examples/benchmarks/lsbp_parts.py --bands [--samples 15] [--parts NAME...]

Forecasts are one and four quarters ahead, from every origin since 2000, by a fit that is renewed every two
years. The series are US inflation and industrial production, and with FOLDER each country's inflation and
growth, as in accuracy.py. Standard errors are taken across the series. `--bands` uses all the designs of
bands.py, with the same samples for every part.
"""

import argparse
import runpy
import warnings
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy import special

import densexplain as dx
from densexplain_lsbp import constants

FIRST_ORIGIN, ORIGINS_PER_FIT = pd.Period("2000Q1"), 8


@dataclass(frozen=True)
class Without:
    """The default model with other settings, or with other values for some names in its modules."""

    settings: dict = field(default_factory=dict)
    patches: dict = field(default_factory=dict)
    name: str = "lsbp"

    def fit(self, X, y, *, horizon):
        with ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings(action="ignore", category=UserWarning))
            for name, value in self.patches.items():
                stack.enter_context(mock.patch(f"densexplain_lsbp.{name}", value))
            return dx.model(self.name, **self.settings).fit(X, y, horizon=horizon)


def with_constants(**values):
    return Without(patches={f"constants.{name}": value for name, value in values.items()})


FORMS = constants.LEAN_FORMS
PARTS = {
    "horseshoe on the kernels": Without({"kernel_prior": "normal"}),
    "slab on the gates": Without({"gate_slab": 1000}),
    "outliers drawn in": with_constants(OUTLIER_LIMIT=np.inf),
    "tempering": Without(patches={"design.overlap": lambda *_: 1.0}),
    "three starts": Without({"starts": 1}),
    "warm-up": with_constants(WARM_UP=0),
    "Fisher information": with_constants(KEPT_WEIGHT=1.0),
    "expectation propagation": with_constants(PROPAGATION_ROUNDS=0),
    "all lean forms": Without({"combine": "average"}),
    **{form: with_constants(LEAN_FORMS={k: v for k, v in FORMS.items() if k != form}) for form in FORMS},
    "forgetting": with_constants(HALF_LIFE=np.inf),
    "held-out scores": with_constants(TRUST=0.0),
    "unequal shares": with_constants(
        FULL_SHARE=1.0, LEAN_FORMS={k: v._replace(share=1.0, undated_share=1.0) for k, v in FORMS.items()}
    ),
    "guards on the weights": with_constants(WORST_ROW=np.inf, STRETCHES=500, LEAST_OF_FULL=0.0),
    "even draws": Without(patches={"ensemble.draws._evened": special.ndtri}),
    "everything": Without(name="lsbp-paper"),
}


def series(countries):
    us = dx.datasets.us_inflation()
    yield from ((f"US {target}", us, target) for target in ("inflation", "industrial_production"))
    for file in sorted(countries.glob("*.csv")) if countries else ():
        yield from (
            (f"{file.stem} {target}", dx.read_table(file), target) for target in ("inflation", "gdp_growth")
        )


def mean_scores(model, table, target, horizon, quick):
    whole = dx.lagged_design(table, target=target, horizon=horizon, lags=4)
    X, y = whole.X_train.loc[FIRST_ORIGIN:], whole.y_train.loc[FIRST_ORIGIN:]
    scores = []
    for first in range(0, 1 if quick else len(X), ORIGINS_PER_FIT):
        rows, known = slice(first, first + ORIGINS_PER_FIT), slice(None, X.index[first] - horizon)
        fit = model.fit(whole.X_train.loc[known], whole.y_train.loc[known], horizon=horizon)
        density, outcomes = fit.predict_density(X[rows]), y[rows].to_numpy()
        scores += zip(
            dx.evaluate.crps(density, outcomes), density.logpdf(outcomes[:, None])[:, 0], strict=True
        )
    return np.mean(scores, axis=0)


def forecast_losses(parts, countries, quick):
    cases = list(series(countries))

    def scores(model):
        """(series, horizons, CRPS and log score)"""
        return np.array([[mean_scores(model, *case[1:], h, quick) for h in (1, 4)] for case in cases])

    default = scores(Without())
    for name in parts:
        found = scores(PARTS[name])
        crps, log = 100 * (found / default - 1)[..., 0].mean(axis=1), (found - default)[..., 1].mean(axis=1)
        errors = [each.std(ddof=1) / np.sqrt(len(each)) for each in (crps, log)]
        yield name, {"CRPS, %": crps.mean(), "±": errors[0], "log score": log.mean(), "± ": errors[1]}


def band_losses(parts, samples):
    bands = runpy.run_path(str(Path(__file__).with_name("bands.py")))

    def coverage(model):
        """Of each sample, in per cent, averaged over the two measures."""
        found = [
            bands["judge"](model, design, seed) for design in bands["DESIGNS"] for seed in range(samples)
        ]
        return np.array([50 * (each["P", "cover"] + each["Q", "cover"]) for each in found])

    default = coverage(Without())
    for name in parts:
        change = coverage(PARTS[name]) - default
        yield name, {"coverage, points": change.mean(), "±": change.std(ddof=1) / np.sqrt(len(change))}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--countries", type=Path)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS), metavar="NAME")
    parser.add_argument("--bands", action="store_true")
    parser.add_argument("--samples", type=int, default=15, help="simulated samples per design")
    parser.add_argument("--quick", action="store_true", help="one fit for each series and horizon")
    given = parser.parse_args(arguments)
    if given.countries and not any(given.countries.glob("*.csv")):
        parser.error(f"{given.countries} has no CSV files. Give the folder with one for each country.")
    found = (
        band_losses(given.parts, given.samples)
        if given.bands
        else forecast_losses(given.parts, given.countries, given.quick)
    )
    rows = {}
    for name, row in found:
        rows[name] = row
        print(
            f"without {name:26}",
            *(f"{label.strip()} {value:7.3f}" for label, value in row.items()),
            flush=True,
        )
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    main()
