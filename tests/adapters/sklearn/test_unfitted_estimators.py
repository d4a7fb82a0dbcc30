import numpy as np
import pytest
import statsmodels.api as sm
from ngboost import NGBRegressor
from quantile_forest import RandomForestQuantileRegressor
from scipy.sparse import csr_matrix
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.linear_model import BayesianRidge, LinearRegression, QuantileRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from skpro.regression.residual import ResidualDouble

import densexplain as dx

pytestmark = pytest.mark.filterwarnings("ignore:Some quantiles cross")

LEVELS = (0.1, 0.9)
ANY_DATA = np.arange(3.0), sm.add_constant(np.arange(3.0))
ESTIMATORS = {
    "ridge": BayesianRidge(),
    "process": make_pipeline(StandardScaler(), GaussianProcessRegressor(alpha=0.2, normalize_y=True)),
    "quantiles": {level: QuantileRegressor(quantile=level, alpha=0) for level in LEVELS},
    "ols": sm.OLS(*ANY_DATA),
    "glm": sm.GLM(*ANY_DATA),
    "quantreg": dict.fromkeys(LEVELS, sm.QuantReg(*ANY_DATA)),
    "ngboost": NGBRegressor(n_estimators=4, learning_rate=0.3, minibatch_frac=0.8, verbose=False),
    "skpro": ResidualDouble(LinearRegression()),
    "forest": RandomForestQuantileRegressor(8),
}


@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_adapter_passes_the_checks(name):
    dx.testing.check_model(ESTIMATORS[name])


def test_they_enter_a_backtest_beside_a_bundled_model(table):
    data = table[["y", "a"]]
    result = dx.backtest(
        data, target="y", models={"ar": "ar", **ESTIMATORS}, lags=1, start="2019Q2", end="2019Q3"
    )
    assert np.isfinite(result["crps"]).all()
    design = dx.lagged_design(data.loc[:"2019Q3"], target="y", lags=1)
    by_hand = BayesianRidge().fit(design.X_train, design.y_train).predict(design.X.iloc[-1:])
    np.testing.assert_allclose(result["forecast_mean"].sel(model="ridge")[0, -1], by_hand)
    assert not hasattr(ESTIMATORS["ridge"], "coef_")
    assert ESTIMATORS["forest"].random_state is None


def test_nullable_columns_and_sparse_matrices_give_the_plain_result(X, y):
    model = dx.as_model(BayesianRidge())
    plain = model.fit(X, y).predict_density(X).cdf([[18.0]])
    for table, outcome in [
        (X.convert_dtypes(), y.convert_dtypes()),
        (csr_matrix(X.to_numpy()), y.to_numpy()),
    ]:
        np.testing.assert_allclose(model.fit(table, outcome).predict_density(table).cdf([[18.0]]), plain)


def test_a_dict_of_levels_by_itself_is_one_model_in_a_backtest(table):
    settings = {"target": "y", "lags": 1, "start": "2019Q3", "end": "2019Q3"}
    alone, labelled = (
        dx.backtest(table[["y", "a"]], models=models, **settings)["crps"]
        for models in (ESTIMATORS["quantiles"], {"quantiles": ESTIMATORS["quantiles"]})
    )
    assert alone.item() == labelled.item()
