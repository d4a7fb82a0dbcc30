"""Inputs that trip other explainers."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr

import densexplain as dx

explain = partial(dx.explain_density, bins=[-1, 0, 1])


def mixed_table():
    return pd.DataFrame(
        {
            "text": ["x", "y", None, "x"],
            "object": pd.Series(["p", "q", "p", 3], dtype=object),
            "category": pd.Categorical(["low", "high", "low", "high"], ["low", "mid", "high"], ordered=True),
            "flag": [True, False, False, True],
            "count": np.array([1, 2, 3, 4], dtype=np.int8),
            "nullable": pd.array([1, None, 3, 4], dtype="Int64"),
            "single": np.array([0.1, np.nan, 0.3, 0.7], dtype=np.float32),
            "date": pd.date_range("2020", periods=4, tz="UTC"),
        }
    )


@pytest.mark.parametrize("as_series", [False, True])
def test_dtypes_reach_the_model_intact(as_series):
    rows = mixed_table()

    def forecaster(X):
        pd.testing.assert_series_equal(X.dtypes, rows.dtypes)
        mean = 1.0 * (X.text == "x") + 2 * (X.category > "mid") + 4 * X.flag + 8 * X.single.isna()
        return scipy.stats.norm(mean.to_numpy(dtype=float))

    X = rows.iloc[3] if as_series else rows.iloc[[3]]
    result = dx.explain_risk(forecaster, X, background=rows[:3], measures=dx.risk.Mean())
    np.testing.assert_allclose(
        result.contribution[0, :, 0], [2 / 3, 0, 4 / 3, 8 / 3, 0, 0, -8 / 3, 0], atol=1e-12
    )


def test_a_fraction_is_not_cut_to_the_backgrounds_integers():
    result = dx.explain_risk(
        lambda X: scipy.stats.norm(X.a),
        pd.DataFrame({"a": [2.5]}),
        background=pd.DataFrame({"a": [0, 2]}),
        measures=dx.risk.Mean(),
    )
    assert result.contribution.item() == pytest.approx(1.5)


def test_arrays_and_a_series_are_accepted(tangled, table):
    expected = explain(tangled, table.iloc[[-1]], background=table)
    xr.testing.assert_identical(explain(tangled, table.iloc[-1], background=table), expected)
    for X, background in [(table.to_numpy()[-1], table), (table[-1:], table.to_numpy())]:
        np.testing.assert_array_equal(
            explain(tangled, X, background=background).contribution, expected.contribution
        )
    unnamed = explain(
        lambda X: tangled.predict_density(X.set_axis(list("abcd"), axis=1)),
        table.to_numpy()[-1:],
        background=table.to_numpy(),
    )
    np.testing.assert_allclose(unnamed.contribution, expected.contribution, atol=1e-15)


def test_a_model_that_changes_its_input_harms_nothing(table):
    def careless(X):
        X["a"] *= 2
        return scipy.stats.norm(X.a + X.b)

    before = table.copy()
    result = dx.explain_risk(careless, table[-1:], background=table, measures=dx.risk.Mean())
    pd.testing.assert_frame_equal(table, before)
    assert result.contribution[0, 0, 0] == pytest.approx(2 * (table.a.iloc[-1] - table.a.mean()))


def test_a_driver_equal_to_the_whole_background_gets_zero_at_no_cost(tangled, table):
    constant = table.assign(b=1.0, missing=np.nan)
    result = explain(tangled, constant[-1:], background=constant)
    assert (result.contribution.sel(driver=["b", "missing"]) == 0).all()
    assert sum(tangled.batches[3:]) == result.model_rows == 7 * 12 + 1  # after the probe
    assert (explain(tangled, table[:1], background=table[:1]).contribution == 0).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: {"X": t.drop(columns=["b", "c"])}, "X is missing columns that background has: 'b', 'c'"),
        (lambda t: {"background": t.drop(columns="d")}, "background is missing columns that X has: 'd'"),
        (lambda t: {"X": t.set_axis(list("abcc"), axis=1)}, "duplicate column names: 'c'"),
        (lambda t: {"X": t.to_numpy()[:, :3]}, "3 unnamed columns"),
        (lambda t: {"X": t[:0]}, "X is empty"),
        (lambda t: {"background": t[:0]}, "background is empty"),
        (lambda t: {"background": dx.Expanding(t)}, "background of row 2020Q1 is empty"),
        (lambda t: {"background": dx.Expanding(t.reset_index(drop=True))}, "same kind of index"),
        (lambda t: {"background": dx.Expanding(t.set_axis(t.index.strftime("Q%q %Y")))}, "come earlier"),
        (lambda t: {"X": t.assign(a="high")}, "Column 'a' holds"),
        (
            lambda t: {"X": t.assign(e="u"), "background": t.assign(e=pd.Categorical(["v"] * 12))},
            "categories",
        ),
        (lambda t: {"bins": [0, 2, 1]}, "2 is followed by 1"),
        (lambda t: {"bins": [0, 0]}, "must increase"),
        (lambda t: {"bins": [0, np.inf]}, "open bin is added"),
        (lambda t: {"bins": 20}, "list of one or more edges"),
        (lambda t: {"bins": []}, "list of one or more edges"),
        (lambda t: {"groups": {"g": ["a", "b"], "h": ["b"]}}, "'g' and 'h' overlap in column 'b'"),
        (lambda t: {"groups": {"g": ["a", "z"]}}, "does not have: 'z'"),
        (lambda t: {"groups": {"g": []}}, "is empty"),
        (lambda t: {"groups": {"a": ["b", "c"]}}, "Two drivers would be called 'a'"),
        (lambda t: {"groups": [["a", "b"]]}, "must map"),
        (lambda t: {"method": "fast"}, '"auto", "exact" or "sampling"'),
        (lambda t: {"budget": 0}, "positive whole number"),
        (lambda t: {"precision": -1}, "above 0"),
        (lambda t: {"band": 86}, "0.86, not 86"),
        (lambda t: {"band": 0.86}, "posterior_draws"),
        (lambda t: {"seed": -1}, "seed must be"),
        (lambda t: {"method": "sampling", "interactions": True}, "every coalition"),
    ],
)
def test_bad_input_is_refused_before_the_model_runs(tangled, table, change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        explain(tangled, **{"X": table, "background": table} | change(table))
    assert not tangled.batches


@pytest.mark.parametrize(
    ("measures", "message"),
    [
        ([], "measures is empty"),
        (dx.risk.Mean, r"Call it: Mean\("),
        ("mean", "is not a measure"),
        ([dx.risk.Mean(), dx.risk.Mean()], "Several measures are labelled 'mean'"),
        (lambda density: density.quantile([0.5]), r"row 2022Q4 of X.*'measure 1' returned shape \(1, 1\)"),
        ({"odd": lambda density: density.mean() * np.nan}, "row 2022Q4 of X, the measure 'odd' is NaN"),
    ],
)
def test_bad_measures(tangled, table, measures, message):
    with pytest.raises((ValueError, TypeError), match=message):
        dx.explain_risk(tangled, table[-1:], background=table, measures=measures)


class FromFunction:
    def __init__(self, cdf):
        self.cdf = cdf


@pytest.mark.parametrize("bins", [[-1, 0, 1], None])
@pytest.mark.parametrize(
    ("forecaster", "message"),
    [
        (lambda X: scipy.stats.logistic(X.a.where(X.a != 2)), "row 12 of background, the cdf is NaN"),
        (lambda X: scipy.stats.logistic(X.a.where(X.a != 9)), "row now of X, the cdf is NaN"),
        (
            lambda X: scipy.stats.logistic(X.a.where((X.a != 9) | (X.b != 6))),
            "mix of 'a' from row now of X with the rest from row 11 of background, the cdf is NaN",
        ),
        (lambda X: dx.NormalMixture(1, 0, X[["a"]] - 1), "row 11 of background, a scale is"),
        (lambda X: scipy.stats.norm(0), r"starts with row 11 of background.*wrong shape: 1 distribution"),
        (lambda X: FromFunction(lambda y: np.zeros(len(X))), r"row now of X, cdf returned shape \(1,\)"),
        (
            lambda X: FromFunction(lambda y: scipy.stats.norm.cdf(np.where(X[["a"]] == 2, -y, y))),
            "row 12 of background, .*(cdf falls|Is it falling)",
        ),
    ],
)
def test_a_faulty_forecast_is_named_by_row(forecaster, message, bins):
    background = pd.DataFrame({"a": [1.0, 2.0], "b": [6.0, 7.0]}, index=[11, 12])
    with pytest.raises(ValueError, match=message):
        dx.explain_density(
            forecaster, pd.Series({"a": 9, "b": 0}, name="now"), background=background, bins=bins
        )


def test_point_forecasts_are_told_how_to_supply_a_distribution(table):
    with pytest.raises(TypeError, match=r"scipy\.stats\.norm\(loc=mean, scale=sd\)"):
        explain(lambda X: X.a.to_numpy(), table, background=table)


class Shifted:
    def __init__(self, **parts):
        vars(self).update(parts)

    def predict_density(self, X):
        return dx.NormalMixture(1, X[["a"]], 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"forecaster": lambda X: dx.Samples(X["e"])}, r"row 2022Q4 of X.*KeyError\('e'\).*columns 'a', 'b'"),
        ({"forecaster": lambda X: dx.Samples(X.iloc[:, 7])}, "the model failed with IndexError"),
        ({"forecaster": lambda X: [dx.Samples([a]) for a in X["a"]]}, "list of distributions"),
        ({"measures": lambda density: density.quantile([0.5])[:, 1]}, "a column for each point or level"),
        ({"measures": lambda density: density.mean}, "must return numbers"),
        ({"forecaster": Shifted(seconds_per_row="slow")}, "must be a time"),
        ({"forecaster": Shifted(posterior_draws=lambda: [1, 2]), "band": 0.9}, "must return forecasters"),
        ({"forecaster": Shifted(shapley_values=lambda *_: ())}, "the baseline and the values"),
        ({"forecaster": Shifted(mixed_densities=lambda *_: 3)}, "must return a function"),
        ({"groups": {"g": [["a"]]}}, "columns that X does not have"),
        ({"interactions": "no"}, "True or False"),
        ({"n_jobs": 0}, "-1 for all cores"),
    ],
)
def test_a_fault_of_the_model_the_measure_or_an_option_is_named(table, changes, message):
    given = {"forecaster": Shifted(), "X": table[-1:], "background": table, "measures": dx.risk.Mean()}
    with pytest.raises((TypeError, ValueError), match=message):
        dx.explain_risk(**given | changes)
