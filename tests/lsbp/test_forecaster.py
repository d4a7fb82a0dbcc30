import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special, stats

import densexplain as dx
from densexplain_lsbp import LSBPForecaster
from densexplain_lsbp.forecaster import STATE_VERSION
from densexplain_lsbp.shortcut.draws import DrawStack
from densexplain_lsbp.sticks import linear_index, stick_weights

pytestmark = pytest.mark.filterwarnings("ignore::densexplain.toolkit.ConvergenceWarning")

POINTS = np.linspace(-5, 5, 9)[None]
INFLATION = dx.lagged_design(dx.datasets.us_inflation(), target="inflation", horizon=1, lags=4)


@pytest.fixture(scope="module")
def fitted(small):
    return dx.model("lsbp").fit(*small, horizon=4)


def test_forecast_follows_the_formula_from_the_posterior(fitted, small):
    row = small[0].iloc[:1]
    x, posterior, total = np.r_[1, row.to_numpy()[0]], fitted.posterior().isel(chain=0), 0
    for gates, kernels, scales in zip(
        *(posterior[name].values for name in ("gate", "kernel", "scale")), strict=True
    ):
        left, count = 1, np.isfinite(scales).sum()
        stops = [*special.expit(gates[: count - 1] @ x), 1]
        for stop, kernel, scale in zip(stops, kernels[:count], scales[:count], strict=True):
            total += left * stop * special.ndtr((POINTS - kernel @ x) / scale)
            left *= 1 - stop
    np.testing.assert_allclose(fitted.predict_density(row).cdf(POINTS), total / posterior.sizes["draw"])


def test_the_posterior_holds_only_the_components_that_each_form_has(fitted):
    posterior = fitted.posterior().isel(chain=0)
    sizes = {"full": 5, "shared slopes": 3, "spread": 4, "two regimes": 2, "gates only": 5}
    expected = posterior["form"].to_series().map(sizes)
    np.testing.assert_array_equal(posterior["scale"].count("component"), expected)
    np.testing.assert_array_equal(posterior["kernel"].count(["component", "coefficient"]), 4 * expected)
    np.testing.assert_array_equal(posterior["gate"].count(["stick", "coefficient"]), 4 * (expected - 1))
    assert abs(posterior["gate"]).max() < 50


def test_the_summary_describes_the_whole_forecast(fitted, small):
    *parts, whole = (line.rsplit(maxsplit=4) for line in fitted.summary().splitlines()[5:])
    table = pd.DataFrame(parts, columns=["form", "component", "weight", "mean", "scale"])
    table["weight"] = table["weight"].str.rstrip("%").astype(float) / 100
    shares = table.groupby("form", sort=False)["weight"].sum()
    assert shares.to_dict() == pytest.approx((fitted.stack["draws"] / 128).to_dict(), abs=0.003)
    density = fitted.predict_density(small[0])
    assert table["weight"] @ table["mean"].astype(float) == pytest.approx(density.mean().mean(), abs=0.01)
    assert [*map(float, whole[-2:])] == pytest.approx(
        [density.mean().mean(), density.std().mean()], rel=0.005
    )


def test_forecast_is_the_average_of_its_draws(fitted, small):
    draws = fitted.posterior_draws()
    assert 100 <= len(draws) <= 200
    assert draws[0].horizon == fitted.horizon == 4
    average = np.mean([draw.predict_density(small[0][:3]).pdf(POINTS) for draw in draws], axis=0)
    np.testing.assert_allclose(fitted.predict_density(small[0][:3]).pdf(POINTS), average)


def test_the_draws_of_one_regression_have_its_exact_posterior(small):
    X, y = small
    plain = {"kernel_prior": "normal", "scale_x": False, "scale_y": False, "precision_prior": (1e6, 4e6)}
    posterior = dx.model("lsbp", components=1, draws=3000, **plain).fit(X, y).posterior().isel(chain=0)
    kernels, Z = posterior["kernel"].values[:, 0], np.column_stack([np.ones(len(X)), X])
    covariance = np.linalg.inv(Z.T @ Z / 4 + np.eye(4))
    np.testing.assert_allclose(kernels.mean(axis=0), covariance @ Z.T @ y / 4, atol=1e-4)
    np.testing.assert_allclose(np.cov(kernels.T), covariance, atol=0.06 * covariance.max())
    np.testing.assert_allclose(np.std(posterior["scale"].values ** -2), 1e3 / 4e6, rtol=0.01)


