"""The sampler, on games whose values are known by brute force or in closed form."""

import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from densexplain.shapley.sampling import minimum_budget, sample_shapley
from densexplain.shapley.sampling_regression import product_values


class RowGame:
    """`function` of the rows that mix one explained row with the background. It records its calls."""

    def __init__(self, function, n_players, n_background, seed=0):
        rng = np.random.default_rng(seed)
        self.function, self.n_players, self.n_background = function, n_players, n_background
        self.row, self.background = rng.normal(size=n_players), rng.normal(size=(n_background, n_players))
        self.calls, self.uses = [], np.zeros(n_background, dtype=int)

    def __call__(self, masks, rows):
        self.calls.append(len(rows))
        self.uses += np.bincount(rows, minlength=self.n_background)
        return self.function(np.where(masks, self.row, self.background[rows]))

    def exact(self):
        masks = all_masks(self.n_players)
        return brute_force(
            np.mean([self.function(np.where(masks, self.row, z)) for z in self.background], axis=0)
        )


def all_masks(p):
    return np.arange(2**p)[:, None] >> np.arange(p) & 1 == 1


def brute_force(table):
    p = len(table).bit_length() - 1
    values = np.zeros((p, table.shape[1]))
    for player in range(p):
        without = np.flatnonzero(~all_masks(p)[:, player])
        weights = [1 / (p * math.comb(p - 1, int(coalition).bit_count())) for coalition in without]
        values[player] = weights @ (table[without + 2**player] - table[without])
    return values


def smooth_masses(X):
    mean = (X * np.cos(np.arange(X.shape[1]))).sum(axis=1, keepdims=True) * 2 / np.sqrt(X.shape[1])
    return np.diff(
        special.ndtr((np.array([-2, -0.5, 0.5, 2]) - mean) / np.exp(0.3 * X[:, :1])), prepend=0, append=1
    )


def thresholds(X):
    on = X > -0.3
    steps = on[:, :3].all(axis=1) + 2.0 * on[:, 2:6].all(axis=1) - (on[:, 6] & ~on[:, 7] & on[:, 0])
    return np.column_stack([steps, 1000 * X[:, 3:].max(axis=1)])


def sample(game, walks, seed=0, **options):
    budget = minimum_budget(game.n_players, game.n_background)
    budget += int((walks - 1) * 2 * (game.n_players - 1) * game.n_background)
    options = {"batch_size": 10_000} | options
    return sample_shapley(game, budget=budget, rng=np.random.default_rng(seed), **options)


@given(
    st.integers(1, 14),
    st.integers(1, 30),
    st.integers(0, 20_000),
    st.integers(200, 5000),
    st.sampled_from([None, 0.01]),
)
def test_sums_budget_and_batches(p, n, spare, batch_size, precision):
    game = RowGame(smooth_masses, p, n)
    budget = minimum_budget(p, n) + spare
    result = sample_shapley(
        game,
        budget=budget,
        rng=np.random.default_rng(spare),
        batch_size=batch_size,
        precision=precision,
    )
    np.testing.assert_allclose(result.forecast, smooth_masses(game.row[None])[0], atol=1e-14)
    np.testing.assert_allclose(result.baseline, smooth_masses(game.background).mean(axis=0), atol=1e-14)
    np.testing.assert_allclose(result.values.sum(axis=0), result.forecast - result.baseline, atol=1e-12)
    np.testing.assert_allclose(result.values.sum(axis=1), 0, atol=1e-12)
    assert np.isfinite(result.stderr).all()
    assert sum(game.calls) == result.model_rows <= budget
    assert max(game.calls) <= batch_size
    if budget >= minimum_budget(p, n) + 2 * (p - 1) * n:  # below that, a few rows repeat their one walk
        assert (game.uses[1:] == game.uses[0] - 1).all()
    if precision is None and p > 2:
        assert result.model_rows > budget - 4 * p * n


