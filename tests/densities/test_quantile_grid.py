import pickle
import re
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import densexplain as dx

LEVELS = [0.05, 0.1, 0.3, 0.5, 0.8, 0.9]
SMOOTH = [-2.0, -1.2, 0.0, 0.4, 1.5, 3.0]
TIED = [0.0, 0.0, 1.0, 1.0, 2.5, 2.5]
TAILS = ["exponential", "linear", "atoms"]


def test_the_tails_of_a_laplace_law_are_recovered_exactly():
    law, y = stats.laplace(1, 2), np.array([[-400.0, -20.0, -5.0, 6.0, 20.0, 400.0]])
    grid = dx.QuantileGrid(LEVELS, law.ppf(LEVELS))
    for method in ["cdf", "sf", "pdf", "logpdf"]:
        np.testing.assert_allclose(getattr(grid, method)(y), getattr(law, method)(y), rtol=1e-11)
    levels = [1e-9, 0.01, 0.99]
    np.testing.assert_allclose(grid.quantile(levels)[0], law.ppf(levels), rtol=1e-12)


@pytest.mark.parametrize(("levels", "tails"), [(LEVELS, "linear"), ([0, 0.4, 1], "exponential")])
def test_a_uniform_law_is_recovered_exactly(levels, tails):
    law, y = stats.uniform(1, 2), np.array([[-np.inf, 0.9, 1.01, 2.2, 2.99, 3.1, np.inf]])
    grid = dx.QuantileGrid(levels, law.ppf(levels), tails=tails)
    np.testing.assert_allclose(grid.cdf(y), law.cdf(y))
    np.testing.assert_allclose(grid.pdf(y), law.pdf(y))
    np.testing.assert_allclose(grid.quantile([0.01, 0.99]), [[1.02, 2.98]])


@pytest.mark.parametrize("tails", TAILS)
@pytest.mark.parametrize("order", [0, 0.5, 1, 3])
@pytest.mark.parametrize("quantiles", [SMOOTH, TIED])
def test_partial_moments_match_the_integral_of_the_tail_probability(quantiles, order, tails):
    thresholds = np.array([-200.0, -4.0, 0.0, 0.7, 2.5, 5.0, 300.0])
    grid = dx.QuantileGrid(LEVELS, [quantiles], tails=tails)
    rows = dx.QuantileGrid(LEVELS, [quantiles] * len(thresholds), tails=tails)
    kinks = np.r_[
        quantiles, dx.QuantileGrid(LEVELS, [quantiles], tails="linear").quantile([1e-15, 1 - 1e-15])[0]
    ]
    for tail, sign, beyond in [("upper", 1, grid.sf), ("lower", -1, grid.cdf)]:
        for threshold, moment in zip(
            thresholds, rows.partial_moment(thresholds, order, tail=tail), strict=True
        ):
            start = threshold + sign * 1e-13  # past an atom at the threshold
            if order == 0:
                expected = beyond([[start]]).item()
            else:
                # E[D^a] is the integral over u of P(D > u^(1/a)).
                cuts = np.unique(np.maximum(np.r_[0, sign * (kinks - start), 500], 0)) ** order
                expected = integrate.tanhsinh(
                    lambda u: beyond((start + sign * u ** (1 / order)).reshape(1, -1)).reshape(u.shape),  # noqa: B023
                    cuts[:-1],
                    cuts[1:],
                    atol=1e-300,
                    rtol=1e-10,
                    minlevel=5,
                    maxlevel=7,
                ).integral.sum()
            assert moment == pytest.approx(expected, rel=1e-7, abs=1e-250)


def test_nearly_tied_quantiles_lose_no_digits():
    grid = dx.QuantileGrid([0, 1], [[5.0, 5.0 + 1e-13]])
    assert grid.partial_moment(0.0, 2, tail="upper") == pytest.approx(25, rel=1e-13)


def test_ties_are_atoms():
    grid = dx.QuantileGrid(LEVELS, [TIED])
    atoms = np.array([[0.0, 1.0, 2.5]])
    np.testing.assert_allclose(grid.cdf(atoms), [[0.1, 0.5, 1]])
    np.testing.assert_allclose(grid.cdf(atoms - 1e-12), [[0, 0.3, 0.8]])
    np.testing.assert_allclose(grid.pdf(atoms), [[0.1, 0.2, 0.2]])
    np.testing.assert_array_equal(grid.quantile([0.01, 0.4, 0.95]), [[0, 1, 2.5]])


def test_levels_may_come_in_any_order():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        grid = dx.QuantileGrid([0.9, 0.1, 0.5], [[4.0, 1.0, 2.0]])
    np.testing.assert_array_equal(grid.quantile([0.1, 0.5, 0.9]), [[1, 2, 4]])


