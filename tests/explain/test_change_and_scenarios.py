from functools import partial

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import densexplain as dx

pytestmark = pytest.mark.usefixtures("sampling_small_games")

close = partial(np.testing.assert_allclose, rtol=0, atol=1e-12)


def older(X):
    return scipy.stats.t(5, X.a * X.b - X.c, 1 + X.d**2)


def test_a_change_without_refitting_is_an_explanation_against_the_old_row(tangled, table):
    change = dx.explain_change(tangled, table[-2:], previous=table[-3:-1], bins=[-1, 1])
    assert change.driver.to_numpy().tolist() == list("abcd")
    np.testing.assert_array_equal(change.previous_row, table.index[-3:-1].to_timestamp())
    for position in (-2, -1):
        row, old = table.iloc[[position]], table.iloc[[position - 1]]
        expected = dx.explain_density(tangled, row, background=old, bins=[-1, 1])
        close(change.contribution[position], expected.contribution[0])


def test_re_estimation_is_one_more_player(by_definition, tangled, table):
    quantile = dx.risk.Quantile(0.8)
    result = dx.explain_change(
        tangled,
        table[-1:],
        previous=table[-2:-1],
        previous_forecaster=older,
        measures=quantile,
        interactions=True,
    )

    def payoff(X):
        return quantile(tangled.predict_density(X) if X.new.item() else older(X))

    players = {name: [name] for name in [*"abcd", "new"]}
    expected = by_definition(payoff, table[-1:].assign(new=1), table[-2:-1].assign(new=0), players)
    assert result.driver[-1] == "re-estimation"
    close(result.contribution[0, :, 0], expected)
    close(result.interaction.sum("other_driver"), result.contribution)


@pytest.mark.parametrize("method", [{"method": "exact"}, {"method": "sampling", "budget": 20}])
def test_the_parts_add_up_to_the_change(tangled, table, method):
    result = dx.explain_change(
        tangled, table[-1:], previous=table[-2:-1], previous_forecaster=older, **method
    )
    edges = result.bin_upper[:-1].to_numpy()
    new, old = (
        dx.measure_density(tangled, table[-1:], bins=edges),
        dx.measure_density(older, table[-2:-1], bins=edges),
    )
    close(result.contribution.sum("driver"), new.value.to_numpy() - old.value.to_numpy())
    assert max(new.value[0, [0, -1]].max(), old.value[0, [0, -1]].max()) <= 0.005


def test_unchanged_inputs_leave_all_to_re_estimation(tangled, table):
    result = dx.explain_change(tangled, table[-1:], previous=table[-1:], previous_forecaster=older, bins=[0])
    assert (result.contribution[0, :-1] == 0).all()
    close(result.contribution[0, -1], (result.forecast - result.baseline)[0])


def test_the_band_of_a_change_pairs_old_and_new_draws(table):
    class Uncertain:
        def __init__(self, slopes):
            self.slopes = np.array(slopes)

        def predict_density(self, X):
            return dx.NormalMixture(1 / len(self.slopes), np.outer(X.a, self.slopes), 1)

        def posterior_draws(self):
            return [Uncertain([slope]) for slope in self.slopes]

    result = dx.explain_change(
        Uncertain([2, 3, 4]),
        table[:1].assign(a=3.0),
        previous=table[:1].assign(a=1.0),
        previous_forecaster=Uncertain([1, 2, 3]),
        measures=dx.risk.Mean(),
        band=0.5,
    ).sel(driver=["a", "re-estimation"])
    close([result.contribution_lower.squeeze(), result.contribution_upper.squeeze()], [[4, 2], [6, 2]])


def test_bad_changes(tangled, table):
    with pytest.raises(ValueError, match="one old row for each new one"):
        dx.explain_change(tangled, table[-1:], previous=table)
    with pytest.raises(ValueError, match="call twice"):
        dx.explain_change(tangled, table, previous=table, bins=[0], measures=dx.risk.Mean())
    with pytest.raises(ValueError, match="names the change of model"):
        dx.explain_change(
            tangled, table, previous=table, previous_forecaster=older, groups={"re-estimation": "a"}
        )


def test_scenarios_stand_beside_the_unchanged_forecast(table):
    before = table.copy()
    scenarios = {"up": dx.Scenario(shift={"a": 1}), "both": dx.Scenario(set={"b": 2}, shift={"c": -0.5})}
    result = dx.compare_scenarios(older, table[:2], scenarios=scenarios, bins=[0])
    rows = table[:2]
    expected = [older(X).cdf(0) for X in (rows, rows.assign(a=rows.a + 1), rows.assign(b=2, c=rows.c - 0.5))]
    assert result.scenario.to_numpy().tolist() == ["unchanged", "up", "both"]
    close(result.value[..., 0], expected)
    close(result.change[..., 0], np.array(expected) - expected[0])
    pd.testing.assert_frame_equal(table, before)


def test_a_scenario_keeps_categories_and_neither_rounds_nor_wraps():
    X = pd.DataFrame({"kind": pd.Categorical(["a"], ["a", "b"]), "n": np.int8([100])})
    scenarios = {"b": dx.Scenario(set={"kind": "b"}, shift={"n": 100}), "half": dx.Scenario(set={"n": 0.5})}
    result = dx.compare_scenarios(
        lambda X: scipy.stats.norm(X.kind.cat.codes + 1.0 * X.n),
        X,
        scenarios=scenarios,
        measures=dx.risk.Mean(),
    )
    np.testing.assert_allclose(result.value.squeeze(), [100, 201, 0.5])


def test_the_band_of_a_scenarios_change_pairs_the_draws(table):
    class Uncertain:
        def __init__(self, levels):
            self.levels = np.array(levels)

        def predict_density(self, X):
            return dx.NormalMixture(1 / len(self.levels), X[["a"]].to_numpy() + self.levels, 1)

        def posterior_draws(self):
            return [Uncertain([level]) for level in self.levels]

    result = dx.compare_scenarios(
        Uncertain([-5, 0, 5]),
        table,
        scenarios={"up": dx.Scenario(shift={"a": 1})},
        measures=dx.risk.Mean(),
        band=0.5,
    ).sel(scenario="up")
    close(result.value_upper - result.value_lower, 5)
    close([result.change_lower, result.change_upper], 1)


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        (lambda: {"s": dx.Scenario()}, "needs set= or shift="),
        (lambda: {"s": dx.Scenario(set={"a": 1}, shift={"a": 1})}, "both sets and shifts 'a'"),
        (lambda: {"s": dx.Scenario(shift={"a": np.nan})}, "finite number"),
        (lambda: {"s": dx.Scenario(set={"a": [1, 2]})}, "several values"),
        (lambda: {"s": dx.Scenario(set={"z": 1})}, "does not have: 'z'"),
        (lambda: {"s": dx.Scenario(set={"a": "high"})}, "Convert one"),
        (lambda: {"s": dx.Scenario(set={"a": np.nan})}, "row 2020Q1 of scenario 's'"),
        (lambda: {"s": {"a": 1}}, "map names to Scenarios"),
        (lambda: {"unchanged": dx.Scenario(set={"a": 1})}, "name of its own"),
    ],
)
def test_bad_scenarios(table, scenarios, message):
    with pytest.raises((ValueError, TypeError), match=message):
        dx.compare_scenarios(older, table, scenarios=scenarios(), bins=[0])
