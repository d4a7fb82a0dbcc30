"""What a fit was told besides X and y is honoured, or warned of."""

import lightgbm
import numpy as np
import pandas as pd
import pytest
from catboost import CatBoostRegressor
from ngboost import NGBRegressor
from ngboost.distns import Poisson
from quantile_forest import RandomForestQuantileRegressor
from scipy import stats
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import ExtraTreesRegressor, HistGradientBoostingRegressor, RandomForestRegressor
from xgboost import XGBRegressor

import densexplain as dx

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.DataWarning")

LEVELS = (0.1, 0.9)
QUIET = {"iterations": 3, "verbose": 0, "allow_writing_files": False, "thread_count": 1}


def light(X, y, offset=None, **settings):
    settings |= {"objective": "quantile", "n_estimators": 3, "verbose": -1, "n_jobs": 1}
    return {q: lightgbm.LGBMRegressor(alpha=q, **settings).fit(X, y, init_score=offset) for q in LEVELS}


def from_text(models):
    return {q: lightgbm.Booster(model_str=model.booster_.model_to_string()) for q, model in models.items()}


def test_an_offset_is_warned_of(X, y):
    offset = 20 + 2 * X["a"].to_numpy()
    for models in (light(X, y, offset), from_text(light(X, y, offset))):
        with pytest.warns(dx.toolkit.DataWarning, match="init_score"):
            dx.as_forecaster(models)
    # One level each: with MultiQuantile, CatBoost writes beyond the end of a baseline, and may crash later.
    models = {q: CatBoostRegressor(loss_function=f"Quantile:alpha={q}", **QUIET) for q in LEVELS}
    with pytest.warns(dx.toolkit.DataWarning, match="baseline"):
        dx.as_forecaster({q: model.fit(X, y, baseline=offset) for q, model in models.items()})


def test_a_fit_without_an_offset_is_not_warned_of(X, y):
    dx.as_forecaster(light(X, y))
    dx.as_forecaster(light(X, y.where(y > 20, 0)))  # its lower quantile is 0
    dx.as_forecaster(light(X, y, boost_from_average=False))
    dx.as_forecaster(light(X, y, boosting_type="dart", drop_rate=0.9, skip_drop=0))
    for start in (None, False):
        loss = "MultiQuantile:alpha=0.1,0.9"
        dx.as_forecaster(CatBoostRegressor(loss_function=loss, boost_from_average=start, **QUIET).fit(X, y))


def test_a_booster_without_params_is_read_from_its_text(X, y):
    models = from_text(light(X, y))
    for model in models.values():
        model.params = {}  # as LightGBM 4.4 leaves them
    own = np.column_stack([model.predict(X) for model in models.values()])
    np.testing.assert_allclose(dx.as_forecaster(models).predict_density(X).quantile(LEVELS), own)
    with pytest.raises(TypeError, match=r"estimates the 0\.9 quantile"):
        dx.as_forecaster({0.1: models[0.9], 0.9: models[0.1]})


@pytest.mark.parametrize("kind", [RandomForestRegressor, ExtraTreesRegressor])
@pytest.mark.parametrize("transformed", [False, True])
def test_a_constrained_forest_has_its_own_mean(kind, transformed, X, y):
    model = kind(10, min_samples_leaf=8, monotonic_cst=[-1, -1, 0], random_state=0)  # y rises with a
    if transformed:
        model = TransformedTargetRegressor(model, func=lambda y: y / 7, inverse_func=lambda z: z * 7)
    with pytest.warns(dx.toolkit.DataWarning, match="monotonic_cst .* binds its mean"):
        forecaster = dx.as_model(model).fit(X, y)
    own = clone(model).fit(X, y)
    np.testing.assert_allclose(dx.risk.Mean()(forecaster.predict_density(X)), own.predict(X))
    low, high = (pd.DataFrame({"a": [a], "b": 2.0, "c": 5.0}) for a in (-2.0, 2.0))
    result = dx.explain_risk(forecaster, high, background=low, measures=dx.risk.Mean())
    assert result["contribution"].sel(driver="a").item() <= 1e-9


def test_constraints_that_a_quantile_loss_undoes_are_warned_of(X, y):
    settings = {"objective": "reg:quantileerror", "quantile_alpha": list(LEVELS), "n_estimators": 2}
    model = XGBRegressor(monotone_constraints={"a": 1}, **settings).fit(X, y)
    for each in (model, model.get_booster()):
        with pytest.warns(dx.toolkit.DataWarning, match="monotone_constraints"):
            dx.as_forecaster(each)
    dx.as_forecaster(XGBRegressor(**settings).fit(X, y).get_booster())
    with pytest.warns(dx.toolkit.DataWarning, match="monotonic_cst"):
        dx.as_model(
            {q: HistGradientBoostingRegressor("quantile", quantile=q, monotonic_cst={"a": 1}) for q in LEVELS}
        )


@pytest.mark.parametrize("unit", [0.1, -0.1])
def test_counts_in_other_units_keep_their_atoms(unit, X, table):
    inner = NGBRegressor(Dist=Poisson, n_estimators=3, verbose=False)
    model = TransformedTargetRegressor(
        inner, func=lambda y: np.round(y / unit, 9), inverse_func=lambda z: z * unit
    ).fit(X, unit * table["count"])
    own, k = stats.poisson(model.regressor_.predict(X.to_numpy())[:, None]), np.arange(8)
    law, points = dx.as_forecaster(model).predict_density(X), np.round(unit * k, 1)
    np.testing.assert_allclose(law.cdf(points), own.cdf(k) if unit > 0 else own.sf(k - 1))
    np.testing.assert_allclose(law.pdf(points), own.pmf(k))


def test_logged_counts_come_back_as_whole_numbers(X, table):
    forest = RandomForestQuantileRegressor(5, min_samples_leaf=5, random_state=0)
    model = TransformedTargetRegressor(forest, func=np.log1p, inverse_func=np.expm1).fit(X, table["count"])
    assert np.any(np.expm1(np.log1p(table["count"])) % 1)
    assert not np.any(dx.as_forecaster(model).predict_density(X).values % 1)
