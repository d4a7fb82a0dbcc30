import numpy as np
import pandas as pd
import pytest
import scoringrules
from scipy import stats

import densexplain as dx
from densexplain.toolkit import DataWarning

evaluate = dx.evaluate


@pytest.fixture(scope="module")
def result(simulate, least_squares):
    models = {"right": least_squares(), "wide": least_squares(widen=3)}
    return dx.backtest(simulate(80), target="y", models=models, horizons=[1, 2], lags=1, start="2011Q1")


def series(result, name, model="wide", horizon=2):
    return result[name].sel(model=model, horizon=horizon).to_numpy()[:-horizon]


def test_scores_by_horizon_and_model(result):
    y = series(result, "outcome")
    low, high = series(result, "forecast_quantile")[:, [0, -1]].T
    expected = {
        "rmse": np.sqrt(np.mean((y - series(result, "forecast_mean")) ** 2)),
        "crps": series(result, "crps").mean(),
        "log_score": series(result, "log_score").mean(),
        "crps_tails": evaluate.crps(
            stats.norm((low + high) / 2, (high - low) / 2 / stats.norm.ppf(0.95)), y, tail="both"
        ).mean(),
    }
    assert {name: evaluate.score_table(result, name).loc[2, "wide"] for name in expected} == pytest.approx(
        expected
    )
    pinball = evaluate.score_table(result, "quantile_score", level=0.05).loc[2, "wide"]
    assert pinball == pytest.approx(scoringrules.quantile_score(y, low, 0.05).mean())


def test_relative_scores_are_ratios_but_log_scores_differences(result):
    for name, relative in [("crps", np.divide), ("log_score", np.subtract)]:
        expected = relative(series(result, name).mean(), series(result, name, "right").mean())
        assert evaluate.score_table(result, name, relative_to="right").loc[2, "wide"] == pytest.approx(
            expected
        )


def test_coverage(result):
    pits = series(result, "pit", "right")
    expected = np.mean(np.abs(pits - 0.5) < 0.34)
    assert evaluate.coverage_table(result, band=0.68).loc[2, "right"] == pytest.approx(expected)


def test_tests_are_given_the_horizon(result):
    expected = evaluate.diebold_mariano(series(result, "crps"), series(result, "crps", "right"), horizon=2)
    assert evaluate.comparison_table(result, relative_to="right").loc[2, "wide"] == pytest.approx(
        expected.pvalue
    )
    with pytest.warns(DataWarning, match="Too few PITs for 'Berkowitz'.*horizons 2"):
        table = evaluate.calibration_table(result)
    expected = evaluate.anderson_darling(series(result, "pit"), horizon=2)
    assert table.loc[(2, "wide"), "AD"] == pytest.approx(expected.pvalue)
    assert table.loc[(1, "wide"), "Berkowitz"] < 0.001 < table.loc[(1, "right"), "Berkowitz"]
    assert table.loc[2, "Berkowitz"].isna().all()


def test_the_summary_agrees_with_the_other_tables(result):
    summary = evaluate.summary_table(result)
    assert summary["forecasts"].tolist() == [35, 35, 34, 34]
    pd.testing.assert_frame_equal(summary["RMSE"].unstack(), evaluate.score_table(result, "rmse"))
    pd.testing.assert_frame_equal(summary["90% coverage"].unstack(), evaluate.coverage_table(result))
    one = evaluate.summary_table(result.sel(model="wide", horizon=2))
    pd.testing.assert_frame_equal(one, summary.loc[[(2, "wide")]], check_index_type=False)


def test_models_are_compared_on_the_same_origins(result):
    def without(missing):
        return result.assign({name: result[name].where(~missing) for name in ("pit", "crps")})

    is_right = result["model"] == "right"
    with pytest.warns(DataWarning, match="2 pairs of horizon and origin are left out"):
        table = evaluate.score_table(without(is_right & (result["origin"] == result["origin"][0])))
    assert table.loc[2, "wide"] == pytest.approx(series(result, "crps")[1:].mean())
    table = evaluate.score_table(without(is_right))
    assert table["right"].isna().all()
    assert table.loc[2, "wide"] == pytest.approx(series(result, "crps").mean())


def test_leaving_out_an_origin_keeps_the_others_in_their_series(result):
    pits = series(result, "pit").copy()
    pits[7] = np.nan
    summary = evaluate.summary_table(result.drop_isel(origin=7))
    assert summary.loc[(2, "wide"), "KS p-value"] == evaluate.kolmogorov_smirnov(pits, horizon=2).pvalue


def test_a_short_backtest_gives_no_comparison(result):
    with pytest.warns(DataWarning, match="needs 8 origins"):
        table = evaluate.comparison_table(result.isel(origin=slice(5)), relative_to="right")
    assert table.isna().all(axis=None)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: evaluate.score_table(result, "mae"), "no score 'mae'"),
        (lambda result: evaluate.score_table(result, "quantile_score"), "needs level="),
        (lambda result: evaluate.score_table(result, relative_to="ar"), "no model 'ar'"),
        (lambda result: evaluate.coverage_table(result, band=0.99), "no quantile at level 0.005"),
        (lambda result: evaluate.coverage_table(result, band=90), "not 90"),
        (lambda result: evaluate.summary_table(result["crps"]), "result of densexplain.backtest"),
    ],
)
def test_bad_requests(result, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(result)
