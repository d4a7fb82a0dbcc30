from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pytest
import scoringrules
import xarray as xr
from scipy import stats

import densexplain as dx
from densexplain.common.labels import period_labels, periods_ahead
from densexplain.toolkit import ConvergenceWarning, DataWarning

FORECASTS = ["forecast_mean", "forecast_median", "forecast_quantile"]


@pytest.fixture
def run(data, least_squares):
    def backtest(table=data, **options):
        defaults = {"target": "y", "models": least_squares(), "lags": 2, "start": "2012Q1", "end": "2012Q4"}
        return dx.backtest(table, **defaults | options)

    return backtest


@pytest.mark.parametrize("freq", ["Q", "M"])
@pytest.mark.parametrize(("horizon", "lags", "window"), [(1, 0, None), (3, 2, None), (4, 1, 20)])
def test_it_matches_a_loop_written_by_hand(simulate, least_squares, freq, horizon, lags, window):
    data = simulate(freq=freq)
    start, end = (str(period) for period in data.index[[45, 50]])
    options = {"horizons": horizon, "lags": lags, "window": window, "start": start, "end": end}
    result = dx.backtest(data, target="y", models=least_squares(), levels=[0.1], **options).squeeze()
    y, x, z = data.to_numpy().T

    def row(t):
        return [1, x[t], z[t], *(y[t - lag] for lag in range(lags))]

    for position, t in enumerate(range(45, 51)):
        origins = list(range(max(lags - 1, 0), t - horizon + 1))[-(window or 99) :]
        X, later = np.array([row(s) for s in origins]), y[np.add(origins, horizon)]
        slopes = np.linalg.lstsq(X, later)[0]
        mean, scale, outcome = row(t) @ slopes, np.std(later - X @ slopes), y[t + horizon]
        expected = {
            "outcome": outcome,
            "forecast_mean": mean,
            "forecast_median": mean,
            "forecast_quantile": stats.norm.ppf(0.1, mean, scale),
            "pit": stats.norm.cdf(outcome, mean, scale),
            "crps": scoringrules.crps_normal(outcome, mean, scale),
            "crps_upper": dx.evaluate.crps(stats.norm([mean], scale), outcome, tail="upper")[0],
            "log_score": stats.norm.logpdf(outcome, mean, scale),
            "training_rows": len(origins),
        }
        here = result.isel(origin=position)
        assert {name: here[name].item() for name in expected} == pytest.approx(expected)
        assert here["target_period"] == data.index[t + horizon].to_timestamp().to_datetime64()


@pytest.mark.filterwarnings("ignore::densexplain.toolkit.ConvergenceWarning")
@pytest.mark.parametrize("name", ["lsbp", "ar", "tvp-ar", "sv-ar", "tvpsv-ar", "t-ar", "qr", "skew-t"])
def test_nothing_looks_ahead(run, data, name):
    options = {"models": name, "horizons": [1, 3], "start": "2012Q1", "end": "2012Q1"}
    changed = data.copy()
    changed.loc["2012Q2":] = 100 - 7 * changed.loc["2012Q2":]
    before, after = run(**options), run(changed, **options)
    assert before[FORECASTS].notnull().all().to_dataarray().all()
    xr.testing.assert_equal(before[FORECASTS], after[FORECASTS])
    assert (before["crps"] != after["crps"]).all()


def test_an_early_origin_does_not_see_the_data_of_later_ones(run, data):
    changed = data.copy()
    changed.loc["2012Q2":] += 5
    same = run(horizons=[1, 3])["forecast_mean"] == run(changed, horizons=[1, 3])["forecast_mean"]
    assert (same == [True, False, False, False]).all()


def test_a_function_gives_each_origin_its_own_vintage(run, data, fits):
    def known_at(origin):  # every release revises all history, and leaks the future
        return data + origin.quarter

    result = run(known_at).squeeze()
    assert [X["x"].iloc[0] - data["x"].iloc[1] for X, _, _ in fits] == pytest.approx([1, 2, 3, 4])
    assert [str(X.index[-1]) for X, _, _ in fits] == ["2011Q4", "2012Q1", "2012Q2", "2012Q3"]
    final = data["y"]["2012Q2":"2013Q1"].to_numpy()
    assert result["outcome"].to_numpy() == pytest.approx(final + np.array([2, 3, 4, 1]))
    assert run(known_at, outcomes=data["y"])["outcome"].squeeze().to_numpy() == pytest.approx(final)
    xr.testing.assert_equal(run(lambda origin: data.loc[:origin], horizons=[1, 4]), run(horizons=[1, 4]))


