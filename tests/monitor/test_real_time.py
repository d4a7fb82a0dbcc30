import numpy as np
import pandas as pd
import pytest
import xarray as xr

import densexplain as dx
from densexplain.toolkit import ConvergenceWarning

MEAN = dx.risk.Mean()


@pytest.fixture
def run(data, least_squares):
    def explain(model=None, table=data, **options):
        defaults = {"target": "y", "lags": 2, "start": "2012Q1", "end": "2012Q4", "measures": MEAN}
        return dx.explain_real_time(model or least_squares(), table, **defaults | options)

    return explain


@pytest.mark.parametrize("window", [None, 20])
def test_a_linear_models_contributions_have_their_closed_form(run, data, window):
    result = run(horizon=3, window=window)
    assert result["driver"].to_numpy().tolist() == ["past y", "x", "z"]
    X = np.column_stack([data["y"], data["y"].shift(), data["x"], data["z"]])
    for position, t in enumerate(range(48, 52)):
        first = 1 if window is None else t - 2 - window
        rows, later = X[first : t - 2], data["y"].to_numpy()[first + 3 : t + 1]
        slopes = np.linalg.lstsq(np.column_stack([rows, np.ones(len(rows))]), later)[0][:4]
        parts = slopes * (X[t] - X[first:t].mean(axis=0))
        here = result.isel(row=position, measure=0)
        assert here["contribution"].to_numpy() == pytest.approx([parts[:2].sum(), *parts[2:]])
        assert (here["outcome"], here["background_rows"]) == (data["y"].iloc[t + 3], t - first)
        assert here["target_period"] == data.index[t + 3].to_timestamp().to_datetime64()


def test_it_is_laid_out_like_one_explanation(run, data):
    options = {"bins": [1, 3], "band": 0.8, "interactions": True}
    model = dx.model("ar", draws=3)
    design = dx.lagged_design(data.loc[:"2012Q4"], target="y", lags=2)
    expected = dx.explain_density(
        model.fit(design.X_train, design.y_train),
        design.X.iloc[-1:],
        background=design.X.iloc[:-1],
        groups=design.groups,
        **options,
    )
    result = run(model, measures=None, start="2012Q3", **options).isel(row=[-1])
    xr.testing.assert_allclose(result.drop_vars(["outcome", "converged", "error"]), expected)
    shared = ("kind", "freq", "horizon", "method", "band", "seed")
    assert [result.attrs[name] for name in shared] == [expected.attrs[name] for name in shared]


def test_next_quarters_run_fits_one_origin(run, data, fits, tmp_path):
    run(table=data.loc[:"2012Q3"], end=None, checkpoint=tmp_path)
    fits.clear()
    resumed = run(table=data.loc[:"2012Q4"], end=None, checkpoint=tmp_path)
    assert len(fits) == 1
    xr.testing.assert_identical(resumed, run(table=data.loc[:"2012Q4"], end=None))
    for change in ({"measures": dx.risk.Quantile(0.9)}, {"groups": {"both": ["x", "z"]}}, {"horizon": 2}):
        fits.clear()
        run(checkpoint=tmp_path, **change)
        assert len(fits) == 4


def test_a_failed_origin_is_nan_and_the_result_can_be_saved_and_drawn(run, least_squares, tmp_path):
    from matplotlib.figure import Figure

    with pytest.warns(ConvergenceWarning, match="1 of 4 fits failed.*2012Q2"):
        result = run(least_squares(fails_on=(48,)))
    assert result["contribution"].isel(row=1).isnull().all()
    assert "no luck" in result["error"][1].item()
    xr.testing.assert_equal(result.drop_isel(row=1), run().drop_isel(row=1))
    dx.save(result, tmp_path / "result.nc")
    xr.testing.assert_identical(dx.load(tmp_path / "result.nc"), result)
    dx.plot.risk_drivers(result, ax=Figure().add_subplot())


def test_a_series_that_later_vintages_add_contributes_nothing_before(run, data):
    result = run(table=lambda origin: data if origin.quarter > 2 else data.drop(columns="x")).squeeze()
    assert (result["contribution"].sel(driver="x") != 0).to_numpy().tolist() == [False, False, True, True]
    xr.testing.assert_allclose(result["baseline"] + result["contribution"].sum("driver"), result["forecast"])