def test_crossing_quantiles_are_rearranged_with_one_warning():
    crossing = np.array([[2.0, 1.0, 3.0], [3.0, 2.0, 1.0]])
    with pytest.warns(dx.toolkit.DataWarning, match="cross") as raised:
        grid = dx.QuantileGrid([0.1, 0.5, 0.9], crossing)
    assert len(raised) == 1
    np.testing.assert_array_equal(grid.quantile([0.1, 0.5, 0.9]), [[1, 2, 3]] * 2)
    assert crossing[0, 0] == 2


@pytest.mark.filterwarnings("error", "ignore:Some quantiles cross")
@pytest.mark.parametrize("tails", TAILS)
@given(quantiles=st.lists(st.sampled_from([0.0, 1.0]) | st.floats(-1e6, 1e6), min_size=6, max_size=6))
def test_no_bin_has_negative_mass(quantiles, tails):
    grid = dx.QuantileGrid(LEVELS, [quantiles], tails=tails)
    near = [np.nextafter(quantiles, -np.inf), quantiles, np.nextafter(quantiles, np.inf)]
    edges = np.sort(np.r_[-np.inf, *near, np.linspace(-3, 3, 20), np.inf])[None]
    cdf = grid.cdf(edges)
    assert (cdf[0, 0], cdf[0, -1]) == (0, 1)
    assert np.all(np.diff(cdf) >= 0)
    assert np.all(np.diff(grid.sf(edges)) <= 0)


@pytest.mark.parametrize(
    ("levels", "quantiles", "message"),
    [
        ([0.5], [[1]], "at least two"),
        ([5, 95], [[1, 2]], "0.05 for 5%"),
        ([0.1, 0.1], [[1, 2]], "duplicates"),
        ([0.1, 0.9], [[1, 2, 3]], "one column per level"),
        ([0.1, 0.9], [[1, 2], [1, np.nan]], "nan in row 1 at level 0.9"),
    ],
)
def test_bad_grids_are_refused(levels, quantiles, message):
    with pytest.raises(ValueError, match=message):
        dx.QuantileGrid(levels, quantiles)


def test_unknown_tails_are_refused():
    with pytest.raises(ValueError, match="'exponential', 'linear' or 'atoms'"):
        dx.QuantileGrid([0.1, 0.9], [[1, 2]], tails="fat")


@pytest.mark.parametrize("n_levels", [7, 80])  # short and long rows are searched in different ways
def test_many_rows_match_numpys_interpolation(n_levels):
    rng = np.random.default_rng(0)
    levels, quantiles = np.linspace(0, 1, n_levels), np.sort(rng.normal(size=(300, n_levels)))
    grid = dx.QuantileGrid(levels, quantiles)
    for y in [rng.normal(size=(1, 5)), np.c_[rng.normal(size=(300, 4)), quantiles[:, 3]]]:
        pairs = zip(np.broadcast_to(y, (300, 5)), quantiles, strict=True)
        np.testing.assert_allclose(grid.cdf(y), [np.interp(points, row, levels) for points, row in pairs])


def crossing_above_one(X):
    return dx.QuantileGrid([0.5, 0.9, 0.95], np.column_stack([0 * X["a"], 1 + X["a"], 2 + 0 * X["a"]]))


def test_the_warning_counts_the_crossings_and_measures_them():
    with pytest.warns(dx.toolkit.DataWarning, match=r"2 of the 5 .*\(40%\).* by 2.5 on average.* up to 4,"):
        crossing_above_one(pd.DataFrame({"a": [0, 5, 2, 0, 1]}))


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_tasks_add_up_to_one_warning_that_counts_those_without_a_crossing(n_jobs):
    batches = [pd.DataFrame({"a": values}) for values in ([0, 0, 0], [5, 0], [5, 0], [3])]
    with joblib.parallel_config("threading"), pytest.warns(dx.toolkit.DataWarning) as raised:
        list(dx.toolkit.run_tasks(crossing_above_one, batches, n_jobs=n_jobs))
    (message,) = [each.message.args[0] for each in raised]
    assert re.search(r"3 of the 8 .* by 3.33 on average.* up to 4,", pickle.loads(pickle.dumps(message)))


def test_an_explanation_and_a_backtest_each_warn_of_crossings_once():
    X = pd.DataFrame({"a": [0.0, 5, 3, 0]})
    with pytest.warns(dx.toolkit.DataWarning, match="up to 4,") as raised:
        dx.explain_risk(crossing_above_one, X[1:], background=X[:1], measures=dx.risk.Quantile(0.95))
    assert len(raised) == 1

    class Model:
        def fit(self, X, y, *, horizon=1):
            return dx.as_forecaster(lambda X: crossing_above_one(X.rename(columns={"y_lag0": "a"})))

    data = pd.DataFrame({"y": np.arange(40.0) % 4}, pd.period_range("2000Q1", periods=40, freq="Q"))
    with pytest.warns(dx.toolkit.DataWarning, match=r"\(50%\).* by 1.5 on average.* up to 2,") as raised:
        dx.backtest(data, target="y", models=Model(), lags=1, start="2007Q1", end="2008Q4")
    assert len(raised) == 1
