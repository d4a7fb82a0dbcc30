from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import densexplain as dx

X = pd.DataFrame(
    {"a": [0.0, 1.0, -2.0], "b": [2.0, 0.5, 1.0]}, pd.period_range("2020Q1", periods=3, freq="Q")
)


def student(X):
    return stats.t(4, X["a"], X["b"])


def counts(X):
    return stats.poisson(X["b"])


@dataclass(frozen=True)
class Shift:
    offset: float = 0.0
    horizon: int = 4

    def predict_density(self, X):
        return stats.norm(X["a"] + self.offset)


class Drifting(Shift):
    def at(self, origin):
        return Shift(origin.quarter)


class Bayesian(Shift):
    def posterior_draws(self):
        return [replace(self, offset=self.offset + step) for step in (-0.01, 0, 0.01)]


class Constant(Shift):
    def coalition_values(self, row, background, players, value):
        return np.full((2, 1), self.offset) if self.offset else None


@pytest.mark.parametrize(("other", "law"), [(student, stats.t(4, 1, 0.5)), (Shift(3), stats.norm(4))])
def test_a_pool_is_the_weighted_mixture(other, law):
    density = dx.Pool([Shift(), other], weights=[1, 3]).predict_density(X)
    y, normal = np.array([-1.0, 0.5, 4.0]), stats.norm(1)
    for method in ["cdf", "sf", "pdf"]:
        expected = 0.25 * getattr(normal, method)(y) + 0.75 * getattr(law, method)(y)
        np.testing.assert_allclose(getattr(density, method)(y[None])[1], expected)
    root = optimize.brentq(lambda y: 0.25 * normal.cdf(y) + 0.75 * law.cdf(y) - 0.9, -20, 20)
    assert dx.risk.Quantile(0.9)(density)[1] == pytest.approx(root)
    assert dx.risk.Mean()(density)[1] == pytest.approx(0.25 + 0.75 * law.mean())


def test_a_pool_of_smooth_and_discrete_laws_is_right_at_atoms():
    pool = dx.Pool([Shift(), counts])
    density = pool.predict_density(X.iloc[:1])
    expected = [stats.poisson.pmf(1, 2) / 2, stats.norm.pdf(1.5) / 2]
    np.testing.assert_allclose(density.pdf([[1.0, 1.5]])[0], expected)
    assert dx.risk.DownsideRisk(lower=0, alpha=0)(density) == pytest.approx([-0.25])
    assert dx.risk.Quantile(0.55)(density) == [1]
    dx.testing.check_forecaster(pool, X)


def test_a_member_without_weight_cannot_spoil_the_moments():
    pool = dx.Pool([Shift(), lambda X: stats.cauchy(X["a"])], weights=[2, 0])
    np.testing.assert_allclose(dx.risk.Mean()(pool.predict_density(X)), X["a"])
    assert (len(pool.forecasters), pool.weights.tolist()) == (2, [1, 0])


def test_time_varying_members_are_dated_and_the_horizon_is_kept():
    result = dx.measure_risk(dx.Pool([Drifting(), student]), X, measures=dx.risk.Mean())
    np.testing.assert_allclose(result["value"][:, 0], X["a"] + np.array([1, 2, 3]) / 2)
    assert result.attrs["horizon"] == 4


def test_optional_methods_are_absent_unless_they_can_work():
    pool = dx.Pool([Constant(1), Bayesian()])
    assert not any(hasattr(pool, name) for name in ["at", "coalition_values", "posterior_draws"])


def test_shortcuts_are_weighted_and_one_refusal_declines_for_all():
    arguments = (None,) * 4
    assert dx.Pool([Constant(4), Constant(8)], weights=[3, 1]).coalition_values(*arguments).tolist() == [
        [5],
        [5],
    ]
    assert dx.Pool([Constant(4), Constant(0)]).coalition_values(*arguments) is None


def test_draws_of_a_pool_use_each_members_draws_once():
    draws = dx.Pool([Bayesian(0), Bayesian(5)]).posterior_draws()
    assert sorted(draw.forecasters[1].offset for draw in draws) == pytest.approx([4.99, 5, 5.01])


def test_sorted_draws_of_unequal_number_are_used_evenly_and_paired_independently():
    class Sorted(Shift):
        def posterior_draws(self):
            return [Shift(offset) for offset in np.linspace(0, 1, self.offset)]

    draws = dx.Pool([Sorted(200), Sorted(128), Sorted(200)]).posterior_draws()
    offsets = np.array([[member.offset for member in draw.forecasters] for draw in draws])
    np.testing.assert_allclose(offsets.mean(axis=0), 0.5, atol=0.01)
    np.testing.assert_allclose(np.corrcoef(offsets.T), np.eye(3), atol=3 / np.sqrt(len(draws)))


@pytest.mark.parametrize(
    ("members", "weights", "message"),
    [
        ([], None, "at least one"),
        ({"one": student}, None, "list of forecasters"),
        ([student, counts], [1], "one for each of the 2"),
        ([student, counts], [1.5, -0.5], "not negative"),
        ([Shift(horizon=1), Shift(horizon=4)], None, r"different horizons \(1, 4\)"),
    ],
)
def test_bad_pools_are_refused(members, weights, message):
    with pytest.raises((TypeError, ValueError), match=message):
        dx.Pool(members, weights=weights)


def test_a_pool_of_fitted_models_passes_the_checks_and_is_saved(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(40, 2)), columns=["a", "b"])
    y = table["a"] + rng.normal(size=40)
    members = [dx.model("lsbp", components=2, starts=1, draws=8, seed=seed).fit(table, y) for seed in (0, 1)]
    pool = dx.Pool(members, weights=[1, 2])
    assert all(hasattr(pool, name) for name in ["coalition_values", "posterior_draws"])
    dx.testing.check_forecaster(pool, table)
    dx.save(pool, tmp_path / "pool.nc")
    np.testing.assert_array_equal(dx.load(tmp_path / "pool.nc").weights, pool.weights)
