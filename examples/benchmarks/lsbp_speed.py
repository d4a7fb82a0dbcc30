"""Time the LSBP mixture on one core, with 190 rows, 12 coefficients and 5 components.

    OMP_NUM_THREADS=1 python examples/benchmarks/lsbp_speed.py [--quick]

A Gibbs sweep is compared with its own Pólya-Gamma draws, which no sampler of this kind can avoid. Times are
processor times, the median of several repeats, after compilation.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from polyagamma import random_polyagamma
from scipy import special

import densexplain as dx
from densexplain_lsbp.design import build_design
from densexplain_lsbp.gibbs import Sampler
from densexplain_lsbp.starts import first_shares
from densexplain_lsbp.variational import Ascent

ROWS, PREDICTORS, COMPONENTS = 190, 11, 5
PAPER_SWEEPS = 1_100_000


def two_regimes(rows):
    rng = np.random.default_rng(0)
    X, noise = rng.normal(size=(rows, PREDICTORS)), rng.normal(size=rows)
    first = rng.random(rows) < special.expit(2 * X[:, 0])
    return pd.DataFrame(X), np.where(first, 2 + X[:, 1] + 0.4 * noise, -2 + 0.5 * X[:, 2] + 0.8 * noise)


def seconds(work, repeats):
    work()
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return float(np.median(times))


def scaled_design(rows):
    return build_design(dx.toolkit.training_data(*two_regimes(rows)), None, None, scale_x=True, scale_y=True)


def gibbs_seconds(rows, sweeps, repeats):
    """Seconds per sweep, and per set of Pólya-Gamma draws at the same logits, by the fastest method."""
    rng, design = np.random.default_rng(0), scaled_design(rows)
    sampler = Sampler(design, dx.model("lsbp", method="mcmc").priors(design), COMPONENTS)
    state = sampler.start(rng)
    sweep = seconds(lambda: list(sampler.sweeps(state, sweeps, rng)), repeats)
    logits = [sampler.reached[:count].copy() for count in sampler.sweeps(state, sweeps, rng)]
    alone = seconds(
        lambda: [random_polyagamma(1, z, method="devroye", random_state=rng) for z in logits], repeats
    )
    return sweep / sweeps, alone / sweeps


def vb_iteration_seconds(rows, repeats):
    design, model = scaled_design(rows), dx.model("lsbp")
    ascent = Ascent(design, model.priors(design), meanfield=False)
    state = ascent.start(first_shares(design, COMPONENTS, model.starts, np.random.default_rng(0)))
    return seconds(lambda: [ascent.step(state, warm=True) for _ in range(10)], repeats) / 10


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="few repeats, and a short run for the paper's")
    quick = parser.parse_args(arguments).quick
    sweeps, repeats, run = (20, 1, 1100) if quick else (1000, 5, PAPER_SWEEPS)
    X, y = two_regimes(ROWS)

    sweep, alone = gibbs_seconds(ROWS, sweeps, repeats)
    model = dx.model("lsbp", method="mcmc", chains=1, burn_in=run // 11, sweeps=run - run // 11, thin=100)
    began = time.process_time()
    with warnings.catch_warnings(action="ignore", category=dx.toolkit.ConvergenceWarning):
        model.fit(X, y)
    whole = time.process_time() - began
    figures = {
        "Gibbs sweep, ms": 1e3 * sweep,
        "its Pólya-Gamma draws alone, ms": 1e3 * alone,
        "sweep / draws (at most 3)": sweep / alone,
        f"a fit of {run:,} sweeps, s": whole,
        "default VB fit, s": seconds(lambda: dx.model("lsbp").fit(X, y), repeats),
        "ten times the rows, Gibbs sweep (at most 12)": gibbs_seconds(10 * ROWS, sweeps, repeats)[0] / sweep,
        "ten times the rows, VB iteration (at most 12)": (
            vb_iteration_seconds(10 * ROWS, repeats) / vb_iteration_seconds(ROWS, repeats)
        ),
    }
    print(pd.Series(figures).round(3).to_string())
    return figures


if __name__ == "__main__":
    main()
