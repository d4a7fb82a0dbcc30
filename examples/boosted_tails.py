"""A boosted model's tails: what makes a patient's best case good, and the worst case bad?

    python examples/boosted_tails.py boosted_tails.png

The data ship with scikit-learn: 442 diabetes patients, and a score of how far the disease had progressed a
year later (Efron, Hastie, Johnstone and Tibshirani, 2004). It needs scikit-learn and LightGBM.
"""

import argparse
from pathlib import Path

from lightgbm import LGBMRegressor
from matplotlib.figure import Figure
from sklearn.datasets import load_diabetes

import densexplain as dx

NAMES = {"bmi": "body mass index", "bp": "blood pressure", "s5": "triglycerides", "s6": "blood sugar"}
GROUPS = {"cholesterol": ["s1", "s2", "s3", "s4"]}
TAILS = {"10% quantile": dx.risk.Quantile(0.1), "90% quantile": dx.risk.Quantile(0.9)}
TRAINING_ROWS = 342


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("figure", type=Path, help="the PNG file to write")
    parser.add_argument("--patients", type=int, default=100, help="how many held-out patients to explain")
    options = parser.parse_args(arguments)

    X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    X = X.rename(columns=NAMES)
    known, new = X.iloc[:TRAINING_ROWS], X.iloc[TRAINING_ROWS:].head(options.patients)
    settings = {"objective": "quantile", "num_leaves": 4, "learning_rate": 0.05, "verbose": -1}
    models = {
        level: LGBMRegressor(alpha=level, **settings).fit(known, y[known.index]) for level in (0.1, 0.5, 0.9)
    }

    result = dx.explain_risk(models, new, background=known, groups=GROUPS, measures=TAILS)
    low, high = result["forecast"].to_numpy().T
    print(f"The 80% intervals hold {y[new.index].between(low, high).mean():.0%} of the held-out outcomes.")
    print("The mean size of each driver's contribution:")
    print(abs(result["contribution"]).mean("row").to_pandas().round(1))

    figure = Figure(figsize=(10, 5))
    dx.plot.beeswarm(result, new, ax=figure.add_subplot())
    figure.savefig(options.figure, dpi=110)
    return models, new, result


if __name__ == "__main__":
    main()
