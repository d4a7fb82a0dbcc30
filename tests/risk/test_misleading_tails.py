"""A tail that is no tail, or that the draws cannot show, is warned of. Others are not."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import densexplain as dx
from densexplain.toolkit import AccuracyWarning, DataWarning

pytestmark = pytest.mark.filterwarnings("error")
X = pd.DataFrame({"a": [0.0, -9.0, 9.0]})
NOISE = stats.norm.ppf(np.arange(0.5, 100) / 100)


def draws(table, weights=None):
    return dx.Samples(table[["a"]].to_numpy() + NOISE, weights=weights)


def own_measure(density):
    assert isinstance(density, dx.Samples)
    return density.quantile([0.5, 0.999])[:, 1]


@pytest.mark.parametrize(("tail", "quantile"), [("upper", "99.5"), ("lower", "0.5")])
def test_a_shortfall_over_most_of_the_distribution(tail, quantile):
    with pytest.warns(DataWarning, match=f"beyond the {quantile}% quantile.*level=0.005"):
        value = dx.risk.ExpectedShortfall(0.995, tail=tail)(stats.norm())
    assert abs(value) == pytest.approx(stats.norm.pdf(stats.norm.ppf(0.995)) / 0.995)
    dx.risk.ExpectedShortfall(0.5, tail=tail)(stats.norm())


@pytest.mark.parametrize(
    ("measure", "words"),
    [
        (dx.risk.Quantile(0.995), "99.5% quantile lies beyond what 100 draws.*largest.*2,000"),
        (dx.risk.ExpectedShortfall(0.001, tail="lower"), "smallest draw"),
        (dx.risk.IntervalWidth(0.99), "100 draws"),
        (own_measure, "99.9% quantile"),
        (dx.risk.Probability(lower=3), "below about 0.03"),
        (dx.risk.DownsideRisk(lower=-3, alpha=2), "beyond all 100 draws"),
    ],
)
def test_a_tail_beyond_the_draws(measure, words):
    with pytest.warns(AccuracyWarning, match=words):
        dx.explain_risk(draws, X[:1], background=X, measures=measure)
    with pytest.warns(AccuracyWarning, match=words):
        dx.measure_risk(draws, X[:1], measures=measure)


@pytest.mark.parametrize(
    "forecaster",
    [dx.Pool([draws, lambda table: draws(table + 1)]), lambda table: draws(table, 2 + np.sin(NOISE))],
)
def test_pooled_and_weighted_draws(forecaster):
    with pytest.warns(AccuracyWarning, match="largest draw"):
        dx.measure_risk(forecaster, X, measures=dx.risk.Quantile(0.999))
    dx.measure_risk(forecaster, X, measures=dx.risk.Quantile(0.95))


def test_what_the_draws_do_show_is_not_warned_of():
    shown = [
        dx.risk.Quantile(0.99),
        dx.risk.Probability(lower=2),
        dx.risk.Skewness(),
        dx.risk.IntervalWidth(0.9),
    ]
    dx.explain_risk(draws, X[:1], background=X, measures=shown)
    dx.explain_density(draws, X[:1], background=X)
    dice = stats.rv_discrete(values=(range(6), np.full(6, 1 / 6)))
    for exact in (dice, dx.Samples([0, 1, 2], weights=[5, 3, 2]), dx.Samples(NOISE > 0)):
        dx.risk.Quantile(0.999)(exact), dx.risk.Probability(lower=9)(exact)


def test_the_width_of_an_interval():
    law = stats.t(1, loc=[0, 5], scale=[1, 3])
    np.testing.assert_allclose(dx.risk.IntervalWidth(0.9)(law), np.diff(law.interval(0.9), axis=0)[0])
    assert dx.risk.IntervalWidth(0.9)(dx.Samples(np.arange(100))) == 90
    with pytest.raises(ValueError, match=r"0\.95, not 95"):
        dx.risk.IntervalWidth(90)
