from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import densexplain as dx

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.AccuracyWarning")
risk, evaluate = dx.risk, dx.evaluate
READINGS = [
    risk.Probability(lower=1),
    risk.Probability(upper=1),
    risk.Probability(lower=1, upper=2),
    risk.Quantile(0.3),
    risk.ExpectedShortfall(0.1, tail="upper"),
    risk.Mean(),
    risk.Skewness(),
    risk.DownsideRisk(lower=1, alpha=0),
    risk.UpsideRisk(upper=1, beta=2),
    risk.BalanceOfRisk(lower=1, upper=1, alpha=0, beta=0),
    *(partial(score, outcome=1.0) for score in (evaluate.crps, evaluate.log_score, evaluate.pit)),
    partial(evaluate.quantile_score, outcome=1.0, levels=[0.5]),
]


@pytest.mark.parametrize("reading", READINGS)
@pytest.mark.parametrize(("loc", "scale"), [(0, 1), (1e9, 1), (0, 1e12), (-3, 1e-9)])
@pytest.mark.parametrize("others", [[], ["sf", "logpdf"]])
def test_a_falling_cdf_is_refused(reading, loc, scale, others):
    law = stats.norm([[loc]], scale)
    with pytest.raises(ValueError, match="the cdf falls"):
        reading(SimpleNamespace(cdf=law.sf, **{name: getattr(law, name) for name in others}))


def bare(law):
    return SimpleNamespace(cdf=dx.as_density(law).cdf)


@pytest.mark.parametrize("wrap", [dx.as_density, bare])
@pytest.mark.parametrize(("loc", "scale"), [(1e12, 10), (-1e15, 3e3), (1, 1e-11)])
@pytest.mark.parametrize("family", [stats.norm, stats.logistic])
def test_scores_do_not_depend_on_the_level(wrap, loc, scale, family):
    y = loc + scale * np.array([0, -1, 2.5])
    far, near = wrap(family(np.full(3, loc), scale)), family(np.zeros(3), scale)
    assert evaluate.log_score(far, y) == pytest.approx(near.logpdf(y - loc), abs=1e-4)
    assert evaluate.pit(far, y) == pytest.approx(near.cdf(y - loc), abs=1e-12)
    assert evaluate.crps(far, y) == pytest.approx(evaluate.crps(near, y - loc), rel=1e-4, abs=0)


def test_a_cdf_that_moves_once_in_many_floats_has_no_atoms():
    law = stats.lognorm(1e-11, scale=1e12)
    rough = SimpleNamespace(cdf=lambda y: stats.norm.cdf(np.log(y), np.log(1e12), 1e-11), logpdf=law.logpdf)
    for y in 1e12 + np.arange(40) * np.spacing(1e12):
        assert evaluate.log_score(rough, y) == law.logpdf(y)


@pytest.mark.parametrize("wrap", [dx.as_density, bare])
@pytest.mark.parametrize(("level", "gap"), [(1e12, 1), (1e15, 1), (0, 1e-300)])
def test_atoms_are_found_at_any_level(wrap, level, gap):
    draws = wrap(dx.Samples(level + gap * np.array([0, 1, 1, 2])))
    assert evaluate.log_score(draws, level + gap) == pytest.approx(np.log(0.5))
    assert evaluate.pit(draws, level + gap) == pytest.approx(0.25 + np.random.default_rng(0).random() / 2)


def test_a_log_score_beyond_the_digits_of_a_cdf_comes_with_a_warning():
    with pytest.warns(dx.toolkit.AccuracyWarning, match="run out of digits"):
        evaluate.log_score(bare(stats.norm()), 9.0)
    assert np.isnan(evaluate.log_score(bare(stats.norm(-9)), np.nan))
