"""The figures by bin, read back and compared with the numbers."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import densexplain as dx


def areas(line):
    """The area under each step of an outline."""
    x, y = (values[np.isfinite(values)].reshape(-1, 2) for values in line.get_data())
    return (x[:, 1] - x[:, 0]) * y[:, 0]


@pytest.mark.parametrize("edges", [(-2, 0, 1, 1.5, 2, 3, 6), (2,), (0, 1), (0, 0.001, 0.002, 50)])
def test_area_is_mass_in_every_bin_open_ones_included(make, read, ax, edges):
    result = make.density(edges=edges)
    dx.plot.density_drivers(result, ax=ax)
    for label, name in [("Forecast", "forecast"), ("Average forecast", "baseline")]:
        np.testing.assert_allclose(areas(read.artist(ax, label)), result[name][0])
    low, high = ax.get_xlim()
    x = read.artist(ax, "Forecast").get_xdata()
    assert low <= np.nanmin(x) < edges[0] <= edges[-1] < np.nanmax(x) <= high


def test_a_normal_forecast_on_unequal_bins_traces_its_density(read, ax):
    X = pd.DataFrame({"shift": [0.0, 1.0]})
    edges = np.r_[np.arange(-3, 1, 0.2), np.arange(1, 4, 0.05)]
    result = dx.explain_density(lambda X: norm(X["shift"]), X[1:], background=X[:1], bins=edges)
    dx.plot.density_drivers(result, ax=ax)
    x, y = (values[3:-3].reshape(-1, 2).mean(axis=1) for values in read.artist(ax, "Forecast").get_data())
    np.testing.assert_allclose(y, norm.pdf(x, 1), atol=1e-3)
    left, right, start, end = (side[1:-1] for side in read.boxes(ax, "shift"))
    np.testing.assert_allclose((left + right) / 2, x, atol=1e-12)
    np.testing.assert_allclose(end - start, norm.pdf(x, 1) - norm.pdf(x), atol=1e-3)


def test_bars_stack_without_gaps_and_add_up_to_the_dashed_line(make, read, ax):
    result = make.density(8)
    dx.plot.density_drivers(result, ax=ax)
    widths = np.diff(result["bin_upper"][:-1])
    top, bottom = np.zeros((2, result.sizes["bin"]))
    for driver in result["driver"].values:
        _, _, start, end = read.boxes(ax, driver)
        np.testing.assert_allclose(
            (end - start)[1:-1] * widths, result["contribution"].sel(driver=driver)[0, 1:-1]
        )
        np.testing.assert_allclose(start, np.where(end > start, top, bottom), atol=1e-15)
        top, bottom = np.maximum(top, end), np.minimum(bottom, end)
    dashed = read.artist(ax, "Sum: forecast − average")
    assert dashed.is_dashed()
    np.testing.assert_allclose(np.delete(dashed.get_ydata(), [1, -2]), top + bottom)
    assert ax.get_ylim()[0] < bottom.min() < top.max() < ax.get_ylim()[1]


def test_the_open_bins_are_labelled_and_their_mass_is_spelt_out(read, ax):
    X = pd.DataFrame({"shift": [0.0, 2.0]})
    result = dx.explain_density(lambda X: norm(X["shift"]), X[1:], background=X[:1], bins=[-2, 0, 2])
    dx.plot.density_drivers(result, ax=ax)
    labels = [label.get_text() for label in ax.get_xticklabels()]
    assert (labels[0], labels[-1]) == ("≤ −2", "> 2")
    assert "puts under 0.1% at or below −2 and 50.0% above 2 (average forecast: 2.3% and 2.3%)" in read.words(
        ax
    )


def test_close_edges_far_from_zero_keep_their_digits(make, ax):
    dx.plot.density_drivers(make.density(edges=1e6 + np.array([0.25, 0.5, 0.75])), ax=ax)
    labels = [label.get_text() for label in ax.get_xticklabels()]
    assert (labels[0], labels[-1]) == ("≤ 1000000.25", "> 1000000.75")


def test_origin_target_period_and_units_are_named(make, read, ax):
    dx.plot.density_drivers(make.density(rows=3), row="2021Q4", variable="CPI", unit="% a year", ax=ax)
    assert "Forecast made in 2021Q4 for 2022Q4, 4 quarters ahead" in read.words(ax)
    assert ax.get_xlabel() == "CPI in 2022Q4 (% a year)"
    assert ax.get_ylabel() == "Density (per percentage point)"


def test_a_change_is_labelled_old_and_new(make, read, ax):
    result = make.density(change=True).assign_coords(
        previous_target_period=("row", pd.to_datetime(["2022-10-01"]))
    )
    dx.plot.density_drivers(result, ax=ax)
    assert read.legend(ax)[:3] == ["New forecast", "Old forecast", "Sum: new − old"]
    assert "Old forecast made in 2021Q4 for 2022Q4; new forecast made in 2022Q1 for 2023Q1" in read.words(ax)
    assert "average" not in read.words(ax)


@pytest.mark.parametrize("figure", [dx.plot.density_drivers, dx.plot.heatmap])
def test_target_and_outcome_stand_at_their_values(make, read, ax, figure):
    figure(make.density(), target_band=2, outcome=4.25, ax=ax)
    assert list(read.artist(ax, "Target: 2").get_xdata()) == [2, 2]
    assert list(read.artist(ax, "Outcome: 4.25").get_xdata()) == [4.25, 4.25]


def test_a_target_band_is_shaded(make, ax):
    dx.plot.density_drivers(make.density(), target_band=(1, 3), ax=ax)
    (band,) = [patch for patch in ax.patches if patch.get_label() == "Target: 1 to 3"]
    assert (band.get_x(), band.get_width()) == (1, 2)


def test_an_outcome_beyond_the_edges_is_marked_in_its_open_bin(make, read, ax):
    dx.plot.density_drivers(make.density(), outcome=40, ax=ax)
    assert 6 < read.artist(ax, "Outcome: 40").get_xdata()[0] < ax.get_xlim()[1]
    assert "The outcome is marked in its open bin, not to scale." in read.words(ax)


@pytest.mark.parametrize(("given", "shown"), [(None, ["Outcome: 1.5"]), (2, ["Outcome: 2"]), (np.nan, [])])
def test_a_result_may_bring_its_own_outcome(make, read, ax, given, shown):
    dx.plot.density_drivers(make.density().assign(outcome=("row", [1.5])), outcome=given, ax=ax)
    assert [label for label in read.legend(ax) if label.startswith("Outcome")] == shown


def test_bands_and_sampling_errors_are_on_the_scale_of_the_density(make, read, ax):
    result = make.density(band=0.01, stderr=0.002)
    dx.plot.density_drivers(result, ax=ax)
    left, right, lower, upper = read.boxes(ax, "Forecast: band")
    np.testing.assert_allclose(lower * (right - left), result["forecast_lower"][0])
    np.testing.assert_allclose(upper * (right - left), result["forecast_upper"][0])
    assert "86% credible band" in read.words(ax)
    assert "standard error is at most 0.004." in read.words(ax)  # the narrowest bin is 0.5 wide


def test_an_exact_result_claims_no_uncertainty(make, read, ax):
    dx.plot.density_drivers(make.density(), ax=ax)
    assert "sampled" not in read.words(ax)
    assert "band" not in read.words(ax)


def test_heatmap_colour_times_width_is_each_named_driver_s_mass(make, read, ax):
    result = make.density(8)
    dx.plot.heatmap(result, ax=ax)
    cells = read.artist(ax, "contributions")
    corners = np.array([path.vertices[:4] for path in cells.get_paths()])
    masses = (cells.get_array() * np.ptp(corners[..., 0], axis=1)).reshape(8, -1)
    np.testing.assert_allclose(corners[..., 1].mean(axis=1), np.repeat(ax.get_yticks(), 8), atol=1e-12)
    names = [label.get_text() for label in ax.get_yticklabels()]
    np.testing.assert_allclose(masses, result["contribution"].sel(driver=names)[0])
    assert (np.diff(abs(masses).sum(axis=1)) < 0).all()
    assert cells.norm(0) == 0.5
    red, _, blue, _ = cells.to_rgba(cells.get_array().max())
    assert red > blue


@pytest.mark.parametrize("source", ["band", "stderr"])
def test_heatmap_dots_the_cells_whose_sign_is_in_doubt(make, read, ax, source):
    result = make.density(**{source: 0.004})
    dx.plot.heatmap(result, ax=ax)
    values = result["contribution"].sel(driver=[label.get_text() for label in ax.get_yticklabels()])[0].values
    doubtful = (values > -0.008) & (values < (0.004 if source == "band" else 0.008))
    assert 0 < doubtful.sum() < doubtful.size
    x, y = read.artist(ax, read.legend(ax)[-1]).get_data()
    assert list(zip(y, np.searchsorted(result["bin_upper"], x), strict=True)) == list(
        map(tuple, np.argwhere(doubtful))
    )
