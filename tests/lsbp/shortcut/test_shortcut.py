"""The shortcut against every coalition's forecast, built and measured one by one."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import densexplain as dx
from densexplain_lsbp.shortcut import coalitions as shortcut
from densexplain_lsbp.sticks import Draws


@dataclass(frozen=True)
class Case:
    gates: np.ndarray
    kernels: np.ndarray
    scales: np.ndarray
    row: np.ndarray
    background: np.ndarray
    players: list

    def fast(self, value):
        draws = Draws(self.gates, self.kernels, self.scales)
        return shortcut.coalition_values(*draws, self.row, self.background, self.players, value)

    def by_blocks(self, value):
        draws = Draws(self.gates, self.kernels, self.scales)
        return shortcut.block_means(draws, np.vstack(self.mixes()), len(self.background), value)

    def general(self, value):
        return np.array([value(self.forecast(X)).mean(axis=0) for X in self.mixes()])

    def mixes(self):
        tables = []
        for coalition in range(2 ** len(self.players)):
            X = self.background.copy()
            for bit, columns in enumerate(self.players):
                if coalition >> bit & 1:
                    X[:, columns] = self.row[columns]
            tables.append(X)
        return tables

    def forecast(self, X):
        logits, means = (
            part[:, :, 0] + np.einsum("nd,scd->nsc", X, part[:, :, 1:]) for part in (self.gates, self.kernels)
        )
        weights = np.ones_like(means)
        weights[:, :, :-1] = special.expit(logits)
        weights[:, :, 1:] *= special.expit(-logits).cumprod(axis=2)
        flat = (len(X), -1)
        return dx.NormalMixture(
            weights.reshape(flat) / len(self.scales), means.reshape(flat), self.scales.ravel()
        )


def random_case(seed=0, *, draws=2, components=3, columns=4, rows=9, players=None):
    rng = np.random.default_rng(seed)
    return Case(
        gates=rng.normal(size=(draws, components - 1, 1 + columns)),
        kernels=0.5 * rng.normal(size=(draws, components, 1 + columns)),
        scales=rng.uniform(0.5, 2, size=(draws, components)),
        row=rng.normal(size=columns),
        background=rng.normal(size=(rows, columns)),
        players=players or [[column] for column in range(columns)],
    )


def masses(density):
    return np.diff(density.cdf(np.arange(-4.0, 5)[None]), prepend=0, append=1)


def moments(order):
    measures = [dx.risk.DownsideRisk(lower=-0.5, alpha=order), dx.risk.UpsideRisk(upper=1, beta=order)]
    return lambda density: np.column_stack([measure(density) for measure in measures])


def assert_agrees(case, value, *, may_decline=False):
    general = case.general(value)
    size = np.maximum(1, np.abs(general).mean(axis=0))
    for fast in (case.fast(value), case.by_blocks(value)):
        if fast is None:
            assert may_decline
        else:
            np.testing.assert_allclose(fast / size, general / size, rtol=0, atol=1e-10)


@pytest.fixture
def direct_calls(monkeypatch):
    calls, directly = [], shortcut._directly

    def record(draws, draw, component, value):
        calls.append((draw, component))
        return directly(draws, draw, component, value)

    monkeypatch.setattr(shortcut, "_directly", record)
    return calls


values = st.just(masses) | st.sampled_from([0, 0.5, 1, 2, 2.5, 3, 6]).map(moments)
cases = st.builds(
    random_case,
    st.integers(0, 10_000),
    draws=st.integers(1, 3),
    components=st.integers(1, 5),
    columns=st.integers(1, 4),
    rows=st.integers(1, 40),
)


@settings(max_examples=40)
@given(cases, values)
def test_agrees_with_the_general_path(case, value):
    assert_agrees(case, value)


@settings(max_examples=40)
@given(cases, values, st.sampled_from([5, 20, 100, 1e4]), st.booleans())
def test_agrees_on_extreme_rows(case, value, factor, in_background):
    background = case.background.copy()
    background[0] *= factor
    extreme = replace(case, background=background) if in_background else replace(case, row=factor * case.row)
    assert_agrees(extreme, value, may_decline=True)


@settings(max_examples=40)
@given(cases, values, st.sampled_from([0.1, 0.02, 1e-3, 1e-5]))
def test_agrees_with_a_very_narrow_component(case, value, scale):
    case.scales[0, 0] = scale
    assert_agrees(case, value, may_decline=case.scales.size == 1)


@given(cases, values, st.sampled_from([30, 300, 1e4]))
def test_agrees_with_steep_gates(case, value, factor):
    assert_agrees(replace(case, gates=factor * case.gates), value)


@pytest.mark.parametrize(("scale", "factor"), [(0.01, 1), (1, 100)])
def test_long_series_hold_their_accuracy(scale, factor, direct_calls):
    case = random_case(draws=1, columns=5, rows=130)
    assert_agrees(replace(case, scales=scale * np.ones((1, 3)), row=factor * case.row + 0.0), masses)
    assert len(set(direct_calls)) < 3


def test_one_narrow_component_costs_only_itself(direct_calls):
    case = random_case()
    case.scales[1, 2] = 1e-6
    assert_agrees(case, masses)
    assert set(direct_calls) == {(1, 2)}


def test_declines_when_every_component_is_too_narrow():
    case = random_case()
    assert replace(case, scales=1e-6 * case.scales).fast(masses) is None


def test_the_error_check_catches_a_series_that_is_too_short(monkeypatch, direct_calls):
    monkeypatch.setattr(shortcut, "terms_needed", lambda radii: np.full(radii.shape, 16))
    assert_agrees(random_case(), masses)
    assert direct_calls


def test_a_huge_value_that_has_no_weight_does_not_cost_digits():
    # The second component's mean runs far out only where the first takes all the weight.
    case = random_case(draws=1, components=2, columns=2, rows=200)
    case.gates[0], case.kernels[0, 0], case.kernels[0, 1] = [0, 5, 0], 0, [0, 1, 0]
    case.background[0, 0] = 60
    assert_agrees(case, moments(6))


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_unit_of_y_changes_neither_accuracy_nor_route(unit, direct_calls):
    case = random_case()
    scaled = replace(case, kernels=unit * case.kernels, scales=unit * case.scales)

    def loss(density):
        return dx.risk.BalanceOfRisk(lower=0, upper=0, alpha=2, beta=2)(density)[:, None]

    np.testing.assert_allclose(scaled.fast(loss) / unit**2, case.general(loss), rtol=0, atol=1e-10)
    assert not direct_calls


def test_serves_any_linear_measure():
    def own(density):
        return np.column_stack([density.pdf([0.3])[:, 0], density.mean(), density.sf([1.0])[:, 0] - 7])

    assert_agrees(random_case(), own)


def test_groups_and_columns_of_no_player():
    case = random_case(columns=6, players=[[4, 0], [2], [1, 5]])
    case.background[:, 3] = case.row[3]
    assert_agrees(case, masses)


@pytest.mark.parametrize("intercept", [800, -800, np.inf, -np.inf])
def test_components_that_a_gate_shuts_off(intercept):
    case = random_case(components=4)
    case.gates[0, 1] = [intercept, 0, 0, 0, 0]
    assert_agrees(case, masses)


def test_the_table_does_not_depend_on_the_blocks(monkeypatch):
    case = random_case(draws=3, columns=5, rows=23)
    case.scales[2, 1] = 1e-5
    case.gates[1, 0] *= 1000
    for name, size in [
        ("_NUMBERS_PER_CHUNK", 1),
        ("_ROWS_PER_PASS", 10),
        ("_PLAYERS_PER_PASS", 2),
        ("_PLAYERS_PER_DIRECT_PASS", 3),
    ]:
        monkeypatch.setattr(shortcut, name, size)
    assert_agrees(case, masses)


def test_vanishing_masses_keep_their_sign():
    case = random_case(components=1)
    case.background[0] *= 30
    case.gates[:] = 0

    def tails(density):
        return np.column_stack(
            [density.sf(np.arange(5.0, 40)[None]), -density.cdf(-np.arange(5.0, 40)[None])]
        )

    table = case.fast(tails)
    assert (table[:, :35] >= 0).all()
    assert (table[:, 35:] <= 0).all()
