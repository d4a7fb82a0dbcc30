import cloudpickle
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula
import statsmodels.formula.api as smf

import densexplain as dx

FORMULA = "y ~ a + np.log(c) + C(sector)"
families = sm.families


def forecast(results, X):
    return dx.as_forecaster(results).predict_density(X)


def own_interval(results, exog):
    return results.get_prediction(exog).conf_int(obs=True, alpha=0.1)


@pytest.mark.parametrize("prepend", [True, False])
@pytest.mark.parametrize("fitted_to", ["table", "array"])
def test_ols_gives_its_own_prediction_interval_with_or_without_the_constant(fitted_to, prepend, X, y):
    exog = sm.add_constant(X, prepend=prepend)
    results = sm.OLS(y, exog if fitted_to == "table" else exog.to_numpy()).fit()
    forms = [X, exog, X.to_numpy(), exog.to_numpy()] + [X[["c", "a", "b"]]] * (fitted_to == "table")
    for rows in forms:
        np.testing.assert_allclose(
            forecast(results, rows).quantile([0.05, 0.95]), own_interval(results, exog)
        )
        # One row looks constant in every column, which fools add_constant.
        alone = forecast(results, rows[:1]).quantile([0.05, 0.95])
        np.testing.assert_allclose(alone, own_interval(results, exog)[:1])


@pytest.mark.parametrize("cov_type", ["nonrobust", "HC1"])
def test_ols_from_a_formula(cov_type, table):
    results = smf.ols(FORMULA, table).fit(cov_type=cov_type)
    X = table[["sector", "c", "a"]]
    np.testing.assert_allclose(forecast(results, X).quantile([0.05, 0.95]), own_interval(results, table))
    with pytest.raises(ValueError, match="NaN for some rows"):
        forecast(results, X.assign(a=X["a"].shift()))


def test_ols_without_a_constant_gets_none(X, y):
    results = sm.OLS(y, X["c"]).fit()
    np.testing.assert_allclose(forecast(results, X).quantile([0.05, 0.95]), own_interval(results, X[["c"]]))


def test_a_predictor_that_was_constant_in_the_fit_is_still_read(X, y):
    results = sm.OLS(y, X.assign(b=0.25)).fit()
    np.testing.assert_allclose(forecast(results, X).quantile([0.05, 0.95]), own_interval(results, X))


def test_a_column_too_many_is_not_taken_for_the_constant(X, y):
    with pytest.raises(ValueError, match="fitted to 2"):
        forecast(sm.OLS(y, sm.add_constant(X.to_numpy()[:, :2])).fit(), X)


@pytest.mark.parametrize(
    ("outcome", "family"),
    [
        ("y", families.Gaussian()),
        ("y", families.Gamma(families.links.Log())),
        ("y", families.InverseGaussian(families.links.Log())),
        ("count", families.Poisson()),
        ("count", families.NegativeBinomial(alpha=0.5)),
        ("I(1 * (count > 2))", families.Binomial()),
    ],
)
def test_a_glm_gives_its_own_distribution_from_a_formula_and_from_arrays(outcome, family, table):
    by_formula = smf.glm(f"{outcome} ~ a + I(b**2)", table, family=family).fit()
    exog = by_formula.model.exog
    by_arrays = sm.GLM(by_formula.model.endog, exog, family=family).fit()
    edges = np.array([0, 2, 2.5, 18])
    expected = by_arrays.get_distribution(exog=exog).cdf(edges[:, None]).T
    np.testing.assert_allclose(forecast(by_formula, table[["b", "a"]]).cdf(edges), expected)
    np.testing.assert_allclose(forecast(by_arrays, exog[:, 1:]).cdf(edges), expected)


@pytest.mark.filterwarnings("ignore:Some quantiles cross")
def test_quantreg_results_per_level(table, X, y):
    levels = [0.1, 0.5, 0.9]
    for model, rows in [(smf.quantreg(FORMULA, table), table), (sm.QuantReg(y, sm.add_constant(X)), X)]:
        fits = {level: model.fit(q=level) for level in levels}
        own = np.sort([results.fittedvalues for results in fits.values()], axis=0).T
        np.testing.assert_allclose(forecast(fits, rows).quantile(levels), own)
    with pytest.raises(TypeError, match=r"level 0.2 estimates the 0.1 quantile"):
        dx.as_forecaster({0.2: fits[0.1], 0.9: fits[0.9]})


