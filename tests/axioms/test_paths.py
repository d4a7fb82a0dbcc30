"""The axioms hold for outcomes of paths, for events, and for the cells of a grid over two outcomes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import densexplain as dx
from densexplain.outcome import At, Average, Highest, Lowest, Spell, Sum, Weighted

pytestmark = pytest.mark.filterwarnings("ignore::densexplain.toolkit.AccuracyWarning")
COLUMNS = ["a_lag0", "b_lag0", "twin", "other twin", "unused"]


@dataclass(frozen=True)
class Tangled:
    """Paths whose level and spread depend on products of the columns, and on both twins alike."""

    seed: int
    series = ("a", "b")

    def predict_paths(self, X):
        rng, (a, b, twin, other, _) = np.random.default_rng(self.seed), X[COLUMNS].to_numpy().T
        terms = np.column_stack([a, b, twin + other, a * b * (twin * other)])
        level, spread = (
            np.einsum("rt,tks->rks", terms, rng.normal(size=(4, 3, 2)))[:, None] for _ in range(2)
        )
        return level + (1.5 + np.tanh(spread)) * rng.normal(size=(32, 3, 2)).cumsum(axis=1)


names, edges = st.sampled_from("ab"), st.sampled_from([-1.3, -0.2, 0.4, 1.5])
steps = {"first": st.integers(0, 2), "last": st.integers(2, 3)}
cells = st.tuples(names, st.integers(0, 3))
numbers = st.one_of(
    *(st.builds(kind, names, **steps) for kind in (Average, Sum, Lowest, Highest)),
    st.builds(At, names, st.integers(1, 3)),
    st.builds(Spell, names, below=edges, **steps),
    st.builds(Weighted, st.dictionaries(cells, edges, min_size=1, max_size=3)),
)
events = st.recursive(
    st.builds(
        lambda outcome, edge, above: outcome > edge if above else outcome <= edge,
        numbers,
        edges,
        st.booleans(),
    ),
    lambda inner: st.one_of(
        st.builds(lambda one, other: one & other, inner, inner),
        st.builds(lambda one, other: one | other, inner, inner),
        inner.map(lambda one: ~one),
    ),
    max_leaves=3,
)
bins = st.lists(edges, min_size=1, max_size=3, unique=True).map(sorted)
seeds = st.integers(0, 2**16)
BY_KIND = {
    "outcome": st.tuples(numbers, bins),
    "event": st.tuples(events, st.just([0.5])),
    "grid": st.tuples(st.tuples(numbers, numbers | events), st.tuples(bins, bins)),
}
kinds = pytest.mark.parametrize("kind", BY_KIND)
few = settings(max_examples=max(10, settings().max_examples // 3))


def problem(seed):
    table = pd.DataFrame(np.random.default_rng(seed).normal(size=(3, 5)), columns=COLUMNS)
    return Tangled(seed), table.assign(**{"other twin": table["twin"]})


def explain(seed, outcomes, edges, **options):
    paths, table = problem(seed)
    shared = {"background": table[1:], "bins": edges, **options}
    if isinstance(outcomes, tuple):
        return dx.explain_joint(paths, table[:1], outcomes=dict(enumerate(outcomes)), **shared)
    return dx.explain_density(outcomes.of(paths), table[:1], **shared)


def close(found, expected):
    assert_allclose(found, expected, atol=1e-11)


@kinds
@few
@given(seeds, st.data(), st.sampled_from([{}, {"method": "sampling", "budget": 40}]))
def test_efficiency_and_integrability(kind, seed, data, options):
    result = explain(seed, *data.draw(BY_KIND[kind]), **options)
    close(result["contribution"].sum("driver"), result["forecast"] - result["baseline"])
    close(result["contribution"].sum(result["forecast"].dims), 0)


@kinds
@few
@given(seeds, st.data())
def test_twins_get_the_same_and_an_unused_driver_nothing(kind, seed, data):
    shares = explain(seed, *data.draw(BY_KIND[kind]))["contribution"]
    close(shares.sel(driver="twin"), shares.sel(driver="other twin"))
    close(shares.sel(driver="unused"), 0)


@few
@given(seeds, BY_KIND["grid"])
def test_a_grid_adds_up_to_the_explanation_of_either_outcome(seed, grid):
    shares = explain(seed, *grid)["contribution"]
    for outcome, own, other in zip(*grid, ("second_bin", "bin"), strict=True):
        close(shares.sum(other), explain(seed, outcome, own)["contribution"])


@few
@given(seeds, events, events)
def test_the_drivers_of_events_obey_the_rules_of_chance(seed, one, other):
    paths, table = problem(seed)
    outcomes = dict(enumerate([one, other, one & other, one | other, ~one]))
    result = dx.explain_outcomes(
        paths, table[:1], background=table[1:], outcomes=outcomes, measures=dx.risk.Mean()
    )
    first, second, both, either, negated = result["contribution"].transpose("outcome", ...).to_numpy()
    close(either, first + second - both)
    close(negated, -first)
