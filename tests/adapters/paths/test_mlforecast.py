import numpy as np
import pandas as pd
import pytest
from lightgbm import LGBMRegressor
from mlforecast import MLForecast
from mlforecast import lag_transforms as lagged
from mlforecast import target_transforms as targets
from mlforecast.utils import PredictionIntervals
from sklearn.linear_model import LinearRegression
from sklearn.preprocessing import PowerTransformer

import densexplain as dx


@pytest.fixture(scope="module")
def panel(economy):
    """Both series in mlforecast's long form, each with a size that never changes."""
    wide = economy.to_timestamp().rename_axis("ds").reset_index()
    long = wide.melt(["ds", "price"], var_name="unique_id", value_name="y")
    return long.assign(size=1.0 * (long["unique_id"] == "growth")).astype({"unique_id": "category"})


def of_inflation(table):
    return table[table["unique_id"] == "inflation"]


@pytest.mark.parametrize(
    ("features", "fit"),
    [
        (
            {
                "lag_transforms": {
                    1: [lagged.RollingMean(3), lagged.ExponentiallyWeightedMean(0.7)],
                    2: [lagged.SeasonalRollingMax(4, 2), lagged.Offset(lagged.RollingStd(3), 2)],
                },
                "date_features": ["quarter"],
                "target_transforms": [targets.Differences([1, 4]), targets.LocalStandardScaler()],
            },
            {"static_features": ["size"], "method": "conformal_error"},
        ),
        (
            {"target_transforms": [targets.GlobalSklearnTransformer(PowerTransformer())]},
            {"static_features": ["size"], "max_horizon": 4},
        ),
        ({"models": LGBMRegressor(n_estimators=9, verbose=-1)}, {"static_features": ["size", "unique_id"]}),
    ],
)
def test_every_step_has_its_own_intervals(features, fit, economy, panel, rows):
    forecast = MLForecast(**{"models": LinearRegression(), "freq": "QS", "lags": [1, 2]} | features)
    fit = dict(fit)
    intervals = PredictionIntervals(5, 4, fit.pop("method", "conformal_distribution"))
    forecast.fit(panel.dropna(), prediction_intervals=intervals, **fit)
    coming = panel[panel["y"].isna()][["unique_id", "ds", "price"]]
    paths = dx.as_paths(forecast, horizon=4, unique_id="inflation", draws=256)
    X = rows(paths, economy.rename(columns={"inflation": "y"}))
    laws = [dx.outcome.At("y", step).of(paths).predict_density(X[-3:]) for step in range(1, 5)]
    own = of_inflation(forecast.predict(4, level=[50, 80], X_df=coming)).iloc[:, 3:]
    levels = [0.1, 0.25, 0.75, 0.9]
    np.testing.assert_allclose([law.quantile(levels)[-1] for law in laws], own, atol=1e-4)
    drawn = paths.predict_paths(X[-1:])[0, ..., 0]
    np.testing.assert_allclose((drawn[..., None] <= own.to_numpy()).mean(axis=0), [levels] * 4, atol=1 / 256)
    window = paths.windows.past(X[-1:], "y")[0]
    np.testing.assert_allclose(paths.points.last_window(forecast, 1, len(window))[-2:], window[-2:])


def test_steps_go_together_as_the_autoregression_implies(known, panel, rows):
    forecast = MLForecast(LinearRegression(), "QS", lags=[1])
    forecast.fit(
        of_inflation(panel).dropna()[["unique_id", "ds", "y"]], prediction_intervals=PredictionIntervals(9, 2)
    )
    paths, slope = dx.as_paths(forecast, horizon=2), forecast.models_["LinearRegression"].coef_[0]
    X = rows(paths, known.rename(columns={"inflation": "y"}))
    drawn = pd.DataFrame(paths.predict_paths(X[-1:])[0, ..., 0])
    expected = 6 / np.pi * np.arcsin(slope / np.hypot(1, slope) / 2)
    assert drawn.corr("spearman").iloc[0, 1] == pytest.approx(expected, abs=0.02)
    dx.testing.check_paths(paths, X[-6:])


def test_cross_validated_errors_are_whole_paths_and_a_regressor_is_a_driver(economy, panel):
    table = of_inflation(panel).drop(columns="size")
    forecast = MLForecast(LinearRegression(), "QS", lags=[1])
    errors = forecast.cross_validation(table.dropna(), 6, 2, static_features=[], refit=False)
    paths = dx.as_paths(forecast.fit(table.dropna(), static_features=[]), horizon=2, errors=errors)
    design = dx.path_design(economy.rename(columns={"inflation": "y"}), **paths.design_defaults)
    own = forecast.predict(2, X_df=table[-4:].drop(columns="y"))["LinearRegression"].to_numpy()
    missed = (errors["y"] - errors["LinearRegression"]).to_numpy().reshape(6, 2)
    np.testing.assert_allclose(paths.predict_paths(design.X[-1:])[0, ..., 0], own + missed)

    now, past, step = design.X[-1:], design.X[:9], dx.outcome.At("y", 1).of(paths)
    result = dx.explain_risk(step, now, background=past, groups=design.groups, measures=dx.risk.Mean())
    change = now["price_ahead1"].item() - past["price_ahead1"].mean()
    slope = forecast.models_["LinearRegression"].coef_[0]
    assert result["contribution"].sel(driver="price").item() == pytest.approx(slope * change)


def test_a_category_ahead_and_an_endless_memory_take_errors_and_a_window(economy):
    offer = pd.Categorical(np.where(economy["price"] > 0, "dear", "cheap"))
    data = pd.DataFrame({"y": economy["inflation"].to_numpy(), "offer": offer})
    table = data.rename_axis("ds").reset_index().assign(unique_id=0)
    trees = LGBMRegressor(n_estimators=9, verbose=-1)
    forecast = MLForecast(trees, 1, lags=[1], lag_transforms={1: [lagged.ExpandingMean()]})
    errors = forecast.cross_validation(table.dropna(), 2, 2, static_features=[], refit=False)
    paths = dx.as_paths(forecast.fit(table.dropna(), static_features=[]), horizon=2, errors=errors, window=30)
    X = dx.path_design(data, **paths.design_defaults).X
    own = forecast.predict(2, new_df=table[130:160], X_df=table[160:].drop(columns="y"))["LGBMRegressor"]
    np.testing.assert_allclose(paths.predict_paths(X[-3:])[-1, ..., 0], own.to_numpy() + paths.errors)


def test_what_is_not_reproduced_is_refused_by_name(known, panel, rows):
    table = panel.dropna()[["unique_id", "ds", "y"]]

    def fitted(**features):
        return MLForecast(LinearRegression(), "QS", lags=[1], **features).fit(table)

    expanding = fitted(lag_transforms={1: [lagged.ExpandingMean()]})
    for forecast, options, words in [
        (fitted(), {"unique_id": None}, "unique_id=.*'growth', 'inflation'"),
        (fitted(), {}, "PredictionIntervals"),
        (expanding, {}, "expanding_mean_lag1.*window="),
        (fitted(lag_transforms={1: [lagged.RollingMean(2, global_=True)]}), {}, "pools several series"),
        (fitted(target_transforms=[targets.AutoDifferences(1)]), {}, "AutoDifferences"),
    ]:
        with pytest.raises(TypeError, match=words):
            dx.as_paths(forecast, horizon=2, **{"unique_id": "growth"} | options)
