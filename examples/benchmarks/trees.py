"""How fast forests and boosters are explained: whole calls of the public functions, in CPU time.

    python examples/benchmarks/trees.py [--quick] [forests] [boosters]

Each call starts from the library's fitted object, so reading its trees is included. Set OMP_NUM_THREADS=1.
"""

import argparse
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd

import densexplain as dx

EDGES = np.linspace(-6.5, 6.5, 27)
LEVELS = [0.05, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9, 0.95]


def problem(features, background_rows):
    """400 training rows with an interaction and a moving spread; a row to explain; the background."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(401, features))).add_prefix("x")
    y = X["x0"] + X["x1"] * X["x2"] + np.exp(X["x3"] / 3) * rng.normal(size=len(X))
    return X[:-1], y[:-1], X[-1:], X[:background_rows]


def timed(work, repeats):
    """The least CPU time of some runs, and the result."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = work()
        times.append(time.process_time() - began)
    return min(times), result


def forests(*, quick):
    import shap
    from quantile_forest import RandomForestQuantileRegressor
    from sklearn.ensemble import RandomForestRegressor

    trees, rows = (5, 10) if quick else (200, 200)
    print(f"\nForests of {trees} trees, {rows} background rows: all 28 bins, against shap for the mean alone")
    for features in (10, 100):
        X, y, row, background = problem(features, rows)
        settings = {"n_estimators": trees, "min_samples_leaf": 5, "max_features": 0.3, "random_state": 0}
        ours = dx.as_model(RandomForestRegressor(**settings)).fit(X, y)
        masker = shap.maskers.Independent(background, max_samples=rows)
        # Both libraries grow the same trees from a seed. The time that shap takes to read them is left out.
        peer = shap.TreeExplainer(ours.estimator, masker, feature_perturbation="interventional")
        peer_time, _ = timed(partial(peer.shap_values, row, check_additivity=False), 7)
        quantile_forest = RandomForestQuantileRegressor(**settings).fit(X, y)
        for name, forest in [("quantile-forest", quantile_forest), ("scikit-learn", ours)]:
            seconds, result = timed(
                partial(dx.explain_density, forest, row, background=background, bins=EDGES), 7
            )
            print(
                f"  {name}, {features} features: {seconds:.3f} s, {seconds / peer_time:.2f} times shap's "
                f"{peer_time:.3f} s ({result.attrs['method']})"
            )


def boosted_models(X, y, rounds):
    """Each fitted model, and a function that forecasts through the library's own predictions."""
    from catboost import CatBoostRegressor
    from lightgbm import LGBMRegressor
    from ngboost import NGBRegressor
    from sklearn.ensemble import GradientBoostingRegressor, HistGradientBoostingRegressor
    from xgboost import XGBRegressor

    natural = NGBRegressor(n_estimators=3 * rounds, verbose=False, random_state=0).fit(X, y)
    yield f"NGBoost, {3 * rounds} rounds", natural, lambda X: _normal(**natural.pred_dist(X).params)
    cat = partial(CatBoostRegressor, 3 * rounds, verbose=0, allow_writing_files=False, thread_count=1)
    extreme = XGBRegressor(
        n_estimators=rounds, objective="reg:quantileerror", quantile_alpha=LEVELS, n_jobs=1
    )
    per_level = {
        "LightGBM": lambda level: LGBMRegressor(
            n_estimators=rounds, objective="quantile", alpha=level, verbose=-1, n_jobs=1
        ),
        "GradientBoostingRegressor": lambda level: GradientBoostingRegressor(
            n_estimators=rounds, loss="quantile", alpha=level, random_state=0
        ),
        "HistGradientBoostingRegressor": lambda level: HistGradientBoostingRegressor(
            max_iter=rounds, loss="quantile", quantile=level
        ),
    }
    models = {
        f"CatBoost uncertainty, {3 * rounds} rounds": cat(loss_function="RMSEWithUncertainty").fit(X, y),
        f"XGBoost, 9 levels of {rounds} rounds": extreme.fit(X, y),
    }
    for name, make in per_level.items():
        models[f"{name}, 9 levels of {rounds} rounds"] = {level: make(level).fit(X, y) for level in LEVELS}
    for name, model in models.items():
        yield name, model, dx.as_forecaster(model).predict_density


def _normal(loc, scale):
    return dx.NormalMixture(1, loc[:, None], scale[:, None])


def boosters(*, quick):
    features, rows, rounds = (4, 10, 2) if quick else (10, 200, 100)
    X, y, row, background = problem(features, rows)
    print(f"\nBoosters, {features} features, {rows} background rows: against the general path")
    calls = {
        "28 bins": partial(dx.explain_density, bins=EDGES),
        "95% quantile": partial(dx.explain_risk, measures=dx.risk.Quantile(0.95)),
    }
    for name, model, general in boosted_models(X, y, rounds):
        for what in list(calls)[: 2 if "NGBoost" in name else 1]:
            explain = partial(calls[what], X=row, background=background, method="exact")
            seconds, result = timed(partial(explain, model), 3)
            general_time, expected = timed(partial(explain, general), 1)
            gap = abs(result["contribution"] - expected["contribution"]).max().item()
            print(
                f"  {name}, {what}: {seconds:.3f} s against {general_time:.2f} s, "
                f"{general_time / seconds:.1f} times as fast; largest difference {gap:.0e}"
            )


def main():
    parts = {"forests": forests, "boosters": boosters}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="forests or boosters; by default both")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown parts: {sorted(unknown)}")
    warnings.filterwarnings("ignore", "Some quantiles cross")
    for name in arguments.parts or parts:
        parts[name](quick=arguments.quick)


if __name__ == "__main__":
    main()
