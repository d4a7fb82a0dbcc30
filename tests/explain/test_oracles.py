"""The explainers against the definition, shap, shapiq and the paper."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given

import densexplain as dx
from densexplain.testing import strategies

close = partial(np.testing.assert_allclose, rtol=0, atol=1e-10)
EDGES = [-2.0, -0.5, 1.0]


def masses(forecaster, X, edges=EDGES):
    below = dx.as_density(forecaster.predict_density(X)).cdf(np.array([edges], dtype=float))
    return np.diff(below, prepend=0, append=1)


@given(problem=strategies.problems())
def test_bins_agree_with_the_definition(by_definition, problem):
    row = problem.X.iloc[[0]]
    result = dx.explain_density(
        problem.forecaster, row, background=problem.background, groups=problem.groups, bins=problem.bins
    )
    players = {name: problem.groups.get(name, [name]) for name in result.driver.to_numpy()}
    expected = by_definition(
        lambda X: masses(problem.forecaster, X, problem.bins), row, problem.background, players
    )
    close(result.contribution[0], expected)


def test_measures_agree_with_the_definition_on_an_expanding_background(by_definition, tangled, table):
    measures = [dx.risk.Quantile(0.9), dx.risk.Skewness(), dx.risk.ExpectedShortfall(0.1, tail="lower")]
    players = {"ac": ["a", "c"], "b": ["b"], "d": ["d"]}
    result = dx.explain_risk(
        tangled,
        table.iloc[[1, 7]],
        background=dx.Expanding(table),
        groups={"ac": ["a", "c"]},
        measures=measures,
    )

    def payoff(X):
        return np.column_stack([measure(tangled.predict_density(X)) for measure in measures])

    for found, position in zip(result.contribution, (1, 7), strict=True):
        close(found, by_definition(payoff, table.iloc[[position]], table.iloc[:position], players))
    assert result.background_rows.to_numpy().tolist() == [1, 7]


def test_agrees_with_shap_on_a_background_of_more_than_100_rows(tangled):
    import shap

    rows = pd.DataFrame(np.random.default_rng(1).normal(size=(152, 4)), columns=list("abcd"))
    explainer = shap.explainers.Exact(
        lambda values: masses(tangled, pd.DataFrame(values, columns=rows.columns)),
        shap.maskers.Independent(rows.to_numpy()[:150], max_samples=150),
    )
    expected = explainer(rows.to_numpy()[150:], silent=True)
    result = dx.explain_density(tangled, rows[150:], background=rows[:150], bins=EDGES)
    close(result.contribution, expected.values)
    close(result.baseline, expected.base_values)


@pytest.mark.parametrize("output", ["bin", "measure"])
def test_interactions_agree_with_shapiq(tangled, table, output):
    import shapiq

    row, background, quantile = table.iloc[[-1]], table.iloc[:-1], dx.risk.Quantile(0.2)
    options = {"background": background, "interactions": True}
    if output == "bin":
        result = dx.explain_density(tangled, row, bins=EDGES, **options).isel(row=0, bin=1)
    else:
        result = dx.explain_risk(tangled, row, measures=quantile, **options).isel(row=0, measure=0)

    def worth(coalition):
        X = pd.DataFrame(np.where(coalition, row, background), columns=table.columns)
        return (masses(tangled, X)[:, 1] if output == "bin" else quantile(tangled.predict_density(X))).mean()

    computer = shapiq.ExactComputer(n_players=4, game=lambda many: np.array([worth(one) for one in many]))
    expected = computer(index="k-SII", order=2)
    for first, second in zip(*np.triu_indices(4, 1), strict=True):
        close(2 * result.interaction[first, second], expected[int(first), int(second)])
    close(np.diag(result.interaction), [expected[(player,)] for player in range(4)])
    close(result.interaction, result.interaction.to_numpy().T)
    close(result.interaction.sum("other_driver"), result.contribution)


def test_the_papers_worked_example():
    def forecaster(X):
        chance = 0.2 * X[["gamble"]].to_numpy()
        means = np.where(X[["gamble"]] == 1, [10, 1], [10, 2.001])
        return dx.NormalMixture(np.hstack([chance, 1 - chance]), means, 1e-6)

    balance = dx.risk.BalanceOfRisk(lower=2, upper=2, alpha=0, beta=0)
    X = pd.DataFrame({"gamble": [0, 1]})
    close(dx.measure_risk(forecaster, X, measures=balance).value[:, 0], [0.5, -0.3])
    close(dx.explain_risk(forecaster, X[1:], background=X[:1], measures=balance).contribution, -0.8)


def test_the_mean_of_a_linear_model_has_the_closed_form(table):
    slopes = np.array([2.0, -1.0, 0.0, 0.5])
    result = dx.explain_risk(
        lambda X: scipy.stats.norm(X @ slopes, np.exp(X.c)),
        table[-3:],
        background=table,
        measures=dx.risk.Mean(),
    )
    close(result.contribution[..., 0], slopes * (table[-3:] - table.mean()))


def test_as_many_rows_as_edges_does_not_transpose_a_frozen_law(table):
    result = dx.measure_density(lambda X: scipy.stats.norm(X.a), table[:3], bins=EDGES)
    close(result.value, [np.diff(scipy.stats.norm(a).cdf(EDGES), prepend=0, append=1) for a in table.a[:3]])