@pytest.mark.parametrize("formula", [FORMULA, "count ~ a + sector"])
def test_results_from_a_formula_pass_the_checks(formula, table):
    model = (
        smf.ols(formula, table) if formula == FORMULA else smf.glm(formula, table, family=families.Poisson())
    )
    dx.testing.check_forecaster(model.fit(), table[["a", "c", "sector"]])


def test_a_template_is_refitted_with_its_formula_or_columns(table, X, y):
    early, late = table.iloc[:60], table.iloc[60:]
    expected = own_interval(smf.ols("y ~ a + c", late).fit(), table)
    for template in [smf.ols("count ~ a + c", early), sm.OLS(y, sm.add_constant(X[["c", "a"]]))]:
        forecaster = dx.as_model(template).fit(X.iloc[60:], late["y"])
        np.testing.assert_allclose(forecaster.predict_density(X).quantile([0.05, 0.95]), expected)


def poisson(table, **options):
    return smf.glm("count ~ a", table, family=families.Poisson(), **options)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda table: smf.ols("y ~ a", table), "not fitted"),
        (lambda table: smf.ols("y ~ a", table).fit_regularized(), "only point forecasts"),
        (lambda table: smf.wls("y ~ a", table, weights=table["c"]).fit(), "variance of a new row"),
        (lambda table: smf.quantreg("y ~ a", table).fit(q=0.9), "one per level"),
        (lambda table: smf.rlm("y ~ a", table).fit(), "RLM is not"),
        (lambda table: poisson(table, exposure=table["c"]).fit(), "has exposure"),
        (lambda table: poisson(table, offset=table["b"]).fit(), "has offset"),
        (lambda table: poisson(table).fit(scale="X2"), "dispersion"),
        (lambda table: smf.glm("count + c ~ a", table, family=families.Binomial()).fit(), "has n_trials"),
        (lambda table: smf.glm("y ~ a", table, family=families.Tweedie()).fit(), "only point forecasts"),
    ],
)
def test_results_whose_distribution_is_unknown_are_refused(build, message, table):
    with pytest.raises(TypeError, match=message):
        dx.as_forecaster(build(table))


def test_templates_that_cannot_be_refitted_are_refused(table):
    with pytest.raises(TypeError, match=r"pass results\.model"):
        dx.as_model(smf.ols("y ~ a", table).fit())
    with pytest.raises(TypeError, match="Transform the target"):
        dx.as_model(smf.ols("np.log(y) ~ a", table))


def test_a_transformed_outcome_is_named_and_a_quoted_one_is_not(table, recwarn):
    dx.as_forecaster(smf.ols("Q('the y') ~ a", table.rename(columns={"y": "the y"})).fit())
    assert not recwarn.list
    quantiles = {level: smf.quantreg("np.log(y) ~ a", table).fit(q=level) for level in (0.1, 0.9)}
    for fitted in (smf.ols("np.log(y) ~ a", table).fit(), quantiles):
        with pytest.warns(dx.toolkit.DataWarning, match=r"forecasts np\.log\(y\)"):
            dx.as_forecaster(fitted)