def test_the_least_budget_is_spent_whole_and_less_is_refused():
    game = RowGame(smooth_masses, 7, 5)
    assert sample(game, 1).model_rows == minimum_budget(7, 5) == 66
    with pytest.raises(ValueError, match="minimum of 66 model rows"):
        sample_shapley(game, budget=65, rng=np.random.default_rng(0), batch_size=100)


@pytest.mark.parametrize("walks", [1, 2, 12])
def test_the_seed_decides_the_result_and_the_batch_size_does_not(walks):
    game = RowGame(smooth_masses, 9, 12)
    first = sample(game, walks)
    np.testing.assert_array_equal(sample(game, walks, batch_size=37).values, first.values)
    assert np.abs(sample(game, walks, seed=1).values - first.values).max() > 1e-6


@pytest.mark.parametrize("walks", [1, 2, 10])
def test_background_rows_in_many_groups(walks, monkeypatch):
    game = RowGame(smooth_masses, 8, 43)
    as_one_group = sample(game, walks)
    monkeypatch.setattr("densexplain.shapley.sampling._NUMBERS_PER_GROUP", 1)
    result = sample(game, walks)
    np.testing.assert_allclose(result.values.sum(axis=0), result.forecast - result.baseline, atol=1e-12)
    assert (np.abs(result.values - game.exact()) < 4 * result.stderr).all()
    assert np.linalg.norm(result.stderr) == pytest.approx(np.linalg.norm(as_one_group.stderr), rel=0.3)


@pytest.mark.parametrize("p", [1, 2])
def test_one_or_two_players_are_exact(p):
    game = RowGame(smooth_masses, p, 4)
    result = sample(game, 50)
    np.testing.assert_allclose(result.values, game.exact(), atol=1e-14)
    assert not result.stderr.any()


@pytest.mark.parametrize("walks", [1, 2, 10])
def test_pairwise_interactions_are_exact(walks):
    game = RowGame(lambda X: (X[:, :1] + X.sum(axis=1, keepdims=True)) ** 2, 8, 60)
    result = sample(game, walks)
    np.testing.assert_allclose(result.values, game.exact(), atol=1e-11)
    assert walks == 1 or result.stderr.max() < 1e-11


@pytest.mark.parametrize(("n", "walks"), [(1, 1), (5, 1), (200, 1), (1, 2), (5, 2)])
def test_an_additive_game_has_no_error_at_any_budget(n, walks):
    assert sample(RowGame(lambda X: np.sin(X).sum(axis=1, keepdims=True), 8, n), walks).stderr.max() < 1e-12


@pytest.mark.parametrize(("n", "walks"), [(1, 4), (5, 2), (20, 1.2), (200, 1.02)])
def test_a_few_repeated_walks_tell_pairs_from_triples(n, walks):
    def pair_and_triple(X):
        return np.column_stack([X.sum(axis=1) ** 2, X.sum(axis=1) ** 3])

    result = sample(RowGame(pair_and_triple, 8, n), walks)
    assert result.stderr[:, 0].max() < 1e-10
    assert result.stderr[:, 1].min() > 0.01


@pytest.mark.parametrize("walks", [1, 2, 10])
def test_a_player_that_does_nothing_gets_exactly_nothing(walks):
    result = sample(RowGame(lambda X: smooth_masses(X[:, :-1]), 10, 20), walks)
    assert not result.values[-1].any()
    assert not result.stderr[-1].any()


def test_a_constant_game():
    result = sample(RowGame(lambda X: np.ones((len(X), 2)), 8, 10), 10)
    assert not result.values.any()
    assert not result.stderr.any()


def test_values_of_a_product_of_three_sums():
    a, b, c = np.random.default_rng(0).normal(size=(3, 6, 2))
    signs = 2.0 * all_masks(6) - 1
    expected = brute_force((signs @ a) * (signs @ b) * (signs @ c))
    np.testing.assert_allclose(product_values(a[None], b[None], c[None])[0], expected, atol=1e-12)


