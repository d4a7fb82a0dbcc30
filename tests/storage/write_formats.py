"""Write one small file of each kind that `dx.save` knows, and what each must give when it is loaded.

    python tests/storage/write_formats.py tests/storage/formats/2 [NAME...]

Run it once for each new format, into a new folder. The data are simulated. When only one plugin's state
has a new version, name the folder for it, as in benchmarks-2, and list the names to write.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import densexplain as dx

ROWS = pd.DataFrame(
    {"oil": [-1.0, 0.5, 2.0], "Löhne": [0.25, -0.75, 1.5]}, pd.period_range("2005Q1", periods=3, freq="Q")
)


def contents(loaded):
    """All that a user can get from a result or a forecaster, as plain lists and text."""
    if isinstance(loaded, xr.Dataset):
        found = {
            name: values.to_numpy().astype(float if values.dtype.kind in "fiu" else str).ravel().tolist()
            for name, values in loaded.variables.items()
        }
        return found | {f"attribute {name}": [str(value)] for name, value in loaded.attrs.items()}
    measured = dx.measure_density(loaded, ROWS, bins=[-1, 0, 2])
    found = {"masses": measured["value"].to_numpy().ravel().tolist(), "horizon": [loaded.horizon]}
    if hasattr(loaded, "posterior_draws"):
        last = loaded.posterior_draws()[-1].predict_density(ROWS)
        found["cdf of the last draw"] = dx.as_density(last).cdf(np.zeros((1, 1))).ravel().tolist()
    if hasattr(loaded, "component_weights"):
        found["component weights"] = loaded.component_weights(ROWS).to_numpy().ravel().tolist()
    return found


def objects():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(30, 2)), pd.period_range("2000Q1", periods=30, freq="Q"), ROWS.columns)
    y = (X["oil"] + rng.normal(size=30).cumsum()).rename("prices")
    small = {"components": 2, "draws": 6}
    models = {name: dx.model(name, draws=6) for name in ("qr", "skew-t")}
    models |= {name: dx.model(name, draws=6) for name in ("ar", "tvp-ar", "sv-ar", "tvpsv-ar", "t-ar")}
    models |= {f"{name}-mcmc": dx.model(name, method="mcmc", draws=6) for name in ("ar", "sv-ar")}
    models |= {
        "lsbp": dx.model("lsbp", **small),
        "lsbp-auto": dx.model("lsbp", method="vb-meanfield", components="auto", max_components=2, draws=6),
        "lsbp-mcmc": dx.model("lsbp", method="mcmc", chains=2, burn_in=10, sweeps=8, thin=1, **small),
        "lsbp-gibbs": dx.model("lsbp", method="gibbs", chains=2, burn_in=10, sweeps=8, thin=1, **small),
        "lsbp-paper": dx.model("lsbp-paper", draws=6),
    }
    fits = {name: model.fit(X, y, horizon=2) for name, model in models.items()}
    ar, mean = fits["ar"], dx.risk.Mean()
    return fits | {
        "pool": dx.Pool([ar, fits["t-ar"]], weights=[1, 3]),
        "density": dx.explain_density(ar, ROWS[:1], background=X, bins=[0], band=0.5, interactions=True),
        "change": dx.explain_change(ar, ROWS[1:2], previous=ROWS[:1], measures=mean),
        "backtest": dx.backtest(
            X.join(y), target="prices", models="ar", lags=1, start="2006Q4", levels=[0.5]
        ),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    with warnings.catch_warnings(action="ignore", category=dx.toolkit.ConvergenceWarning):
        saved = {name: each for name, each in objects().items() if name in (sys.argv[2:] or [name])}
    for name, each in saved.items():
        dx.save(each, folder / f"{name}.nc")
    lines = (f"{json.dumps(name)}: {json.dumps(contents(each))}" for name, each in saved.items())
    (folder / "contents.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