def test_vintages_that_do_not_exist_yet_leave_outcomes_unknown(run, data):
    vintages = {origin: data.loc[:origin] for origin in data.loc[:"2013Q1"].index}
    with pytest.warns(DataWarning, match="no table for 2013Q2"):
        result = run(vintages.__getitem__, horizons=2).squeeze()
    assert result["crps"].notnull().to_numpy().tolist() == [True, True, True, False]
    with pytest.raises(KeyError, match="called with the origin 2013Q2"):
        run(vintages.__getitem__, end="2013Q2")


def test_the_latest_origins_are_forecast_but_not_scored(run):
    result = run(start=None, end=None, horizons=2).squeeze()
    assert result.sizes["origin"] == 30
    assert result["forecast_mean"].notnull().all()
    assert result["crps"].isnull().to_numpy().nonzero()[0].tolist() == [28, 29]


def test_dates_row_numbers_and_longer_periods(run, data, simulate):
    expected = run()["crps"].to_numpy()
    assert np.array_equal(run(data.to_timestamp(), start="2012-01-01", end="2012-12-31")["crps"], expected)
    assert np.array_equal(run(data.reset_index(drop=True), start=48, end=51)["crps"], expected)
    assert np.array_equal(run(start=2012, end=2012)["crps"], expected)
    assert run(simulate(freq="M"), start="2004Q1", end="2004Q2").sizes["origin"] == 6


def test_one_failed_fit_loses_nothing_else(run, least_squares, tmp_path):
    with pytest.warns(
        ConvergenceWarning, match="1 of 8 fits failed.*'frail' at horizon 1 from 2012Q2.*no luck"
    ):
        result = run(models={"sound": least_squares(), "frail": least_squares(fails_on=(48,))})
    dx.save(result, tmp_path / "result.nc")
    xr.testing.assert_identical(dx.load(tmp_path / "result.nc"), result)
    failures = dx.evaluate.failure_table(dx.load(tmp_path / "result.nc"))
    assert failures.to_numpy().tolist() == [["frail", 1, pd.Period("2012Q2"), "LinAlgError: no luck"]]
    sound, frail = result["crps"].squeeze().to_numpy()
    assert np.array_equal(frail, np.where([1, 0, 1, 1], sound, np.nan), equal_nan=True)
    with pytest.raises(ValueError, match=r"Every fit failed.*no luck"):
        run(models=least_squares(fails_on=tuple(range(60))))


def test_an_origin_with_a_missing_predictor_is_reported_not_forecast_from_another_row(run, data):
    data.loc[pd.Period("2012Q2"), "x"] = np.nan
    with (
        pytest.warns(DataWarning, match="2012Q2"),
        pytest.warns(ConvergenceWarning, match="missing in 2012Q2"),
    ):
        result = run(data).squeeze()
    assert result["forecast_mean"].isnull().to_numpy().tolist() == [False, True, False, False]


def test_unconverged_fits_make_one_warning(run):
    with pytest.warns(ConvergenceWarning, match="4 of 4 fits did not converge") as raised:
        result = run(models=dx.model("ar", max_iterations=3))
    assert len(raised) == 1
    assert (result["converged"] == 0).all()
    assert result["crps"].notnull().all()


def test_a_forecast_without_a_mean_is_still_scored(run):
    class Cauchy:
        def fit(self, X, y, *, horizon=1):
            return lambda rows: stats.t(1, np.full(len(rows), 2.0))

    result = run(models=Cauchy())
    assert result["forecast_mean"].isnull().all()
    assert np.isfinite(result["crps"]).all()
    assert dx.evaluate.score_table(result, "rmse").iloc[0, 0] == np.inf
    assert dx.evaluate.score_table(result, "median_rmse").iloc[0, 0] < 5


def test_another_librarys_estimator_is_refitted(run):
    from sklearn.linear_model import BayesianRidge

    estimator = BayesianRidge()
    result = run(models=[estimator])
    assert result["model"].item() == "BayesianRidge"
    assert result["forecast_mean"].to_numpy() == pytest.approx(run()["forecast_mean"].to_numpy(), abs=0.1)
    assert not hasattr(estimator, "coef_")