@pytest.mark.parametrize("function", [smooth_masses, thresholds])
def test_the_error_of_a_small_regression_averages_out(function):
    # A thousand copies of one background row would show any bias that a single fit has.
    game = RowGame(function, 8, 1)
    exact = game.exact()
    game.background, game.n_background, game.uses = (
        game.background.repeat(1000, axis=0),
        1000,
        np.zeros(1000, int),
    )
    result = sample(game, 6)
    assert (np.abs(result.values - exact) <= 4 * result.stderr + 1e-12).all()
    assert (result.stderr.max(axis=0) < 0.03 * np.abs(exact).max(axis=0)).all()


@pytest.mark.parametrize("function", [smooth_masses, thresholds])
@pytest.mark.parametrize(
    ("n", "walks"), [(1, 1), (1, 3), (1, 12), (1, 60), (3, 1), (3, 4), (20, 1), (20, 2), (20, 10), (60, 2)]
)
def test_intervals_cover_the_exact_values(function, n, walks):
    covered, errors, stderrs = [], [], []
    for background in range(5):
        game = RowGame(function, 8, n, seed=background)
        exact = game.exact()
        for seed in range(12):
            result = sample(game, walks, seed=100 * background + seed)
            covered.append(np.abs(result.values - exact) <= 1.96 * result.stderr + 1e-12)
            errors.append(result.values - exact)
            stderrs.append(result.stderr)
    assert np.mean(covered) >= 0.9
    if n * walks >= 60:  # and not by being wide, beyond the margin that a small sample gets
        assert np.linalg.norm(stderrs) < 1.6 * np.linalg.norm(errors)


@pytest.mark.parametrize("n", [1, 15])
def test_stops_at_the_precision_with_honest_intervals(n):
    game = RowGame(smooth_masses, 8, n)
    exact = game.exact()
    results = [sample(game, 10**5, seed=seed, precision=0.002) for seed in range(30)]
    assert all(0.001 < result.stderr.max() <= 0.002 for result in results)
    assert np.mean([np.abs(result.values - exact) <= 1.96 * result.stderr for result in results]) >= 0.9


def test_the_budget_ends_a_run_that_misses_its_precision():
    assert sample(RowGame(smooth_masses, 8, 5), 30, precision=1e-9).stderr.max() > 1e-5


def test_the_regression_beats_walks_alone(monkeypatch):
    game = RowGame(smooth_masses, 12, 10)
    exact = game.exact()

    def error():
        return np.linalg.norm([sample(game, 30, seed=seed).values - exact for seed in range(8)])

    blended = error()
    monkeypatch.setattr("densexplain.shapley.sampling._FEWEST_PLAYERS_TO_REGRESS", 13)
    assert error() > 2 * blended


def test_the_unit_of_one_output_does_not_move_the_others():
    plain, scaled = (
        sample(RowGame(lambda X, unit=unit: thresholds(X) * [1, unit], 8, 15), 10) for unit in (1, 2.0**-30)
    )
    np.testing.assert_allclose(scaled.values * [1, 2.0**30], plain.values, rtol=1e-9)


def test_hundreds_of_players_in_bounded_memory():
    # The values of a product over the players are one integral each (Owen's multilinear extension).
    p = 300
    game = RowGame(lambda X: np.exp(X.sum(axis=1, keepdims=True) / 40), p, 4)
    nodes, weights = special.roots_sh_legendre(p // 2 + 1)
    inside, outside = np.exp(game.row / 40), np.exp(game.background / 40)
    factors = outside + nodes[:, None, None] * (inside - outside)
    others = factors.prod(axis=2, keepdims=True) / factors
    exact = ((inside - outside) * np.tensordot(weights, others, axes=1)).mean(axis=0)
    tracemalloc.start()
    result = sample(game, 30, batch_size=2000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6
    assert np.linalg.norm(result.values[:, 0] - exact) < 0.01 * np.linalg.norm(exact)
    assert np.mean(np.abs(result.values[:, 0] - exact) <= 1.96 * result.stderr[:, 0]) >= 0.9
