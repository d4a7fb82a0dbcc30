import numpy as np
import pandas as pd
import pytest
from lightgbm import LGBMRegressor
from skforecast.direct import ForecasterDirect
from skforecast.preprocessing import CalendarFeatures, RollingFeatures
from skforecast.recursive import ForecasterRecursive, ForecasterRecursiveMultiSeries
from sklearn.linear_model import Ridge
from sklearn.preprocessing import PowerTransformer, StandardScaler

import densexplain as dx

FULL = {
    "lags": [1, 4],
    "window_features": RollingFeatures(["mean", "max"], [3, 5]),
    "calendar_features": CalendarFeatures(["quarter"]),
    "transformer_y": PowerTransformer(),
    "differentiation": 2,
}


@pytest.mark.parametrize("kind", [ForecasterRecursive, ForecasterDirect])
@pytest.mark.parametrize(
    "estimator", [Ridge(), LGBMRegressor(n_estimators=9, min_child_samples=5, verbose=-1)]
)
def test_with_one_residual_to_a_bin_its_paths_are_its_own(kind, estimator, economy, rows):
    data = economy.assign(offer=pd.Categorical(np.where(economy["price"] > 0.5, "dear", "cheap")))
    dated, options = data.to_timestamp(), FULL | ({"steps": 4} if kind is ForecasterDirect else {})
    names = ["price"] if isinstance(estimator, Ridge) else ["price", "offer"]
    model = kind(estimator, transformer_exog=StandardScaler() if len(names) == 1 else None, **options)
    model.fit(dated["inflation"][:160], dated[names][:160], store_in_sample_residuals=True)
    model.in_sample_residuals_by_bin_ = {k: v[:1] for k, v in model.in_sample_residuals_by_bin_.items()}
    paths = dx.as_paths(model, horizon=4, draws=2)
    X = rows(paths, data)
    for end in (160, 101):
        own = model.predict_bootstrapping(4, dated["inflation"][:end], dated[names][end:], n_boot=2)
        origin = data.index[end - 1]
        np.testing.assert_allclose(paths.at(origin).predict_paths(X.loc[[origin]])[0, ..., 0].T, own)


@pytest.mark.parametrize("binned", [True, False])
def test_its_quantiles_are_those_of_its_own_bootstrap(binned, known, rows):
    model = ForecasterRecursive(Ridge(), lags=2)
    model.fit(known["inflation"].to_timestamp(), store_in_sample_residuals=True)
    paths = dx.as_paths(model, horizon=3, draws=4096, use_binned_residuals=binned)
    own = model.predict_bootstrapping(3, n_boot=20_000, use_binned_residuals=binned).to_numpy()
    ours = paths.predict_paths(rows(paths)[-1:])[0, ..., 0].T
    for read in (lambda each: each[2], lambda each: each.sum(axis=0)):
        shares = [(read(ours) <= value).mean() for value in np.quantile(read(own), [0.1, 0.5, 0.9])]
        np.testing.assert_allclose(shares, [0.1, 0.5, 0.9], atol=0.02)
    dx.testing.check_paths(dx.as_paths(model, horizon=3, draws=64), rows(paths)[-12:])


def test_what_is_not_reproduced_is_refused_by_name(known):
    model = ForecasterDirect(Ridge(), steps=2, lags=2)
    model.fit(known["inflation"].to_timestamp())
    for options, words in [
        ({"horizon": 3}, "has 2 steps"),
        ({"horizon": 2}, "store_in_sample_residuals=True"),
        ({"horizon": 2, "use_in_sample_residuals": False}, "set_out_sample_residuals"),
    ]:
        with pytest.raises(TypeError, match=words):
            dx.as_paths(model, **options)
    with pytest.raises(TypeError, match="ForecasterRecursiveMultiSeries is not"):
        dx.as_paths(ForecasterRecursiveMultiSeries(Ridge(), lags=2), horizon=2)