@pytest.mark.parametrize(
    ("groups", "drivers"),
    [
        ({"both": ["x", "z"]}, ["past y", "both"]),
        ({"news": ["y_lag0", "x"]}, ["news", "y_lag1", "z"]),
        ({"news": ["Y", "X"]}, ["news", "z"]),
        ({"past y": "z"}, ["past y", "x"]),
    ],
)
def test_the_lags_stay_together_unless_groups_name_them(run, groups, drivers):
    assert run(groups=groups, start="2012Q4")["driver"].to_numpy().tolist() == drivers


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measures": None}, "Say what to explain"),
        ({"bins": [0]}, "For both, call twice"),
        ({"groups": {"a": ["w"]}}, "does not have"),
        ({"method": "fast"}, "method must be"),
        ({"scores": "crps"}, "For both, call twice"),
        ({"measures": None, "scores": "crps", "start": "2014Q4", "end": None}, "outcome yet"),
        ({"background": "2013:"}, "no row before 2012Q1"),
        ({"dependence": "gaussian", "causal_order": ["w", "..."]}, "no driver"),
    ],
)
def test_bad_input_is_refused_before_any_fit(run, fits, options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)
    assert not fits


def test_monthly_shocks_are_summed_and_paired_with_the_origin(run):
    result = run(horizon=4, start="2011Q1")
    months = pd.period_range("2011-02", "2013-06", freq="M")  # the first quarter lacks January
    shock = pd.Series(np.random.default_rng(0).normal(size=len(months)), months)
    sums = shock.to_numpy()[2:23].reshape(7, 3).sum(axis=1)
    expected = np.corrcoef(result["contribution"].sel(driver="x")[1:, 0], sums)[0, 1]
    for given in (shock, shock.to_timestamp()):
        table = dx.evaluate.shock_correlations(result, shocks={"x": given})
        assert table.loc["x"].to_dict() == pytest.approx({"mean": expected, "origins": 7})
    yearly = pd.Series(1.0, pd.period_range("2010", "2014", freq="Y"))
    for given, message in [(yearly, "longer than the origin"), (shock.iloc[-6:], "covers 0 of the origins")]:
        with pytest.raises(ValueError, match=message):
            dx.evaluate.shock_correlations(result, shocks={"x": given})


@pytest.mark.filterwarnings("ignore:The Gaussian fill")
def test_dependence_and_a_background_period_reach_each_origin(run, data, least_squares):
    options = {"dependence": "gaussian", "causal_order": [["z"], ["..."]], "measures": MEAN}
    shape = {"target": "y", "lags": 2, "predictor_lags": {"x": 2}, "seasonal": True, "exclude": "2008Q1"}
    design = dx.lagged_design(data.loc[:"2012Q4"], **shape)
    background = design.X["2006":"2012Q3"].drop(pd.period_range("2008Q1", "2008Q2", freq="Q"))
    forecaster = least_squares().fit(design.X_train, design.y_train)
    expected = dx.explain_risk(
        forecaster, design.X[-1:], background=background, groups=design.groups, **options
    )
    result = run(start="2012Q4", background="2006:", **shape, **options)
    assert result["driver"].to_numpy().tolist() == ["past y", "x", "z", "season"]
    np.testing.assert_allclose(result["contribution"], expected["contribution"])
    assert result["background_start"][0] == np.datetime64("2006")


def test_scores_are_those_of_the_backtest_and_wait_for_their_outcome(
    run, data, least_squares, fits, tmp_path
):
    options = {"start": "2013Q3", "end": None, "cumulate": "mean"}
    result = run(
        measures=None, scores=["log_score", "crps"], horizon=2, checkpoint=tmp_path / "kept", **options
    )
    assert len(fits) == 4
    tested = dx.backtest(data, target="y", lags=2, models=least_squares(), horizons=2, **options).squeeze()
    total = result["baseline"] + result["contribution"].sum("driver")
    np.testing.assert_allclose(total, np.c_[tested["log_score"], tested["crps"]], rtol=1e-4)
    assert (result["error"] == "").all()
    resumed = run(
        measures=None, scores=["log_score", "crps"], horizon=2, checkpoint=tmp_path / "kept", **options
    )
    dx.save(resumed, tmp_path / "result.nc")
    xr.testing.assert_identical(dx.load(tmp_path / "result.nc"), result)
