"""Judgement, scenarios and fitted models, against a normal regression by hand."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import BayesianRidge

import densexplain as dx
from densexplain.toolkit import DataWarning


def fitted_on(data, model, horizon=1):
    design = dx.lagged_design(data, target="output", lags=1, horizon=horizon)
    return design, model.fit(design.X_train, design.y_train)


def test_judgement_moves_the_density_and_leaves_the_other_drivers(compose, prose, economy, least_squares):
    plain, judged = (
        compose(horizons=[1, 2], target_band=2, judgement=given) for given in ({}, {"2020Q1": 9.0})
    )
    design, fit = fitted_on(economy, least_squares())
    law = stats.norm(9, fit.spread)
    density = judged.results["density-2019Q4-h1"].isel(row=0)
    np.testing.assert_allclose(
        density["forecast"], law.cdf(density["bin_upper"]) - law.cdf(density["bin_lower"]), atol=1e-12
    )
    assert density["forecast"][-1] < 0.01
    for name, result in judged.results.items():
        if name.startswith(("risk", "density")):
            np.testing.assert_allclose(
                result["baseline"] + result["contribution"].sum("driver"), result["forecast"], atol=1e-9
            )
    moved, carried = (judged.results[f"risk-2019Q4-h{horizon}"]["contribution"] for horizon in (1, 2))
    assert moved.sel(driver="judgement", measure="mean").item() == pytest.approx(
        9 - fit.mean(design.X[-1:])[0]
    )
    np.testing.assert_array_equal(
        moved.drop_sel(driver="judgement"), plain.results["risk-2019Q4-h1"]["contribution"]
    )
    # The next horizon moves by the regression of its errors on the first's, with their rank correlation.
    later, later_fit = fitted_on(economy, least_squares(), 2)
    errors = [each.y_train - one.mean(each.X_train) for each, one in ((design, fit), (later, later_fit))]
    ranks = pd.concat(errors, axis="columns", join="inner").rank()
    correlation = np.corrcoef(stats.norm.ppf((ranks - 0.5) / len(ranks)).T)[0, 1]
    ratio = (carried / moved).sel(driver="judgement", measure="mean").item()
    assert ratio == pytest.approx(correlation * later_fit.spread / fit.spread)
    assert f"a mean of 9.0 and a 90% interval from {law.ppf(0.05):.1f}" in prose(judged, "density")


@pytest.mark.parametrize("judgement", [{3: 1.0}, {1: "high"}, {1: 1.0, "2020Q1": 2.0}])
def test_a_wrong_judgement(compose, judgement):
    with pytest.raises(ValueError, match="judgement="):
        compose(judgement=judgement)


def test_a_scenario_is_stated_before_the_transformation(compose, prose, economy, least_squares):
    levels = economy.assign(demand=100 * np.exp(economy["demand"].cumsum() / 400))
    scenarios = {"boom": {"demand": "+0.5%"}, "cut": {"Rates": "-1"}, "zero": {"rates": "to 0"}}
    document = compose(levels, transform={"demand": "annualised"}, scenarios=scenarios)
    slopes = fitted_on(economy[1:], least_squares())[1].slopes
    change = document.results["scenarios-2019Q4-h1"]["change"].sel(measure="mean").squeeze().to_series()
    expected = [0, 400 * np.log(1.005) * slopes["demand"], -slopes["rates"], -1.5 * slopes["rates"]]
    assert change.tolist() == pytest.approx(expected)
    assert f"Boom: demand +0.5%. The mean for 2020Q1 moves by +{expected[1]:.2f}" in prose(
        document, "scenarios"
    )


@pytest.mark.parametrize("change", [1, "5", "half", "+x%"])
def test_a_change_that_could_mean_two_things_is_refused(compose, change):
    with pytest.raises(ValueError, match="to shift it"):
        compose(scenarios={"one": {"rates": change}})


def test_the_summary_owns_up_to_judgement_at_any_horizon(compose, prose):
    plain, judged = (compose(horizons=[1, 2, 3], judgement=given) for given in ({}, {2: 9.0}))
    alone = plain.tables["risk"].set_index(["horizon", "measure"])["forecast"][2, "mean"]
    words = f"The mean of 9.0 for 2020Q2 is the staff's judgement; the model alone gives {alone:.1f}."
    assert words in prose(judged, "summary")


def test_a_fitted_model_is_used_as_it_is(compose, prose, economy):
    ridge = fitted_on(economy[:20], BayesianRidge())[1]
    now = dx.lagged_design(economy, target="output", lags=1).X[-1:]
    with pytest.warns(DataWarning, match="need refits"):
        document = compose(models={"": ridge}, backtest=True)
    assert document.tables["risk"].set_index("measure")["forecast"]["mean"] == pytest.approx(
        ridge.predict(now)[0]
    )
    assert "re-estimation" not in set(document.tables["risk-change-drivers"]["driver"])
    assert "trust-scores" not in document.tables
    assert "need a refit, so they are left out" in prose(document, "trust")


@pytest.mark.parametrize("settings", [{"lags": 0}, {"horizons": [1, 2]}])
def test_a_fitted_estimator_that_does_not_suit_is_refitted_with_a_word(compose, economy, settings):
    ridge = fitted_on(economy[:20], BayesianRidge())[1]
    with pytest.warns(DataWarning, match="a copy was refitted"):
        found = compose(models={"": ridge}, **settings)
    pd.testing.assert_frame_equal(
        found.tables["risk"], compose(models={"": BayesianRidge()}, **settings).tables["risk"]
    )


@pytest.mark.parametrize("horizons", [[1], [1, 2]])
def test_a_model_that_is_its_own_forecaster_is_fitted_if_it_has_no_fit(compose, least_squares, horizons):
    class Both:
        def fit(self, X, y, *, horizon=1):
            fitted = Both()
            fitted.inner = least_squares().fit(X, y)
            return fitted

        def predict_density(self, X):
            return self.inner.predict_density(X)

    with warnings.catch_warnings(action="error", category=DataWarning):
        found = compose(models={"": Both()}, horizons=horizons)
    pd.testing.assert_frame_equal(found.tables["risk"], compose(horizons=horizons).tables["risk"])


def test_saved_forecasters_bring_their_horizons(compose, economy, tmp_path):
    design = dx.lagged_design(economy[:40], target="output", lags=1, horizon=3)
    dx.save(dx.model("ar").fit(design.X_train, design.y_train, horizon=3), tmp_path / "fit.nc")
    assert set(
        compose(models={"": tmp_path / "fit.nc"}, horizons=(), band=None).tables["risk"]["horizon"]
    ) == {3}
    with pytest.raises(ValueError, match="is for horizon 3"):
        compose(models={"": tmp_path / "fit.nc"}, horizons=[1])
