"""Write a short chain's checkpoint, and the draws that the same code gives when it runs on from there.

    python tests/storage/write_checkpoints.py tests/storage/checkpoints/NAME METHOD

Run it once for each new layout of a checkpoint, with the code that introduced it. The data are simulated.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import densexplain as dx

SETTINGS = {"components": 3, "chains": 1, "burn_in": 60, "thin": 5}
SAVED_SWEEPS, LATER_SWEEPS = 40, 60


def fit(method, horizon=1, index=None, **settings):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 3))
    y = np.where(rng.logistic(size=60) < 2 * X[:, 0], 1.0, -1.0) + 2 * X[:, 1] + 0.5 * rng.normal(size=60)
    with warnings.catch_warnings(action="ignore", category=dx.toolkit.ConvergenceWarning):
        return dx.model("lsbp", method=method, **SETTINGS | settings).fit(
            pd.DataFrame(X, index), y, horizon=horizon
        )


def scales(forecaster):
    return forecaster.posterior()["scale"].to_numpy()[0]


if __name__ == "__main__":
    folder, method = Path(sys.argv[1]), sys.argv[2]
    folder.mkdir()
    fit(method, sweeps=SAVED_SWEEPS, checkpoint=folder)
    (folder / "scales.json").write_text(json.dumps(scales(fit(method, sweeps=LATER_SWEEPS)).tolist()) + "\n")
