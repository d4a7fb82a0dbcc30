"""Rerun the study in Schröder's "Mixing it up: Inflation at risk" on the publishers' files.

    python examples/replication/run.py DOWNLOADS OUT

It prints Markdown tables, with the paper's figures beside ours, and saves the charts and results in OUT.
The paper's model comes first. The drivers and the history of our default follow, and go to OUT/default.
A run that is stopped resumes from OUT/checkpoint. docs/replication.md lists the files that it needs.
"""

import argparse
import warnings
from pathlib import Path

import drivers
import forecasts
import policy_rate
import risk_history
from study import MIXTURES, Study

EXERCISES = {
    "forecasts": forecasts.run,
    "densities": drivers.of_densities,
    "drivers": drivers.of_risk,
    "history": risk_history.run,
    "shadow-rate": policy_rate.run,
}
FOR_EACH_MIXTURE = ("densities", "drivers", "history")  # the other exercises compare the mixtures themselves


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the folder of the publishers' files")
    parser.add_argument("out", type=Path, help="the folder for charts, results and the checkpoint")
    parser.add_argument("--only", nargs="+", choices=EXERCISES, default=list(EXERCISES), help="what to run")
    parser.add_argument(
        "--mixture",
        choices=[*MIXTURES, "both"],
        default="both",
        help="the mixtures to explain: the paper's (lsbp-paper), our default (lsbp), or both",
    )
    parser.add_argument(
        "--policy",
        choices=["instrument", "funds-rate", "shocks"],
        default="instrument",
        help="what stands for monetary policy among the drivers",
    )
    parser.add_argument("--jobs", type=int, default=-1, help="the number of processes; all cores by default")
    parser.add_argument("--quick", action="store_true", help="tiny fits on a few origins, as a check")
    options = vars(parser.parse_args(arguments))
    chosen, mixture, out = options.pop("only"), options.pop("mixture"), options.pop("out")
    first, *others = MIXTURES if mixture == "both" else [mixture]
    places = {first: out} | {name: out / name for name in others}
    studies = [
        Study(out=place, mixture=name, checkpoint=out / "checkpoint", **options)
        for name, place in places.items()
    ]
    # A file that is missing should stop the run now, not after the fits.
    for name, patterns in (("drivers", drivers.SHOCK_FILES), ("shadow-rate", [policy_rate.WU_XIA_FILE])):
        for pattern in patterns if name in chosen else []:
            studies[0].find(pattern)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The instrument is weak")  # `drivers` prints how weak
        if {"densities", "drivers"} & set(chosen):
            studies[0].data_at(Study.end, policy=options["policy"])
        for name in chosen:
            for study in studies if name in FOR_EACH_MIXTURE else studies[:1]:
                study.out.mkdir(parents=True, exist_ok=True)
                print(f"\n## {name}" + (f": {MIXTURES[study.mixture]}" if name in FOR_EACH_MIXTURE else ""))
                EXERCISES[name](study)


if __name__ == "__main__":
    main()
