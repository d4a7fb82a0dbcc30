"""The README's picture, from the results that the demo saved: the fan, and a density with its drivers.

densexplain demo --out demo
python examples/demo_picture.py demo docs/images/demo.png
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import densexplain as dx

HORIZON = 2


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the folder that the demo wrote")
    parser.add_argument("figure", type=Path, help="the PNG file to write")
    options = parser.parse_args(arguments)

    fans = [dx.load(path) for path in options.folder.glob("results/fan-*.nc")]
    (density,) = map(dx.load, options.folder.glob(f"results/density-*-h{HORIZON}.nc"))
    # The data hold 400 Δlog of the price index, and the demo reports its growth on a year before.
    past = 100 * np.expm1(dx.datasets.us_inflation()["inflation"].rolling(4).sum() / 400)

    figure = Figure(figsize=(13, 5.6), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    shared = {"target_band": 2, "variable": "US inflation", "unit": "%, year on year"}
    dx.plot.outlook(fans, history=past.iloc[-24:], ax=left, **shared)
    dx.plot.density_drivers(density, ax=right, **shared)
    figure.savefig(options.figure, dpi=110)


if __name__ == "__main__":
    main()
