"""Numerics for a density that offers a cdf and little else."""

import contextlib
import math
import re
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
import scipy.stats

import densexplain as dx
from densexplain.densities.numeric.partial_moments import averaged_over_rows

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.AccuracyWarning")

LAWS = {
    "logistic": (scipy.stats.logistic, lambda y: 1 / (4 * mpmath.cosh(y / 2) ** 2)),
    "gumbel": (scipy.stats.gumbel_r, lambda y: mpmath.exp(-y - mpmath.exp(-y)) if y > -30 else 0),
    "normal": (scipy.stats.norm, mpmath.npdf),
}


def only(law, *methods):
    return dx.as_density(SimpleNamespace(**{method: getattr(law, method) for method in methods}))


def student_moment(dof, order):
    """E[y^order; y > 0]."""
    gammas = math.gamma((order + 1) / 2) * math.gamma((dof - order) / 2) / math.gamma(dof / 2)
    return dof ** (order / 2) * gammas / (2 * math.sqrt(math.pi))


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("order", [0, 0.3, 1, 2.5])
def test_partial_moments_at_any_scale(name, order):
    family, pdf = LAWS[name]
    scales = np.array([[1e-6], [1], [1e10]])
    density = only(family(2 * scales, scales), "cdf")
    for tail, sign in (("lower", -1), ("upper", 1)):
        exact = mpmath.quad(lambda u, sign=sign: u**order * pdf(0.7 + sign * u), [0, 1, 5, 20, 100])
        found = density.partial_moment(2.7 * scales[:, 0], order, tail=tail)
        np.testing.assert_allclose(found, float(exact) * scales[:, 0] ** order, rtol=1e-6)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e10])
def test_quantiles_pdf_and_moments_at_any_scale(scale):
    law = scipy.stats.gumbel_r(-3 * scale, scale)
    density, levels = only(law, "cdf"), np.array([1e-6, 0.05, 0.5, 0.999])
    np.testing.assert_allclose(density.quantile(levels)[0], law.ppf(levels), rtol=1e-9)
    np.testing.assert_allclose(density.pdf(law.ppf(levels))[0], law.pdf(law.ppf(levels)), rtol=1e-6)
    found = [measure(density)[0] for measure in (dx.risk.Mean(), dx.risk.StdDev(), dx.risk.Skewness())]
    np.testing.assert_allclose(found, [law.mean(), law.std(), law.stats("s")], rtol=1e-6)


def test_sf_is_used_in_heavy_and_far_tails():
    heavy = only(scipy.stats.t(2.5), "cdf", "sf").partial_moment(0, 2, tail="upper")
    assert heavy[0] == pytest.approx(student_moment(2.5, 2), rel=1e-6)
    far = only(scipy.stats.expon(), "cdf", "sf").partial_moment(300, 2, tail="upper")
    assert far[0] == pytest.approx(2 * math.exp(-300), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("law", "threshold", "order", "exact"),
    [
        (scipy.stats.t(2.5), 0, 2.4, student_moment(2.5, 2.4)),
        (scipy.stats.expon(), 30, 1, math.exp(-30)),
        (scipy.stats.expon(), 28, 0, math.exp(-28)),
    ],
)
def test_without_sf_a_warning_bounds_the_error(law, threshold, order, exact):
    with pytest.warns(dx.toolkit.AccuracyWarning, match="1 - cdf runs out of digits") as raised:
        found = only(law, "cdf").partial_moment(threshold, order, tail="upper")[0]
    stated = re.search(r"up to (1e-\d+)", str(raised[0].message))
    assert abs(found / exact - 1) <= (float(stated[1]) if stated else 1)


@pytest.mark.parametrize("methods", [("cdf",), ("cdf", "sf")])
@pytest.mark.parametrize(("dof", "order"), [(2.5, 3), (1, 1), (2, 2)])
def test_a_moment_that_does_not_exist_is_infinite(methods, dof, order):
    density = only(scipy.stats.t(dof, loc=0.4), *methods)
    assert (
        density.partial_moment(0, order, tail="upper")
        == density.partial_moment(0, order, tail="lower")
        == np.inf
    )


def test_a_moment_does_not_exist_from_far_away_either():
    assert only(scipy.stats.t(3), "cdf", "sf").partial_moment(-1000, 3, tail="upper") == np.inf


def test_bounded_support():
    density = only(scipy.stats.uniform(), "cdf", "sf")
    assert density.partial_moment(0.25, 1.5, tail="upper")[0] == pytest.approx(0.75**2.5 / 2.5, rel=1e-6)
    assert density.partial_moment(-1, 2, tail="lower") == 0


def test_a_densitys_own_methods_are_preferred():
    source = SimpleNamespace(
        cdf=scipy.stats.norm.cdf, quantile=lambda levels: np.array([[42.0]]), label="mine"
    )
    density = dx.as_density(source)
    assert (density.quantile([0.5]), density.label) == (42, "mine")


def test_the_pdf_at_an_atom_is_its_probability():
    counts, y = scipy.stats.poisson(3), np.array([0.0, 2, 2.5, 15])
    np.testing.assert_allclose(only(counts, "cdf", "sf").pdf(y)[0], counts.pmf(y), rtol=1e-9)
    censored = dx.as_density(SimpleNamespace(cdf=lambda y: np.where(y < 0, 0, scipy.stats.norm.cdf(y))))
    np.testing.assert_allclose(censored.pdf([0, 1])[0], [0.5, scipy.stats.norm.pdf(1)], rtol=1e-6)


MIXTURE = dx.NormalMixture([0.8, 0.2], np.linspace(-4, 9, 40)[:, None] + [0, 4], [0.5, 2])
BRIEFING = [
    dx.risk.Mean(),
    dx.risk.DownsideRisk(lower=1, alpha=2),
    dx.risk.UpsideRisk(upper=3, beta=2),
    dx.risk.BalanceOfRisk(lower=1, upper=3, alpha=1, beta=2),
]


@pytest.mark.parametrize("context", [contextlib.nullcontext, averaged_over_rows])
@pytest.mark.parametrize("measure", BRIEFING, ids=lambda measure: measure.label)
def test_shared_tails_give_the_closed_forms(measure, context):
    with context():
        found = measure(only(MIXTURE, "cdf", "sf"))
    exact = measure(MIXTURE)
    slack = 1e-9 * np.abs(exact).mean() if context is averaged_over_rows else 0
    np.testing.assert_allclose(found, exact, rtol=2e-8, atol=slack)


def test_an_average_of_tiny_risks_keeps_its_digits():
    measure = dx.risk.DownsideRisk(lower=-25, alpha=2)
    with averaged_over_rows():
        np.testing.assert_allclose(measure(only(MIXTURE, "cdf")), measure(MIXTURE), rtol=1e-7)


def test_the_measures_of_a_briefing_share_their_points():
    law, points = scipy.stats.logistic(np.linspace(-4, 9, 40)[:, None]), []
    density = dx.as_density(SimpleNamespace(cdf=lambda y: points.append(y.shape[1]) or law.cdf(y)))
    with averaged_over_rows():
        for measure in BRIEFING:
            measure(density)
    assert sum(points) < 300


def test_a_single_precision_cdf_is_not_refined_down_to_its_rounding():
    points = []

    def cdf(y):
        points.append(y.shape[1])
        return MIXTURE.cdf(y).astype(np.float32)

    with averaged_over_rows():
        found = BRIEFING[3](SimpleNamespace(cdf=cdf))
    np.testing.assert_allclose(found, BRIEFING[3](MIXTURE), rtol=1e-5, atol=1e-5)
    assert sum(points) < 5000