def inflation_fit(rows, **settings):
    return dx.model("lsbp", **settings).fit(INFLATION.X_train[:rows], INFLATION.y_train[:rows])


def test_the_draws_of_each_start_are_paired_unless_a_new_row_sends_it_to_another_optimum():
    """The ELBO has many local optima. A start that changes its optimum changes its components too."""
    fits = [
        inflation_fit(rows, seed=seed, combine="average") for rows, seed in ((-1, 0), (None, 0), (None, 1))
    ]
    stayed = 0
    for start in np.array_split(np.arange(128), 3):  # the draws are kept start by start
        draws = [fit.draws.take(start) for fit in fits]
        old, new, _ = (
            stick_weights(linear_index(each.gates, INFLATION.X.to_numpy())).mean(axis=1) for each in draws
        )
        if np.abs(new - old).sum(axis=1).mean() / 2 < 0.05:  # the share of the weight that changed component
            stayed += 1
            before, *after = (
                DrawStack(each, fits[0].columns, 1).predict_density(INFLATION.X[-1:]).mean() for each in draws
            )
            paired, unpaired = (np.ptp(np.quantile(each - before, [0.05, 0.95])) for each in after)
            assert paired < unpaired / 10
    assert stayed


def test_few_draws_change_their_form_beyond_those_that_the_new_weights_must_move():
    old, new = inflation_fit(-1), inflation_fit(None)
    changed = old.posterior()["form"].to_numpy() != new.posterior()["form"].to_numpy()
    assert changed.sum() <= (new.stack["draws"] - old.stack["draws"]).abs().sum()


def test_the_draws_of_two_stacks_with_one_seed_are_paired(two_regimes):
    # The median over several samples, since in some of them a start changes its optimum.
    def means(X, y, rows, seed):
        draws = dx.model("lsbp", seed=seed).fit(X[:rows], y[:rows]).posterior_draws()
        return draws.predict_density(X[-1:]).mean()

    ratios = []
    for sample in range(7):
        X, y, _ = two_regimes(202, np.random.default_rng(sample))
        changes = [means(X, y, 201, seed) - means(X, y, 200, seed=0) for seed in (0, 1)]
        paired, unpaired = np.ptp(np.quantile(changes, [0.05, 0.95], axis=1), axis=0)
        ratios.append(paired / unpaired)
    assert np.median(ratios) < 1 / 4


def test_draws_join_as_lists_do(fitted, small):
    draws = fitted.posterior_draws()
    joined = draws[:1] + draws[5:7] + draws[:2].copy() + draws[3:4]
    found = [draw.predict_density(small[0][:1]).mean() for draw in joined]
    assert found == [draws[i].predict_density(small[0][:1]).mean() for i in (0, 5, 6, 0, 1, 3)]


@pytest.mark.parametrize("draws", [1, 3, 51])
def test_any_number_of_draws(quick_model, small, draws):
    assert len(quick_model(draws=draws).fit(*small).posterior_draws()) == draws


def test_meets_the_contract(quick_model, small):
    dx.testing.check_forecaster(quick_model(draws=12).fit(*small), small[0][:6])


def test_samples_follow_the_forecast(fitted, small):
    row = small[0][:1]
    samples = fitted.sample(row, 2000, seed=1)
    assert stats.kstest(fitted.predict_density(row).cdf(samples)[0], "uniform").pvalue > 0.01
    np.testing.assert_array_equal(samples, fitted.sample(row, 2000, seed=1))


def test_component_weights_follow_the_regimes_across_starts(two_regimes):
    X, y, _ = two_regimes(300, np.random.default_rng(0), predictors=3)
    X.index = pd.period_range("1950Q1", periods=300, freq="Q")
    forecaster = dx.model("lsbp").fit(X, y)
    weights = forecaster.component_weights(X)
    assert weights.index.equals(X.index)
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    chance = special.expit(2 * X["x0"])
    for regime in (chance, 1 - chance):
        assert weights[[1, 2]].sub(regime, axis=0).abs().mean().min() < 0.1
    scales = sorted(float(line.split()[-1]) for line in forecaster.summary().splitlines()[5:7])
    assert scales == pytest.approx([0.4, 0.8], abs=0.15)


