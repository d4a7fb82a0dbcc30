"""The choice of method, its cost, and the labels of the result."""

import json
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr

import densexplain as dx

PROBE_CALLS = 3


def wide_table(columns, rows=20):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(rows, columns))).add_prefix("x")


def product(X):
    return dx.NormalMixture(1, (X.sum(axis=1) + X.x0 * X.x1 * X.x2).to_numpy()[:, None], 2)


def test_auto_chooses_by_cost_and_records_it():
    def method(columns, **options):
        rows = wide_table(columns)
        return dx.explain_density(product, rows[:1], background=rows, bins=[0], **options).method

    assert (method(6), method(40)) == ("exact", "sampling")
    assert (method(6, budget=63 * 20 + 1), method(6, budget=63 * 20)) == ("exact", "sampling")


def test_an_exact_request_that_cannot_finish_is_refused_with_its_cost(tangled):
    rows = wide_table(30)
    with pytest.raises(ValueError, match=r"30 drivers.*21,474,836,461 model rows.*method=.sampling"):
        dx.explain_density(tangled, rows[:1], background=rows, method="exact")
    with pytest.raises(ValueError, match=r"30 drivers.*GB"):
        dx.explain_density(tangled, rows[:1], background=rows[1:2], method="exact", budget=10**10)
    with pytest.raises(ValueError, match="about 1e602"):
        dx.explain_density(tangled, wide_table(2000)[:1], background=wide_table(2000)[1:2], method="exact")
    assert not tangled.batches


def test_the_budget_caps_the_rows_and_its_minimum_is_stated(tangled, table):
    least = 12 * (2 * 4 - 1) + 1
    options = {"background": table, "bins": [0], "method": "sampling"}
    with pytest.raises(ValueError, match=f"minimum is {least},"):
        dx.explain_density(tangled, table[-1:], budget=least - 1, **options)
    for budget in (least, 170):
        tangled.batches.clear()
        result = dx.explain_density(tangled, table[-1:], budget=budget, **options)
        assert sum(tangled.batches[PROBE_CALLS:]) <= result.model_rows <= budget


def test_sampling_stops_at_a_precision_or_says_that_it_did_not():
    rows = wide_table(12)
    options = {"background": rows, "measures": dx.risk.Probability(upper=0), "method": "sampling"}
    result = dx.explain_risk(product, rows[:1], precision=0.005, budget=10**6, **options)
    assert 0 < result.stderr.max() <= 0.005
    assert result.model_rows < 10**5
    with pytest.warns(dx.toolkit.AccuracyWarning, match="budget of 1,000"):
        dx.explain_risk(product, rows[:1], precision=1e-6, budget=1000, **options)


@pytest.mark.parametrize("method", [{"method": "exact"}, {"method": "sampling", "budget": 900}])
@pytest.mark.parametrize("n_rows", [1, 4, 102])
def test_results_are_the_same_for_any_n_jobs(method, n_rows):
    rows = wide_table(6, rows=102)

    def run(n_jobs):
        return dx.explain_density(
            lambda X: scipy.stats.norm(X.sum(axis=1) + X.x0 * X.x1 * X.x2),
            rows[:n_rows],
            background=rows[: 20 if n_rows < 100 else 2],
            batch_size=50 if n_rows < 100 else None,
            n_jobs=n_jobs,
            **(method | {"budget": 60} if n_rows > 100 and "budget" in method else method),
        )

    xr.testing.assert_identical(run(2), run(1))


def test_a_seed_gives_a_row_the_same_result_alone_or_among_others():
    rows = wide_table(12)

    def run(X, seed):
        result = dx.explain_density(product, X, background=rows, bins=[0], budget=900, seed=seed)
        return result.contribution.sel(row=2)

    xr.testing.assert_identical(run(rows[:3], 5), run(rows[2:3], 5))
    assert not run(rows[2:3], 6).equals(run(rows[2:3], 5))


@pytest.mark.parametrize("method", ["exact", "sampling"])
def test_no_batch_is_larger_than_asked(tangled, table, method):
    dx.explain_density(
        tangled,
        table[-1:],
        background=table,
        bins=[0],
        batch_size=5,
        method=method,
        budget={"exact": 200, "sampling": 170}[method],
    )
    assert max(tangled.batches) == 5


