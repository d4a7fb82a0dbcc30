"""Unfitted time-series models in designs, backtests and studies."""

import bvar
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch import arch_model
from mlforecast import MLForecast
from skforecast.recursive import ForecasterRecursive
from sklearn.linear_model import LinearRegression

import densexplain as dx

pytestmark = [pytest.mark.filterwarnings("ignore:This .* remembers"), pytest.mark.usefixtures("undrawn")]

SERIES = ["inflation", "growth"]
MODELS = {
    "var": lambda data: sm.tsa.VAR(data[SERIES]),
    "bvar": lambda data: bvar.BVAR(2, bvar.NaturalConjugate(), stationary=True, optimisation_method="none"),
    "sarimax": lambda data: sm.tsa.SARIMAX(data["inflation"], order=(1, 0, 0), trend="c"),
    "arima": lambda data: sm.tsa.ARIMA(data["inflation"], order=(1, 0, 1)),
    "arch": lambda data: arch_model(data["inflation"], mean="AR", lags=1),
    "mlforecast": lambda data: MLForecast(LinearRegression(), "QS", lags=[1, 2], date_features=["quarter"]),
    "skforecast": lambda data: ForecasterRecursive(LinearRegression(), lags=2),
}


def fitted(model, data, horizon=1, **options):
    model = dx.as_model(model)
    design = dx.lagged_design(data, target="inflation", horizon=horizon, **model.design_defaults | options)
    return model.fit(design.X_train, design.y_train, horizon=horizon), design


@pytest.mark.parametrize("name", MODELS)
def test_each_is_the_model_of_a_study_and_of_a_backtest(name, known, tmp_path):
    data, model = known[SERIES], MODELS[name](known)
    brief = {"horizons": [2], "background": "2020Q1:2020Q4", "history": 1, "band": None, "bins": [0, 3]}
    dx.write_report(data, target="inflation", model=model, out=tmp_path, **brief)
    written = pd.read_csv(tmp_path / "tables" / "risk.csv")
    forecaster, design = fitted(model, data, 2)
    own = dx.measure_risk(forecaster, design.X[-1:], measures=dx.risk.Mean())["value"].item()
    assert np.isclose(written["forecast"], own, rtol=0.02).any()

    options = dx.as_model(model).design_defaults
    scores = dx.backtest(data, target="inflation", models=model, start="2021Q2", end="2021Q3", **options)
    assert np.isfinite(scores["crps"]).all()


def test_a_briefing_does_without_a_check_that_would_leave_a_gap(known, tmp_path):
    data = known[["inflation"]].copy()
    data.loc["2000Q2"] = 60
    dx.write_report(data, target="inflation", model=MODELS["skforecast"](data), history=1, out=tmp_path)
    assert np.isfinite(pd.read_csv(tmp_path / "tables" / "risk.csv")["forecast"]).all()


def test_paths_that_cannot_be_conditioned_serve_a_year_on_year_view(known, tmp_path):
    data, growth = known[["inflation"]], {"inflation": "annualised"}
    options = {"view": "year-on-year", "transformed": growth, "horizons": [2], "out": tmp_path}
    dx.write_report(data, target="inflation", model=MODELS["arch"](data), history=1, **options)
    assert "also holds the news on" in (tmp_path / "report.html").read_text()


def test_a_var_is_the_librarys_fit_to_the_same_periods(known):
    data = known[SERIES]
    paths = dx.fit_paths(sm.tsa.VAR(data), design := dx.path_design(data, targets=SERIES, horizon=3, lags=2))
    own = dx.as_paths(sm.tsa.VAR(data).fit(2), horizon=3)
    np.testing.assert_allclose(paths.predict_paths(design.X[-2:]), own.predict_paths(design.X[-2:]))

    forecaster, design = fitted(sm.tsa.VAR(data), data, 2, lags=1, predictor_lags=None)
    with pytest.raises(ValueError, match=r"4 or more lags of 'growth'.*predictor_lags="):
        fitted(sm.tsa.VAR(data), data, predictor_lags=None)
    interval = sm.tsa.VAR(data[:-2]).fit(1).forecast_interval(data.to_numpy(), 2, 0.1)
    law = forecaster.predict_density(design.X[-1:])
    np.testing.assert_allclose(law.quantile([0.5, 0.05, 0.95])[0], np.array(interval)[:, 1, 0])


