"""Under a dependence, discrete predictors and gaps in the background get the values of the closed forms."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import densexplain as dx

close = partial(np.testing.assert_allclose, rtol=0)
MEAN, N = dx.risk.Mean(), 4000
both = pytest.mark.parametrize("dependence", ["gaussian", "copula"])


def reads(column):
    return lambda X: dx.NormalMixture(1, X[[column]].to_numpy(float), 1)


def credit(column, now, past, measures=MEAN, **options):
    """Each driver's contribution, for a model whose mean is `column`."""
    result = dx.explain_risk(
        reads(column), pd.DataFrame([now]), background=past, measures=measures, **options
    )
    return result.contribution.squeeze().to_series()


def uniform(step):
    """Evenly spread numbers, so that the closed forms hold with little sampling noise."""
    return (np.arange(1, N + 1) * np.sqrt(step)) % 1


X = special.ndtri((np.arange(N) + 0.5) / N)


@both
@pytest.mark.parametrize(("slope", "shift"), [(0.2, 0), (1, -2.5), (2, 0.5)])
@pytest.mark.parametrize("x", [-1.5, 0.3, 2])
def test_a_dummy_follows_its_logit(dependence, slope, shift, x):
    past = pd.DataFrame({"x": X, "d": uniform(2) < special.expit(slope * X + shift)})
    gap = special.expit(slope * x + shift) - past.d.mean()
    close(credit("d", {"x": x, "d": True}, past, dependence=dependence)["x"], gap / 2, atol=0.008)


@both
@pytest.mark.parametrize(("share", "chances"), [(0.5, (0.45, 0.55)), (0.5, (0.1, 0.9)), (0.05, (0.025, 0.5))])
def test_a_dummy_follows_another(dependence, share, chances):
    a = 1 * (uniform(2) < share)
    past = pd.DataFrame({"a": a, "b": 1 * (uniform(3) < np.take(chances, a))})
    expected = (past.b[a == 1].mean() - past.b.mean()) / 2
    close(credit("b", {"a": 1, "b": 0}, past, dependence=dependence)["a"], expected, atol=0.005)


@both
@pytest.mark.parametrize("column", ["y", "count"])
def test_other_columns_follow_a_rare_dummy(dependence, column):
    d = 1 * (uniform(2) < 0.1)
    table = pd.DataFrame({"d": d, "y": X + d, "count": stats.poisson.ppf(uniform(3), 1 + 2 * d)})
    past = table[["d", column]]
    expected = (past[column][d == 1].mean() - past[column].mean()) / 2
    found = credit(column, {"d": 1, column: 1}, past, dependence=dependence)["d"]
    assert found == pytest.approx(expected, rel=0.1)


@both
@pytest.mark.parametrize(("level", "slope"), [(0.3, 0.2), (2, 0.1), (5, 0.3), (12, 0.1)])
def test_a_count_follows_its_poisson_regression(dependence, level, slope):
    past = pd.DataFrame({"x": X, "n": stats.poisson.ppf(uniform(2), level * np.exp(slope * X))})
    expected = (level * np.exp(-slope) - past.n.mean()) / 2
    assert credit("n", {"x": -1, "n": 1}, past, dependence=dependence)["x"] == pytest.approx(
        expected, rel=0.1
    )


def test_the_copula_moves_rows_off_a_floor():
    latent = 0.3 * X + np.sqrt(0.91) * special.ndtri(uniform(2))
    past = pd.DataFrame({"x": X, "rate": np.maximum(latent, 0.5)})
    measure = dx.risk.Mean()
    model = lambda table: dx.NormalMixture(1, table[["rate"]].to_numpy() > 0.5, 1)  # noqa: E731
    result = dx.explain_risk(model, past[-600:-599], background=past, measures=measure, dependence="copula")
    expected = (stats.norm.sf(0.5, 0.3 * X[-600], np.sqrt(0.91)) - stats.norm.sf(0.5)) / 2
    assert result.contribution.sel(driver="x").item() == pytest.approx(expected, rel=0.1)