def test_processes_give_the_same_result(run, tmp_path):
    result = run(models="ar", n_jobs=2)
    xr.testing.assert_identical(result, run(models="ar"))
    result.to_netcdf(tmp_path / "plain.nc")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2013Q1"}, "is after end"),
        ({"end": "2020Q1"}, "out of range"),
        ({"start": "1990Q1"}, "out of range"),
        ({"start": "soon"}, "not a period"),
        ({"horizons": [1, 0]}, "horizon=0"),
        ({"horizons": []}, "horizons is empty"),
        ({"window": 0}, "window=0"),
        ({"levels": [5, 95]}, "between 0 and 1"),
        ({"models": ["ar", "ar"]}, "More than one model"),
        ({"models": "arr"}, "Did you mean 'ar'"),
        ({"target": "w"}, "no target column"),
        ({"table": lambda origin: None, "start": None}, "start= and end="),
        ({"outcomes": pd.Series([1.0, 2.0])}, "labelled like"),
    ],
)
def test_bad_input_is_refused_before_any_fit(run, fits, options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)
    assert not fits


DESIGN = {
    "cumulate": "mean",
    "predictor_lags": {"x": 2},
    "ragged": "shift",
    "seasonal": True,
    "exclude": "2005",
}


def test_each_fit_gets_the_design_of_the_data_as_they_stood(run, data, fits):
    def published(origin):
        table = data.loc[:origin].copy()
        table.iloc[-1:, 0] = table.iloc[-2:, 1] = np.nan
        return table

    result = run(published("2014Q4"), horizons=3, **DESIGN)
    for origin, (X, y, _) in zip(pd.period_range("2012Q1", "2012Q4", freq="Q"), fits, strict=True):
        design = dx.lagged_design(published(origin), target="y", horizon=3, lags=2, **DESIGN)
        pd.testing.assert_frame_equal(X, design.X_train)
        pd.testing.assert_series_equal(y, design.y_train)
    means = data["y"].rolling(3).mean()["2012Q4":"2013Q3"]
    assert result["outcome"].squeeze().to_numpy() == pytest.approx(means.to_numpy())
    xr.testing.assert_equal(run(published, horizons=3, **DESIGN), result)


def test_values_not_yet_published_are_not_seen(run, data):
    data.iloc[-1:, 0] = data.iloc[-2:, 1] = np.nan
    changed = data.copy()
    changed.loc["2012Q1":, "y"] += 5
    changed.loc["2011Q4":, "x"] += 5
    changed.loc["2012Q2":, "z"] += 5
    before, after = (run(table, horizons=[1, 3], **DESIGN)["forecast_mean"] for table in (data, changed))
    assert ((before == after) == [True, False, False, False]).all()


@pytest.mark.parametrize(
    ("freq", "start", "end", "ahead"),
    [
        ("6MS", "2024H1", "2025H2", "2 half-years ahead"),
        ("h", "2000-01-03", "2000-01-03 03:00", "2 hours ahead"),
    ],
)
def test_hours_and_half_years_give_what_quarters_do(run, data, tmp_path, freq, start, end, ahead):
    dates = pd.date_range("2000", periods=60, freq=freq)
    result, expected = run(data.set_axis(dates), horizons=2, start=start, end=end), run(horizons=2)
    assert np.array_equal(result["crps"], expected["crps"])
    dx.save(result, tmp_path / "result.nc")
    result = dx.load(tmp_path / "result.nc")
    assert np.array_equal(result["target_period"][0], dates[50:54])
    assert period_labels(result, "origin")[-1] == end
    assert periods_ahead(2, result.attrs["freq"]) == ahead


def test_the_seed_reaches_a_model_given_by_name(run):
    named, built = (
        run(models={"ar": model}, seed=3, end="2012Q1") for model in ("ar", dx.model("ar", seed=3))
    )
    xr.testing.assert_identical(named, built)


@dataclass
class Given:
    forecaster: Any

    def fit(self, X, y, *, horizon=1):
        return self.forecaster


def test_a_forecast_that_depends_on_its_batch_ends_the_run(run):
    with pytest.raises(ValueError, match="depends on the other rows"):
        run(models=["ar", Given(lambda rows: stats.norm(rows["x"] - rows["x"].mean()))])


def test_a_model_that_simulates_is_scored(run):
    rng = np.random.default_rng(0)
    drawn = Given(lambda rows: dx.Samples(rng.normal(rows[["x"]], 1, (len(rows), 4000))))
    exact = Given(lambda rows: stats.norm(rows["x"]))
    np.testing.assert_allclose(run(models=drawn)["crps"], run(models=exact)["crps"], atol=0.06)