@pytest.mark.parametrize("engine", ["patsy", "formulaic"])
def test_a_formula_keeps_the_users_own_names_in_a_refit_and_in_a_worker(engine, table, monkeypatch):
    monkeypatch.setattr(statsmodels.formula.options, "formula_engine", engine)

    def rises(values, floor):
        return np.maximum(values, floor)

    floor, b = 0.25, np.zeros(len(table))  # noqa: F841
    model = smf.ols("y ~ rises(a, floor) + center(b) + np.log(c) + sector", table)
    results = model.fit()
    own = results.get_prediction().conf_int(obs=True, alpha=0.1)[:5]
    refit = cloudpickle.loads(cloudpickle.dumps(dx.as_model(model))).fit(table.drop(columns="y"), table["y"])
    for forecaster in (dx.as_forecaster(results), refit):
        copy = cloudpickle.loads(cloudpickle.dumps(forecaster))
        np.testing.assert_allclose(copy.predict_density(table[:5]).quantile([0.05, 0.95]), own)
    with pytest.raises(ValueError, match=r"missing columns .*\['b'\]"):
        forecast(results, table.drop(columns="b"))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda table: smf.glm("count + I(count + 1) ~ a", table, family=families.Binomial()), "n_trials"),
        (lambda table: smf.glm("y ~ a", table, var_weights=table["c"]), "var_weights"),
        (lambda table: poisson(table, offset=table["b"]), "offset"),
        (lambda table: smf.glm("I(c / 10) ~ a", table, family=families.Binomial()), "not counts"),
        (lambda table: smf.glm("c ~ a", table, family=families.Poisson()), "not counts"),
    ],
)
def test_an_unknown_law_stays_refused_without_its_data(build, message, table):
    results = build(table).fit()
    for _ in range(2):
        with pytest.raises(TypeError, match=message):
            dx.as_forecaster(results)
        results.remove_data()


@pytest.mark.parametrize("family", [families.Binomial(), families.Poisson(), None])
def test_a_fit_from_arrays_is_adapted_before_its_data_are_removed(family, X, y):
    exog, outcome = sm.add_constant(X), 1.0 * (y > y.median())
    model = sm.OLS(outcome, exog) if family is None else sm.GLM(outcome, exog, family=family)
    results, adapted = model.fit(), dx.as_forecaster(early := model.fit())
    early.remove_data()
    results.remove_data()
    with pytest.raises(TypeError, match="before remove_data"):
        dx.as_forecaster(results)
    np.testing.assert_allclose(dx.risk.Mean()(adapted.predict_density(X)), early.predict(exog))


@pytest.mark.parametrize("index", [lambda table: table, lambda table: table.reset_index(drop=True)])
def test_a_template_keeps_its_subset_and_takes_later_rows(index, table, recwarn):
    table = index(table)
    lagged = table.assign(a=table["a"].shift()).dropna()
    # Only before version 3 can pandas tell rows lost to a lag from those left out on purpose.
    rows = table if pd.__version__ < "3" else lagged
    dx.as_model(smf.ols("y ~ a", lagged)).fit(rows, rows["y"])
    assert not recwarn.list
    place = np.arange(len(table))
    for wanted in (place % 7 != 2, place >= 30, (place < 20) | (place > 40)):
        early = table.iloc[:60].copy()
        with pytest.warns(dx.toolkit.DataWarning, match="subset="):
            refit = dx.as_model(smf.ols("y ~ a", early, subset=wanted[:60])).fit(table, table["y"])
        expected = own_interval(smf.ols("y ~ a", table, subset=wanted | (place >= 60)).fit(), table)
        np.testing.assert_allclose(refit.predict_density(table).quantile([0.05, 0.95]), expected)


def test_a_subset_with_other_labels_is_said_to_be_dropped(table):
    model = dx.as_model(smf.ols("y ~ a", table, subset=table["a"] > 0))
    other = table.reset_index(drop=True)
    with pytest.warns(dx.toolkit.DataWarning, match="uses all its rows"):
        assert model.fit(other, other["y"]).estimator.nobs == len(table)


def test_frequency_weights_follow_their_rows(table):
    weights, some = table["count"] + 1, table.iloc[70:10:-1]
    exog = sm.add_constant(table[["a"]])
    repeated = poisson(some.loc[some.index.repeat(weights[some.index])]).fit().predict(table)
    for template in (
        poisson(table, freq_weights=weights),
        sm.GLM(table["count"], exog, family=families.Poisson(), freq_weights=weights),
    ):
        refit = dx.as_model(template).fit(some[["a"]], some["count"])
        np.testing.assert_allclose(dx.risk.Mean()(refit.predict_density(table)), repeated)
    with pytest.raises(ValueError, match=f"no freq_weights for the row {table.index[71]}"):
        dx.as_model(poisson(some.copy(), freq_weights=weights[some.index])).fit(
            table[11:], table["count"][11:]
        )