@both
@pytest.mark.parametrize("regime", ["low", "middle", "high"])
def test_grouped_dummies_follow_their_multinomial_logit(dependence, regime):
    names = ["low", "middle", "high"]

    def chances(x):
        return special.softmax(np.multiply.outer(x, [-0.4, 0.5, 0]), axis=-1)

    drawn = (chances(X).cumsum(axis=1) < uniform(2)[:, None]).sum(axis=1)
    past = pd.DataFrame(np.eye(3)[drawn], columns=names).assign(x=X)
    found = credit(
        regime, past.iloc[0].to_dict() | {"x": 1}, past, dependence=dependence, groups={"g": names}
    )
    close(found["x"], (chances(1.0)[names.index(regime)] - past[regime].mean()) / 2, atol=0.005)


@pytest.fixture(scope="module")
def chain():
    """x causes a dummy, which causes y."""
    d = 1.0 * (uniform(2) < special.expit(X - 2))
    return pd.DataFrame({"x": X, "d": d, "y": 2 * d + special.ndtri(uniform(3)) / 2})


def test_a_cause_acts_through_a_dummy(chain):
    found = credit("y", {"x": 2, "d": 1, "y": 2}, chain, dependence="gaussian", causal_order=["x", "d", "y"])
    close(found["x"], 2 * (0.5 - chain.d.mean()) / 3, atol=0.02)  # x counts where it comes first


def test_a_dummy_responds_to_a_change_and_to_a_scenario(chain):
    past, old = chain[["x", "d"]], pd.DataFrame({"x": [1.0], "d": [0.0]})
    options = {"measures": MEAN, "background": past, "dependence": "gaussian"}
    switched = 1 - special.expit(0.5) / special.expit(1)
    change = dx.explain_change(reads("d"), old.assign(x=1.5), previous=old, **options)
    close(change.contribution.sel(driver="x"), switched / 2, atol=0.015)
    compared = dx.compare_scenarios(
        reads("d"), old, scenarios={"up": dx.Scenario(shift={"x": 0.5})}, **options
    )
    close(compared.response.sel(scenario="up"), [[0.5, switched]], atol=0.03)
    close(compared.change.sel(scenario="up"), switched, atol=0.03)


@pytest.fixture(scope="module")
def surveyed():
    return pd.DataFrame({"oil": X, "survey": 0.9 * X + np.sqrt(0.19) * special.ndtri(uniform(2))})


@pytest.mark.parametrize(
    "options", [{"dependence": "gaussian"}, {"dependence": "copula"}, {"causal_order": ["survey", "oil"]}]
)
@pytest.mark.parametrize("missing", [0.5, 0.9])
def test_gaps_leave_the_conditional_mean_and_spread_as_they_are(surveyed, options, missing):
    past = surveyed.assign(survey=surveyed.survey.mask(uniform(3) < missing))
    explain = partial(credit, "oil", {"oil": 2, "survey": 2}, past, **{"dependence": "gaussian"} | options)
    close(explain()["survey"], 0.9, atol=0.03)
    square = dx.risk.ExpectedLoss(lower=1.8, upper=1.8, alpha=2, beta=2)
    close(explain(square)["survey"], (0.19 - (1 + 1.8**2)) / 4, atol=0.015)


def test_a_series_that_starts_late_in_a_trend(surveyed):
    past = surveyed.assign(survey=surveyed.survey.where(X > 0))
    close(credit("oil", {"oil": 2, "survey": 2}, past, dependence="gaussian")["survey"], 0.9, atol=0.03)


def test_a_value_that_is_missing_today_says_nothing(surveyed):
    past = surveyed.assign(twin=surveyed.survey + 0.2 * special.ndtri(uniform(5)))
    found = credit("oil", {"oil": 2, "survey": 2, "twin": np.nan}, past, dependence="gaussian")
    close(found[["survey", "twin"]], [0.9, 0], atol=0.01)


@both
def test_order_does_not_matter_twins_are_alike_and_sampling_agrees(chain, dependence):
    past = chain[::40].assign(twin=chain.d, late=(chain.x + chain.y).mask(uniform(5) < 0.4))
    now = {"x": 1, "d": 1, "y": 0, "twin": 1, "late": 2}
    explain = partial(credit, "y", measures=dx.risk.Probability(lower=1), dependence=dependence)
    found = explain(now, past)
    close(explain(dict(reversed(now.items())), past[::-1])[found.index], found, atol=1e-9)
    close(found["d"], found["twin"], atol=1e-9)
    close(explain(now, past, method="sampling", budget=3000), found, atol=0.01)
