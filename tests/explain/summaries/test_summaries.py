"""Rankings, averages and differences of many rows, and their form for shap."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import shap
import xarray as xr
from scipy import stats

import densexplain as dx

close = partial(np.testing.assert_allclose, atol=1e-12)
X = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 3)), columns=list("abc"))
X.index = pd.period_range("2000Q1", periods=30, freq="Q")
CENTRED, HALVES = X - X.mean(), pd.Series(["early"] * 10 + ["late"] * 20, X.index)
MEASURES = {"mean": dx.risk.Mean(), "high": dx.risk.Probability(lower=1)}


def explained(slopes, rows=X, **options):
    def model(table):
        return stats.norm(table.to_numpy() @ slopes)

    return dx.explain_risk(model, rows, background=rows, measures=MEASURES, **options)


@pytest.fixture(scope="module")
def result():
    return explained([1, -3, 0])


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_a_ranking_and_its_figure(result):
    expected = (CENTRED.abs().mean() * [1, 3, 0])[["b", "a", "c"]]
    table = dx.ranking(result)
    assert (list(table.index), list(table)) == (["b", "a", "c"], ["mean", "high"])
    close(table["mean"], expected)
    pd.testing.assert_frame_equal(dx.ranking(result.sel(measure="high")), dx.ranking(result, measure="high"))
    ax = dx.plot.importance(result, max_drivers=2)
    close([bar.get_width() for bar in ax.patches], expected[:2])
    assert "1 more driver," in " ".join(text.get_text() for text in ax.texts)


def test_a_density_is_ranked_by_the_probability_moved():
    rows = pd.DataFrame({"a": [2.0]})
    density = dx.explain_density(lambda table: stats.norm(table.a), rows, background=0 * rows, bins=[0, 1, 2])
    close(dx.ranking(density).loc["a"], 2 * stats.norm.cdf(1) - 1)  # the distance in total variation


def test_segments_are_paired_by_label_and_add_up(result, tmp_path):
    segments = dx.average(result, by=HALVES[::-1])
    by_half = (CENTRED * [1, -3, 0]).groupby(HALVES)
    close(segments.contribution.sel(measure="mean"), by_half.mean())
    close(segments.row_stderr.sel(measure="mean"), by_half.sem())
    close(segments.baseline + segments.contribution.sum("driver"), segments.forecast)
    assert segments.n_rows.to_series().to_dict() == {"early": 10, "late": 20}
    dx.save(segments, tmp_path / "segments.nc")
    xr.testing.assert_identical(dx.load(tmp_path / "segments.nc"), segments)
    dx.plot.waterfall(segments, row="late", measure="high")


@pytest.mark.parametrize("n_rows", [20, 101])
def test_the_sampling_error_of_an_average_is_that_over_seeds(n_rows):
    rows = pd.DataFrame(np.random.default_rng(1).normal(1, 1, size=(n_rows, 9)))
    explain = partial(
        dx.explain_risk,
        lambda table: dx.NormalMixture(1, np.tanh(table.to_numpy().sum(axis=1, keepdims=True) / 2), 1),
        rows,
        background=rows[:12] - 1,
        measures=dx.risk.Mean(),
    )
    runs = xr.concat([dx.average(explain(budget=12 * 50, seed=seed)) for seed in range(6)], "seed")
    ratio = np.sqrt((runs.stderr**2).mean() / runs.contribution.var("seed", ddof=1).mean())
    assert 0.8 < ratio < (1.5 if n_rows > 100 else np.sqrt(n_rows))


def test_two_models_are_compared_in_pairs(result):
    other = explained([2, -3], X[["a", "b"]][::-1])
    gaps = dx.difference(result.assign(stderr=result.stderr + 3), other.assign(stderr=other.stderr + 4))
    close(gaps.contribution.sel(measure="mean"), CENTRED * [-1, 0, 0])
    close(gaps.baseline + gaps.contribution.sum("driver"), gaps.forecast)
    close(gaps.stderr[0, :, 0], [5, 5, 3])
    close(dx.average(gaps).row_stderr[0, :, 0], [X.a.sem(), 0, 0])
    ax = dx.plot.waterfall(dx.average(dx.difference(other, result), by=HALVES), row="late", measure="high")
    assert ax.get_yticklabels()[-1].get_text() == "Difference in forecast"
    assert min(ax.get_xticks()) < 0  # a difference of chances is no chance


def test_shap_gets_what_its_own_explainer_gives_and_draws_it(result):
    theirs = shap.LinearExplainer((np.array([1, -3, 0]), 0), X)(X)
    ours = dx.to_shap(result, X[::-1], measure="mean")
    for part in ("values", "base_values", "data"):
        close(getattr(ours, part), getattr(theirs, part))
    assert list(ours.feature_names) == list(X)
    close(dx.to_shap(result)[:, :, "high"].values, result.contribution.sel(measure="high"))
    shap.plots.waterfall(ours[0], show=False)
    shap.plots.bar(dx.to_shap(result, measure="high"), show=False)


def test_groups_and_text_go_to_shap():
    table = X.assign(kind=["x", "y"] * 15)
    result = dx.explain_risk(
        lambda rows: stats.norm(rows.a),
        table,
        background=table,
        measures=dx.risk.Mean(),
        groups={"g": ["b", "c"]},
    )
    found = dx.to_shap(result, table)
    close(found.data[1], [X.a.iloc[1], np.nan, 1])
    assert found.display_data[1, 2] == "y"
    shap.plots.beeswarm(found, show=False)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: dx.ranking(r.contribution), "whole xarray.Dataset"),
        (lambda r: dx.ranking(r.mean("row")), "lost its rows"),
        (lambda r: dx.ranking(r, measure="hihg"), "Did you mean 'high'"),
        (lambda r: dx.average(r.where(r.row > r.row[0])), "1 of the 30 rows"),
        (lambda r: dx.average(r, by="a"), "segment of each of the 30 rows"),
        (lambda r: dx.average(r, by=HALVES[1:]), "each row of the result once"),
        (lambda r: dx.average(r, by=HALVES.where(HALVES == "late")), "missing for 10 rows"),
        (lambda r: dx.difference(r, r.sel(measure=["mean"])), "different things"),
        (lambda r: dx.difference(r.isel(row=[0]), r.isel(row=[1])), "each row of the result once"),
        (lambda r: dx.difference(dx.average(r), dx.average(r)), "difference first"),
        (lambda r: dx.to_shap(r, X[["a"]]), "no column 'b'"),
    ],
)
def test_mistakes(result, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(result)
