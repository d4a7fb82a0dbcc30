"""Compare the explainers with shap and shapiq: time, memory, error and coverage.

    OMP_NUM_THREADS=1 python examples/benchmarks/explainers.py [--quick] [PART ...]

The parts are shortcut, main-job, black-box, memory, scaling, many-rows, equal-error, error and coverage; by
default all run. The last two do not depend on the machine. `--quick` shrinks every problem, so its figures
mean nothing.
"""

import argparse
import importlib
import logging

PARTS = {
    "shortcut": ("explainers_time", "shortcut"),
    "main-job": ("explainers_time", "main_job"),
    "black-box": ("explainers_time", "black_box"),
    "memory": ("explainers_time", "memory_and_jobs"),
    "scaling": ("explainers_time", "scaling"),
    "many-rows": ("explainers_time", "many_rows"),
    "equal-error": ("explainers_error", "time_at_equal_error"),
    "error": ("explainers_error", "error_ratios"),
    "coverage": ("explainers_error", "coverage"),
}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--background", type=int, default=190, help="background rows of the error part")
    arguments = parser.parse_args()
    if unknown := [part for part in arguments.parts if part not in PARTS]:
        parser.error(f"no part is called {unknown[0]}; choose from {', '.join(PARTS)}")
    logging.getLogger("shap").setLevel(logging.ERROR)  # it advises a smaller background
    for part in arguments.parts or PARTS:
        # Imported late, so that the process whose memory is measured does not load the peers.
        module, function = PARTS[part]
        options = {"n_background": arguments.background} if part == "error" else {}
        getattr(importlib.import_module(module), function)(quick=arguments.quick, **options)


if __name__ == "__main__":
    main()
