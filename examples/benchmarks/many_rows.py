"""A whole test set of tree models, against shap and woodelf-explainer: whole calls, in CPU time.

    python examples/benchmarks/many_rows.py [--quick]

Set OMP_NUM_THREADS=1. shap's time grows in step with the rows, so it is scaled up from a tenth of them.
"""

import argparse
import contextlib
import io
import tracemalloc
import warnings
from functools import partial

import numpy as np
import pandas as pd
import shap
from lightgbm import LGBMRegressor
from sklearn.ensemble import RandomForestRegressor
from trees import EDGES, timed
from woodelf import WoodelfExplainer
from xgboost import XGBRegressor

import densexplain as dx

LEVELS = [0.05, 0.5, 0.95]
UPPER = dx.risk.Quantile(0.95)


def sample(rows, features, seed):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(rows, features))).add_prefix("x")
    return X, X["x0"] + X["x1"] * X["x2"] + np.exp(X["x3"] / 3) * rng.normal(size=rows)


def boosters(X, y, trees):
    make = partial(LGBMRegressor, objective="quantile", n_estimators=trees, verbose=-1, n_jobs=1)
    return {level: make(alpha=level).fit(X, y) for level in LEVELS}


def shap_seconds(model, X, background):
    masker = shap.maskers.Independent(background, max_samples=len(background))
    peer = shap.TreeExplainer(model, masker, feature_perturbation="interventional")
    seconds, values = timed(partial(peer.shap_values, X[: len(X) // 10], check_additivity=False), 1)
    return 10 * seconds, values


def ours(explain, X):
    explain(X[:3])  # compiles
    return timed(partial(explain, X), 1)


def working_megabytes(explain, X):
    tracemalloc.start()
    result = explain(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - result.nbytes) / 1e6


def whole_set(rows, n_background, trees):
    (train, y), (X, _) = sample(rows * 5 // 2, 40, 0), sample(rows, 40, 1)
    background, models = train[:n_background], boosters(train, y, trees)
    print(f"{rows} rows against {n_background}, 40 features")
    peer, peer_values = shap_seconds(models[0.95], X, background)
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        woodelf, _ = timed(lambda: WoodelfExplainer(models[0.95], background).shap_values(X), 1)

    lone = partial(dx.explain_risk, models[0.95], background=background, measures=UPPER)
    seconds, result = ours(lone, X)
    gap = np.abs(result["contribution"][: len(peer_values), :, 0] - peer_values).max().item()
    print(
        f"  one quantile model of {trees} trees: {seconds:.2f} s ({result.attrs['method']}), "
        f"{seconds / peer:.3f} of shap's {peer:.1f} s and {seconds / woodelf:.2f} of woodelf's "
        f"{woodelf:.1f} s; largest difference from shap {gap:.0e}"
    )
    more = sample(10 * rows, 40, 2)[0]
    print(
        f"    ten times the rows: {timed(partial(lone, more), 1)[0] / seconds:.1f} times the time, and "
        f"{working_megabytes(lone, more):.0f} MB beside the result, against {working_megabytes(lone, X):.0f}"
    )
    seconds, result = ours(partial(dx.explain_risk, models, background=background, measures=UPPER), X)
    print(
        f"  the 95% quantile of three: {seconds:.2f} s, {seconds / peer:.3f} of shap's for one; "
        f"mean standard error {result['stderr'].mean().item():.1g}"
    )
    settings = {"n_estimators": trees // 2, "min_samples_leaf": 5, "max_features": 0.3, "random_state": 0}
    forest = dx.as_model(RandomForestRegressor(**settings)).fit(train[:rows], y[:rows])
    peer, _ = shap_seconds(forest.estimator, X, background)
    seconds, _ = ours(partial(dx.explain_density, forest, background=background, bins=EDGES), X)
    print(
        f"  28 bins of a forest of {trees // 2} trees: {seconds:.2f} s, {seconds / peer:.3f} of shap's "
        f"{peer:.1f} s for its mean"
    )


def categories(rows, n_background, trees):
    print("One row with categories, over the general path")
    rng = np.random.default_rng(0)
    for columns in (3, 8):
        X, y = sample(rows, max(columns, 4), 0)
        for number in range(columns):
            codes = rng.integers(60, size=rows)
            X[f"kind{number}"], y = pd.Categorical(codes.astype(str)), y + rng.normal(size=60)[codes]
        extreme = XGBRegressor(
            objective="reg:quantileerror", quantile_alpha=LEVELS, n_estimators=trees, enable_categorical=True
        )
        for name, model in {"LightGBM": boosters(X, y, trees), "XGBoost": extreme.fit(X, y)}.items():
            explain = partial(dx.explain_density, X=X[-1:], background=X[:n_background], bins=EDGES)
            seconds, result = timed(partial(explain, model), 2)
            general, _ = timed(partial(explain, dx.as_forecaster(model).predict_density), 1)
            print(f"  {name}, {X.shape[1]} features ({result.attrs['method']}): {seconds / general:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    rows, n_background, trees = (60, 4, 4) if parser.parse_args().quick else (2000, 200, 200)
    warnings.filterwarnings("ignore", "Some quantiles cross")
    whole_set(rows, n_background, trees)
    categories(rows, n_background, trees // 2)


if __name__ == "__main__":
    main()