def assert_units_do_not_matter(model, X, y, x_factors, x_shifts, y_factor, y_shift):
    other = X * x_factors + x_shifts
    usual = model.fit(X, y).predict_density(X[:5])
    converted = model.fit(other, y_factor * y + y_shift).predict_density(other[:5])
    np.testing.assert_allclose(converted.cdf(y_factor * POINTS + y_shift), usual.cdf(POINTS), atol=1e-6)


def test_units_change_the_forecast_by_those_units_alone(quick_model, small):
    # A chain is chaotic: a difference in the last digit grows until it is another, equally good, sample.
    # So any units are tried on its first sweeps, and units that round nothing on a whole run.
    first_sweeps = quick_model(burn_in=0, sweeps=8, thin=1)
    assert_units_do_not_matter(first_sweeps, *small, [1e6, 1e-6, 1], [0, 0, 500], 1e8, -3e8)
    assert_units_do_not_matter(quick_model(), *small, [2.0**20, 2.0**-20, 1], 0, 2.0**27, 0)


def test_gates_and_kernels_use_their_own_predictors(quick_model, small):
    posterior = quick_model(gate_predictors="x0", kernel_predictors=["x2", "x1"]).fit(*small).posterior()
    used = (abs(posterior[["gate", "kernel"]]) > 0).any(["chain", "draw", "stick", "component"])
    assert list(used["gate"]) == [True, True, False, False]
    assert list(used["kernel"]) == [True, False, True, True]


def test_shortcut_agrees_with_the_general_path(small):
    X, y = small
    forecaster = dx.model("lsbp", draws=8).fit(X, y)
    shuffled = X[["x2", "x0", "x1"]].assign(unused=np.arange(len(X)))
    options = {"background": shuffled[1:], "bins": [-2, 0, 2], "groups": {"pair": ["x1", "unused"]}}
    general = dx.explain_density(lambda X: forecaster.predict_density(X), shuffled[:1], **options)
    short = dx.explain_density(forecaster, shuffled[:1], **options)
    np.testing.assert_allclose(short["contribution"], general["contribution"], atol=1e-10)


@pytest.mark.parametrize("settings", [{}, {"components": 1}, {"components": "auto", "max_components": 2}])
def test_saved_and_pickled_fits_are_identical(quick_model, small, tmp_path, settings):
    X = small[0].set_axis([7, pd.Timestamp("2020-03-31"), ("é", 1)], axis="columns")
    forecaster = quick_model(**settings).fit(X, small[1], horizon=2)
    dx.save(forecaster, tmp_path / "fit.nc")
    for copy in (dx.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(forecaster))):
        np.testing.assert_array_equal(
            copy.predict_density(X).cdf(POINTS), forecaster.predict_density(X).cdf(POINTS)
        )
        assert (copy.summary(), copy.horizon, copy.settings) == (forecaster.summary(), 2, forecaster.settings)
        xr.testing.assert_equal(copy.posterior(), forecaster.posterior())
        pd.testing.assert_frame_equal(copy.component_weights(X), forecaster.component_weights(X))


def test_a_newer_state_is_refused(fitted):
    with pytest.raises(ValueError, match="newer release"):
        LSBPForecaster.from_dataset(fitted.to_dataset().assign_attrs(state_version=STATE_VERSION + 1))


def test_a_fresh_seed_is_recorded_and_repeats_the_fit(quick_model, small):
    first = quick_model(seed=None).fit(*small)
    xr.testing.assert_identical(dx.model("lsbp", **first.settings).fit(*small).posterior(), first.posterior())
    assert not first.posterior().equals(quick_model(seed=None).fit(*small).posterior())


def test_combine_best_uses_one_start(small):
    forecaster = dx.model("lsbp", combine="best", starts=3).fit(*small)
    assert "from 1 of 3 starts" in forecaster.summary()
