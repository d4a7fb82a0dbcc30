import numpy as np
import pandas as pd
import scipy.stats
import statsmodels.api as sm
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import BayesianRidge, QuantileRegressor

import densexplain as dx
from densexplain.host.adapt import is_fitted, is_labelled


def test_is_fitted_tells_a_fit_from_what_is_still_to_be_fitted():
    X = pd.DataFrame({"a": np.arange(30.0)})
    y = X["a"] + np.sin(X["a"])
    levels = {level: QuantileRegressor(quantile=level) for level in (0.1, 0.9)}
    unfitted = [dx.model("ar"), BayesianRidge(), sm.OLS(y, X), levels, dx.as_model(BayesianRidge())]
    assert not any(map(is_fitted, ["ar", BayesianRidge, *unfitted]))
    fitted = [dx.model("ar").fit(X, y), BayesianRidge().fit(X, y), sm.OLS(y, X).fit()]
    fitted += [
        {level: model.fit(X, y) for level, model in levels.items()},
        lambda X: scipy.stats.norm(X["a"]),
    ]
    assert all(map(is_fitted, fitted))
    # It is refused as a forecaster, but a refit would still discard its fit.
    assert is_fitted(RandomForestRegressor(2).fit(X, y))
    assert not is_fitted(RandomForestRegressor(2))


def test_a_dict_of_quantile_regressors_is_one_model_whatever_else_is_labelled_by_numbers():
    assert not is_labelled({level: QuantileRegressor(quantile=level) for level in (0.1, 0.9)})
    assert is_labelled({prior: BayesianRidge(alpha_1=prior) for prior in (0.1, 0.9)})
    assert is_labelled({"low": QuantileRegressor(quantile=0.1)})