def test_excluded_periods_do_not_reach_a_var_and_are_refused_by_the_others(known):
    data, wild = known[SERIES], known[SERIES].copy()
    wild.loc["2000Q2"] = 1e6
    options = {"targets": SERIES, "horizon": 2, "lags": 2, "exclude": ["2000Q2"]}
    designs = [dx.path_design(each, **options) for each in (data, wild)]
    calm, shaken = (dx.fit_paths(sm.tsa.VAR(data), each).predict_paths(each.X[-1:]) for each in designs)
    np.testing.assert_allclose(calm, shaken)
    with pytest.raises(ValueError, match="leave out 2000Q2"):
        dx.fit_paths(MODELS["bvar"](data), designs[1])


def test_a_sum_a_late_series_and_other_units_are_read_from_the_rows(known):
    def arima(data):
        return sm.tsa.ARIMA(data["inflation"], order=(1, 0, 0))

    forecaster, design = fitted(arima(known), known, 3, cumulate="sum")
    total = arima(known[:-3]).fit().apply(known["inflation"]).forecast(3).sum()
    assert dx.risk.Mean()(forecaster.predict_density(design.X[-1:])).item() == pytest.approx(total, rel=1e-4)

    late = known.assign(inflation=known["inflation"][:-1])
    forecaster, design = fitted(arima(known), late, ragged="shift", predictors=["growth"])
    own = arima(known[:-1]).fit().forecast(2).iloc[-1]
    assert forecaster.horizon == 1
    assert dx.risk.Mean()(forecaster.predict_density(design.X[-1:])).item() == pytest.approx(own, rel=1e-4)

    scaled = dx.as_model(arima(known)).fit(design.X_train, 1 + 100 * design.y_train)
    assert dx.risk.Mean()(scaled.predict_density(design.X[-1:])).item() == pytest.approx(
        1 + 100 * own, rel=1e-4
    )
    with pytest.raises(ValueError, match="neither a later value"):
        dx.as_model(arima(known)).fit(design.X_train, np.cos(design.y_train))


def test_mlforecasts_errors_are_those_of_its_own_cross_validation(known):
    design = dx.path_design(known, targets="inflation", horizon=2, lags=2, predictors=[])
    table = known["inflation"].to_timestamp().rename_axis("ds").reset_index(name="y").assign(unique_id=0)
    own = MODELS["mlforecast"](known).cross_validation(table, 52, 2, step_size=1, refit=False)
    paths = dx.fit_paths(MODELS["mlforecast"](known), design)
    np.testing.assert_allclose(paths.errors.ravel(), own["y"] - own["LinearRegression"], atol=1e-8)


@pytest.mark.parametrize("as_it_comes", [True, False])
def test_a_fitted_var_is_the_model_of_a_study(as_it_comes, known, tmp_path):
    results = sm.tsa.VAR(known[SERIES]).fit(1 if as_it_comes else 3)
    model = results if as_it_comes else dx.as_paths(results, horizon=4)
    options = {"target": "growth", "model": model, "out": tmp_path, "history": 1, "horizons": [1, 3]}
    dx.write_report(known, measures=[dx.risk.Quantile(0.95)], **options)
    high = results.forecast_interval(known[SERIES].to_numpy(), 3, 0.1)[2][[0, 2], 1]
    written = pd.read_csv(tmp_path / "tables" / "risk.csv")["forecast"].to_numpy()
    assert np.isclose(written[:, None], high, rtol=1e-5).any(axis=0).all()
    with pytest.raises(ValueError, match="same period"):
        dx.write_report(known, ragged="shift", **options)