def test_batches_shrink_for_a_heavy_density():
    sizes = []

    def heavy(X):
        sizes.append(len(X))
        return dx.Samples(np.broadcast_to(X[["x0"]].to_numpy(), (len(X), 20_000)))

    rows = wide_table(3, rows=150)
    dx.explain_density(heavy, rows[:1], background=rows, bins=[0])
    assert max(sizes) * 20_000 * 8 < 100e6 < sum(sizes) * 20_000 * 8


def test_more_explained_rows_take_no_more_working_memory():
    rows = wide_table(11, rows=30)

    def peak(n_rows):
        tracemalloc.start()
        dx.explain_density(product, rows[-n_rows:], background=rows[:2], bins=range(-10, 10))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(20) < 1.2 * peak(2)


def test_a_warning_from_many_batches_comes_once_and_points_at_the_caller(table):
    def noisy(X):
        warnings.warn(f"{len(X)} rows look odd", UserWarning, stacklevel=1)
        return scipy.stats.norm(X.a)

    with pytest.warns(UserWarning, match="look odd") as raised:
        dx.explain_density(noisy, table[-2:], background=table, batch_size=30)
    assert [warning.filename for warning in raised] == [__file__]


def test_progress_shows_when_asked_and_stays_out_of_a_log(tangled, table, capsys):
    dx.explain_density(tangled, table[-1:], background=table)
    assert capsys.readouterr() == ("", "")
    dx.explain_density(tangled, table[-1:], background=table, progress=True)
    assert "100%" in capsys.readouterr().err


def test_labels_and_attributes(tangled, table, tmp_path):
    tangled.horizon = 4
    result = dx.explain_density(
        tangled, table[-1:], background=table, bins=[0, 0.5], groups={"bd": ["d", "b"]}
    )
    assert result.contribution.dims == result.stderr.dims == ("row", "driver", "bin")
    assert result.driver.to_numpy().tolist() == ["a", "bd", "c"]
    assert result.bin.to_numpy().tolist() == ["(-inf, 0]", "(0, 0.5]", "(0.5, inf)"]
    assert result.bin_lower.to_numpy().tolist() == [-np.inf, 0, 0.5]
    assert result.bin_upper.to_numpy().tolist() == [0, 0.5, np.inf]
    assert (result.row[0], result.target_period[0]) == (np.datetime64("2022-10"), np.datetime64("2023-10"))
    assert (result.freq, result.horizon, result.seed) == ("Q-DEC", 4, 0)
    assert json.loads(result.settings)["groups"]["bd"] == ["b", "d"]
    result.to_netcdf(tmp_path / "plain.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "plain.nc"), result)


@pytest.mark.parametrize(("centre", "scale"), [(0, 1), (3e-6, 1e-6), (-4e10, 1e10), (1e6, 0.01)])
def test_default_bins_are_round_and_cover_forecast_and_baseline(table, centre, scale):
    def forecaster(X):
        return scipy.stats.t(4, centre + scale * X.a, scale * np.exp(X.b / 3))

    result = dx.explain_density(forecaster, table[-1:].assign(a=12.0), background=table)
    ends = result[["forecast", "baseline"]].isel(bin=[0, -1]).to_dataarray()
    assert ends.max() <= 0.005
    edges = result.bin_upper.to_numpy()[:-1]
    step = float(f"{edges[1] - edges[0]:.3e}")
    assert f"{step:.3e}"[:5] in ("1.000", "2.000", "5.000")
    np.testing.assert_allclose(edges / step, np.round(edges[0] / step) + np.arange(len(edges)), rtol=1e-12)
    assert 10 <= len(edges) <= 32


def test_one_extreme_background_row_does_not_stretch_the_default_bins():
    background = pd.DataFrame({"a": [1e4, *np.linspace(-1, 1, 400)]})
    result = dx.explain_density(lambda X: scipy.stats.norm(X.a), background[-1:], background=background)
    assert result.bin_lower.max() < 10


def test_default_bins_of_counts_are_whole_numbers(table):
    edges = dx.measure_density(lambda X: scipy.stats.poisson(np.exp(X.a / 2)), table).bin_upper[:-1]
    np.testing.assert_array_equal(edges, np.arange(-1, len(edges) - 1))
