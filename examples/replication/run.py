"""Rerun the study in Schröder's "Mixing it up: Inflation at risk" on the publishers' files.

    python examples/replication/run.py DOWNLOADS OUT

It prints Markdown tables, with the paper's figures beside ours, and saves the charts and results in OUT.
A run that is stopped resumes from OUT/checkpoint. docs/replication.md lists the files that it needs.
"""

import argparse
from pathlib import Path

import drivers
import forecasts
import policy_rate
import risk_history
from study import SPECIFICATIONS, Study

EXERCISES = {
    "forecasts": forecasts.run,
    "densities": drivers.of_densities,
    "drivers": drivers.of_risk,
    "history": risk_history.run,
    "shadow-rate": policy_rate.run,
}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the folder of the publishers' files")
    parser.add_argument("out", type=Path, help="the folder for charts, results and the checkpoint")
    parser.add_argument("--only", nargs="+", choices=EXERCISES, default=list(EXERCISES), help="what to run")
    parser.add_argument(
        "--mixture",
        choices=SPECIFICATIONS,
        default="default",
        help="the mixture to explain: lsbp's defaults, or the paper's priors and algorithm",
    )
    parser.add_argument(
        "--policy",
        choices=["funds-rate", "shocks"],
        default="funds-rate",
        help="what stands for monetary policy among the drivers",
    )
    parser.add_argument("--jobs", type=int, default=-1, help="the number of processes; all cores by default")
    parser.add_argument("--quick", action="store_true", help="tiny fits on a few origins, as a check")
    options = vars(parser.parse_args(arguments))
    chosen = options.pop("only")
    study = Study(**options)
    # A file that is missing should stop the run now, not after the fits.
    for name, patterns in (("drivers", drivers.SHOCK_FILES), ("shadow-rate", [policy_rate.WU_XIA_FILE])):
        for pattern in patterns if name in chosen else []:
            study.find(pattern)
    study.out.mkdir(parents=True, exist_ok=True)
    for name in chosen:
        EXERCISES[name](study)


if __name__ == "__main__":
    main()
