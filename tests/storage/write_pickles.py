"""Pickle one of each kind of object that users keep. Run it with a release, into a new folder of formats/."""

import json
import pickle
import pickletools
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import densexplain as dx

X = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), columns=["a", "b"])
Y = 9 + X["a"] + np.sin(50 * X["b"])


def numbers(obj):
    """What a forecaster, a model, a density, a measure or a study gives."""
    if isinstance(obj, getattr(dx, "Study", ())):
        return [*obj.horizons, len(obj.files)]
    if hasattr(obj, "fit"):
        obj = obj.fit(X, Y)
    if hasattr(obj, "cdf"):
        return obj.cdf(np.array([[0.3, 1.0]])).ravel().tolist()
    forecaster, measure = obj, dx.risk.Probability(lower=9)
    if not hasattr(obj, "predict_density"):
        forecaster, measure = (lambda rows: stats.norm(rows["a"])), obj
    band = 0.9 if hasattr(obj, "summary") and obj.summary() else None
    result = dx.explain_risk(forecaster, X[:1], background=X[:5], measures=measure, band=band)
    return np.ravel([result[name] for name in result.data_vars if "driver" in result[name].dims]).tolist()


def own_objects():
    names = ["lsbp", "ar", "tvp-ar", "sv-ar", "tvpsv-ar", "t-ar", "qr", "skew-t"]
    found = {name: dx.model(name, draws=16).fit(X, Y, horizon=2) for name in names}
    for name, settings in {
        "lsbp-meanfield": {"method": "vb-meanfield"},
        "lsbp-mcmc": {"method": "mcmc", "sweeps": 16, "burn_in": 10, "thin": 1},
    }.items():
        found[name] = dx.model("lsbp", draws=16, components=2, **settings).fit(X, Y)
    found["ar-mcmc"] = dx.model("ar", method="mcmc", draws=16).fit(X, Y)
    found["pool"] = dx.Pool([found["ar"], found["lsbp"]])
    if not hasattr(dx, "Study"):  # the first release, whose models have since been corrected
        return found
    found |= {f"model {name}": dx.model(name, draws=16) for name in ("lsbp", "ar", "qr")}
    found["study"] = dx.Study(files="cpi.csv", target="CPI", horizons=[1, 4])
    found["mixture"] = dx.NormalMixture([[0.5, 0.5]], [[0, 1]], [[1, 2]])
    found["grid"] = dx.QuantileGrid([0.1, 0.5, 0.9], [[-1, 0, 2]])
    found["samples"] = dx.Samples([[0, 0.5, 2]])
    found["quantile"], found["chance"] = dx.risk.Quantile(0.9), dx.risk.Probability(lower=1)
    found["shortfall"], found["balance"] = (
        dx.risk.ExpectedShortfall(0.1, tail="lower"),
        dx.risk.BalanceOfRisk(lower=0, upper=1, alpha=1, beta=2),
    )
    return found


def other_libraries():
    """Their own pickles change with their versions, so only the names of ours within them are kept."""
    import lightgbm
    import statsmodels.api as sm
    import statsmodels.formula.api as smf
    import torch
    import xgboost
    from crepes import WrapRegressor
    from ngboost import NGBRegressor
    from quantile_forest import RandomForestQuantileRegressor
    from sklearn.compose import TransformedTargetRegressor
    from sklearn.linear_model import BayesianRidge
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    table = X.assign(y=Y, n=Y.round())
    estimators = [
        make_pipeline(StandardScaler(), BayesianRidge()),
        TransformedTargetRegressor(BayesianRidge(), func=np.log, inverse_func=np.exp),
        RandomForestQuantileRegressor(3),
        NGBRegressor(n_estimators=3, verbose=False),
        xgboost.XGBRegressor(objective="reg:quantileerror", quantile_alpha=[0.1, 0.9], n_estimators=3),
        {q: lightgbm.LGBMRegressor(objective="quantile", alpha=q, verbose=-1) for q in (0.1, 0.9)},
        WrapRegressor(BayesianRidge()),
        smf.ols("y ~ a + b", table),
        sm.OLS(Y, sm.add_constant(X)),
    ]
    models = [dx.as_model(estimator) for estimator in estimators]
    fitted = [model.fit(X, Y) for model in models]
    fitted += [dx.as_forecaster(smf.poisson("n ~ a", table).fit(disp=0))]
    fitted += [dx.as_forecaster(torch.nn.Linear(2, 1))]
    laws = [stats.norm([0.0]), stats.poisson([1.0]), stats.Uniform(a=[0.0], b=[1.0])]
    return [*models, *fitted, *map(dx.as_density, laws), dx.Expanding(X), dx.model("chronos-2")]


def names_in(obj):
    operations = pickletools.genops(pickle.dumps(obj, protocol=3))
    return {name for code, name, _ in operations if code.name == "GLOBAL" and name.startswith("densexplain")}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder = Path(sys.argv[1])
    folder.mkdir()
    objects = own_objects()
    pickles = {name: pickle.dumps(obj) for name, obj in objects.items()}
    (folder / "objects.pickle").write_bytes(pickle.dumps(pickles))
    (folder / "numbers.json").write_text(json.dumps({name: numbers(obj) for name, obj in objects.items()}))
    if hasattr(dx, "Study"):
        (folder / "names.txt").write_text("\n".join(sorted(names_in(other_libraries()))) + "\n")
