"""Labelled inputs are paired by label or refused, and every kind of table gives the plain result."""

from functools import partial

import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import densexplain as dx

ROWS = pd.period_range("2020Q1", periods=3, freq="Q")
MEANS = pd.DataFrame({"calm": [0.0, 1, 2], "wild": [5.0, 7, 9]}, ROWS)
WEIGHTS = pd.DataFrame({"calm": [0.9, 0.5, 0.2], "wild": [0.1, 0.5, 0.8]}, ROWS)
Y = pd.Series([0.5, 7, 2], ROWS)
SCORES = [
    dx.evaluate.crps,
    dx.evaluate.log_score,
    dx.evaluate.pit,
    partial(dx.evaluate.quantile_score, levels=[0.3]),
]
MAKERS = {
    "mixture": lambda means, weights: dx.NormalMixture(weights, means, 1),
    "samples": lambda means, weights: dx.Samples(means, weights=weights),
    "grid": lambda means, _: dx.QuantileGrid([0.2, 0.9], means),
    "normal": lambda means, weights: stats.norm(means["calm"], scale=weights["calm"]),
    "student": lambda means, weights: stats.t(4, means["calm"], weights["calm"]),
    "counts": lambda means, _: stats.poisson(means["wild"]),
}
KINDS = {
    "nullable": lambda data: data.astype("Float64"),
    "arrow": lambda data: data.astype("double[pyarrow]"),
    "polars": lambda data: (
        pl.Series(data.to_numpy()) if data.ndim == 1 else pl.DataFrame(data.to_dict("list"))
    ),
}


@pytest.mark.parametrize("score", SCORES)
@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_outcomes_go_by_label(make, score):
    density = make(MEANS, WEIGHTS)
    assert_array_equal(score(density, Y[::-1]), score(density, Y.to_numpy()))
    with pytest.raises(ValueError, match="outcome has no row"):
        score(density, Y.set_axis(ROWS + 1))


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_points_and_thresholds_go_by_label(make):
    density = dx.as_density(make(MEANS, WEIGHTS))
    assert_array_equal(density.cdf(Y[::-1].to_frame()), density.cdf(Y.to_numpy()[:, None]))
    assert_array_equal(*(density.partial_moment(y, 1, tail="upper") for y in (Y[::-1], Y.to_numpy())))


@pytest.mark.parametrize("name", ["mixture", "samples", "normal", "student"])
@pytest.mark.parametrize("weights", [WEIGHTS[::-1], WEIGHTS.set_axis(ROWS + 1)])
def test_parameters_with_other_rows_are_refused(name, weights):
    with pytest.raises(ValueError, match="differ in their labels or their order"):
        dx.as_density(MAKERS[name](MEANS, weights))


@pytest.mark.parametrize("name", ["mixture", "samples"])
def test_columns_go_by_label(name):
    def mean(means, weights):
        return dx.risk.Mean()(MAKERS[name](means, weights))

    expected = (MEANS * WEIGHTS).sum(axis=1)
    assert_allclose(mean(MEANS, WEIGHTS[["wild", "calm"]]), expected)
    assert_allclose(mean(MEANS, WEIGHTS.add_prefix("w_").reset_index(drop=True)), expected)
    assert_allclose(mean(MEANS, pd.Series({"wild": 1.0, "calm": 0})), MEANS["wild"])
    with pytest.raises(ValueError, match="do not match"):
        mean(MEANS, WEIGHTS.rename(columns={"wild": "other"}))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("names", [[0.05, 0.9], ["0.05", "0.9"], ["5%", "90%"], ["q05", "q90"]])
def test_columns_named_for_levels_go_by_them(names):
    table = MEANS.set_axis(names, axis="columns")
    for levels, quantiles in ([0.05, 0.9], table.iloc[:, ::-1]), ([0.9, 0.05], table):
        assert_array_equal(dx.QuantileGrid(levels, quantiles).quantile([0.05, 0.9]), MEANS)


def test_columns_of_other_levels_are_refused():
    with pytest.raises(ValueError, match=r"are the levels \[0.1, 0.9\]"):
        dx.QuantileGrid([0.05, 0.95], MEANS.set_axis([0.1, 0.9], axis="columns"))


@pytest.mark.parametrize("convert", KINDS.values(), ids=KINDS)
@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_every_kind_of_table_gives_the_plain_result(make, convert):
    y = Y.mask(Y == 2)
    found = dx.evaluate.crps(make(convert(MEANS), convert(WEIGHTS)), convert(y))
    assert_array_equal(found, dx.evaluate.crps(make(MEANS, WEIGHTS), y))


def test_a_forecast_in_another_order_than_its_rows_is_refused():
    with pytest.raises(ValueError, match="another order than those of X"):
        dx.measure_risk(lambda X: stats.norm(X["calm"].sort_index()), MEANS[::-1], measures=dx.risk.Mean())
