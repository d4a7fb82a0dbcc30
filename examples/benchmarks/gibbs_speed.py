"""The processor time of a Gibbs sweep, over that of the Pólya-Gamma draws within it.

    OMP_NUM_THREADS=1 python examples/benchmarks/gibbs_speed.py [--sweeps 3000]

Those draws are the part that the algorithm cannot avoid, and polyagamma makes them in C. The logits of a
chain on US inflation are kept, and polyagamma alone is then timed on them. The same chain is timed whole.
"""

import argparse
import time
import timeit
import warnings
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain_lsbp.mcmc.gibbs import sampler

BURN_IN = 500


def seconds(call):
    return min(timeit.repeat(call, timer=time.process_time, repeat=3, number=1))


def costs(name, X, y, sweeps):
    def fit(burn_in):
        model = dx.model(name, method="gibbs", chains=1, burn_in=burn_in, sweeps=100, thin=12, progress=False)
        with warnings.catch_warnings(action="ignore", category=dx.toolkit.ConvergenceWarning):
            model.fit(X, y)

    with mock.patch.object(sampler, "random_polyagamma", wraps=sampler.random_polyagamma) as spy:
        fit(BURN_IN + sweeps)
    rng = np.random.default_rng(0)
    calls = [
        partial(sampler.random_polyagamma, *a, **k | {"random_state": rng}) for a, k in spy.call_args_list
    ]
    draws = seconds(lambda: [call() for call in calls[-sweeps:]]) / sweeps
    sweep = (seconds(partial(fit, BURN_IN + sweeps)) - seconds(partial(fit, BURN_IN))) / sweeps
    return {"sweep, µs": 1e6 * sweep, "Pólya-Gamma draws, µs": 1e6 * draws, "ratio": sweep / draws}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sweeps", type=int, default=3000, help="a multiple of 100")
    sweeps = parser.parse_args(arguments).sweeps
    design = dx.lagged_design(dx.datasets.us_inflation(), target="inflation", horizon=1, lags=4)
    table = pd.DataFrame(
        {name: costs(name, design.X_train, design.y_train, sweeps) for name in ("lsbp-paper", "lsbp")}
    )
    print(table.T.round(2).to_string())
    return table.T


if __name__ == "__main__":
    main()
