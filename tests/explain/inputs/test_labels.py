"""Rows meet by their labels, and a forecast may not lean on the rows that it comes with."""

import datetime
from functools import partial

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.stats
import xarray as xr

import densexplain as dx

MEAN = dx.risk.Mean()
QUARTERS = pd.period_range("2000Q1", periods=6, freq="Q")
PANEL = pd.DataFrame({"t": np.r_[0:6, 100:106] * 1.0}, pd.MultiIndex.from_product([["DE", "US"], QUARTERS]))


def level(X):
    return scipy.stats.norm(X["t"])


@pytest.mark.parametrize(
    "form", [lambda X: X, pd.DataFrame.swaplevel, lambda X: X.set_axis(X.index.to_flat_index())]
)
def test_a_panel_expands_over_earlier_periods_only(form):
    result = dx.explain_risk(
        level, form(PANEL.iloc[[3, 9]]), background=dx.Expanding(form(PANEL)), measures=MEAN
    )
    np.testing.assert_allclose(result.baseline, 51)
    np.testing.assert_array_equal(result.background_end, QUARTERS[[2, 2]].start_time)


def test_a_panel_that_does_not_say_which_level_is_time_is_refused():
    with pytest.raises(ValueError, match="one level of periods"):
        dx.Expanding(PANEL.set_axis(pd.MultiIndex.from_product([[1, 2], range(6)])))


def test_date_objects_count_as_dates():
    dates = [datetime.date(2020, month, 1) for month in (3, 1, 2, 4)]
    X = pd.DataFrame({"t": [3.0, 1, 2, 4]}, dates)
    found, expected = (
        dx.explain_risk(level, one[:1], background=dx.Expanding(one), measures=MEAN)
        for one in (X, X.set_axis(pd.DatetimeIndex(dates)))
    )
    xr.testing.assert_identical(found, expected)
    assert found.baseline.item() == pytest.approx(1.5)


def test_the_span_of_the_background_is_recorded_where_labels_have_an_order():
    X = PANEL.loc["DE"]
    result = dx.explain_risk(level, X[-1:], background=X[3:0:-1], measures=MEAN)
    assert (result.background_start, result.background_end) == (
        QUARTERS[1].start_time,
        QUARTERS[3].start_time,
    )
    named = X.set_axis(list("uvwxyz"))
    assert (
        "background_start" not in dx.explain_risk(level, named[-1:], background=named, measures=MEAN).coords
    )


@pytest.mark.parametrize(
    ("new", "old"),
    [
        (PANEL.iloc[[5, 11]], PANEL.iloc[[10, 4]]),
        (PANEL.iloc[[4, 5, 10, 11]], PANEL.iloc[[9, 3, 10, 4]]),
        (PANEL.iloc[[5, 11]].droplevel(1), PANEL.iloc[[10, 4]].droplevel(1)),
        (PANEL.iloc[[5, 11]].set_axis([7, 9]), PANEL.iloc[[10, 4]].set_axis([9, 7])),
        (PANEL[1:3].set_axis(["2000Q2", "2000Q3"]), PANEL[:2].set_axis(["2000Q1", "2000Q2"])),
        (PANEL[1:2].set_axis(["june"]), PANEL[:1].set_axis(["march"])),
    ],
)
def test_each_row_meets_its_own_predecessor(new, old):
    np.testing.assert_allclose(dx.explain_change(level, new, previous=old, measures=MEAN).contribution, 1)


@pytest.mark.parametrize(
    ("new", "old"),
    [
        (PANEL.iloc[[5]], PANEL.iloc[[10]]),
        (PANEL[1:], PANEL[:-1]),
        (PANEL[:2].set_axis(["DE", "FR"]), PANEL[:2].set_axis(["US", "DE"])),
        (PANEL.loc["DE"][1:], PANEL.loc["DE"][-2::-1]),
    ],
)
def test_rows_that_do_not_belong_together_are_refused_with_advice_that_works(new, old):
    with pytest.raises(ValueError, match="reset_index"):
        dx.explain_change(level, new, previous=old, measures=MEAN)
    result = dx.explain_change(level, new, previous=old.reset_index(drop=True), measures=MEAN)
    np.testing.assert_allclose(result.baseline[:, 0], old.t)


def test_named_weights_of_a_pool_go_by_name():
    members = {"low": level, "high": lambda X: level(X + 4)}
    weights = pd.Series({"high": 3, "low": 1})
    assert dx.measure_risk(
        dx.Pool(members, weights=weights), PANEL[:1], measures=MEAN
    ).value == pytest.approx(3)
    with pytest.raises(ValueError, match="dict with the weights' names"):
        dx.Pool(list(members.values()), weights=weights)


@pytest.mark.parametrize(
    "convert",
    [
        lambda X: X.convert_dtypes(),
        lambda X: X.astype(pd.SparseDtype(float)),
        lambda X: scipy.sparse.csr_matrix(X.to_numpy()),
        lambda X: pytest.importorskip("polars").DataFrame(X.to_dict("list")),
    ],
)
def test_other_kinds_of_table_give_the_plain_result(tangled, table, convert):
    def forecaster(X):
        return tangled.predict_density(X.set_axis(list("abcd"), axis=1))

    explain = partial(dx.explain_density, forecaster, bins=[0], dependence="copula")
    found, expected = (
        explain(convert(table[-1:]), background=convert(table)),
        explain(table[-1:], background=table),
    )
    np.testing.assert_array_equal(found.contribution, expected.contribution)


CALLS = [
    lambda f, X: dx.explain_density(f, X[-1:], background=X[:-1]),
    lambda f, X: dx.explain_risk(f, X[-1:], background=dx.Expanding(X), measures=MEAN),
    lambda f, X: dx.explain_change(level, X[-1:], previous=X[:1], previous_forecaster=f, measures=MEAN),
    lambda f, X: dx.explain_score(f, X[-1:], 1.0, background=X),
    lambda f, X: dx.measure_risk(f, X[-1:], measures=MEAN),
    lambda f, X: dx.measure_density(f, X),
    lambda f, X: dx.compare_scenarios(f, X[-1:], scenarios={"up": dx.Scenario(shift={"t": 1})}),
]


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    "centre", [lambda t: t - t.mean(), lambda t: t / t.max(), lambda t: t.cumsum(), lambda t: t / t.std()]
)
def test_a_forecast_that_leans_on_its_batch_is_refused(call, centre):
    with pytest.raises(ValueError, match="depends on the other rows"):
        call(lambda X: scipy.stats.norm(centre(X.t)), PANEL.loc["DE"] + 0.5)


def test_the_probe_finds_the_one_row_in_which_a_dummy_varies():
    X = pd.DataFrame({"t": np.arange(50.0), "crisis": np.arange(50) == 7})
    with pytest.raises(ValueError, match="depends on the other rows"):
        dx.measure_risk(lambda X: scipy.stats.norm(X.t + X.crisis - X.crisis.mean()), X, measures=MEAN)


@pytest.mark.parametrize(
    "law", [lambda m: dx.NormalMixture(1, m, 0.1), lambda m: dx.Samples(m + np.arange(5))]
)
def test_rounding_in_single_precision_passes_the_probe(law):
    def forecaster(X):
        return law((1000 + X[["t"]].to_numpy()) * (1 + 2e-7 * (len(X) > 1)))

    np.testing.assert_allclose(
        dx.measure_risk(forecaster, PANEL, measures=MEAN).value.diff("row")[0], 1, rtol=1e-6
    )
