import numpy as np
import pytest
from scipy import linalg, special, stats

import densexplain as dx
from densexplain.evaluate import pit_statistics

evaluate = dx.evaluate
PITS = np.random.default_rng(3).beta(1.2, 1, 104)
NAMES = ["KS", "AD", "DH", "Berkowitz", "Andrews 1", "Andrews 2", "Ljung-Box 1", "Ljung-Box 2", "Knüppel"]


@pytest.fixture(scope="module")
def simulation(example):
    return example("benchmarks/size_and_power.py")


@pytest.mark.parametrize("horizon", [1, 4])
@pytest.mark.parametrize("name", [*NAMES, "Diebold-Mariano"])
def test_size_and_power(simulation, name, horizon):
    runs = 400 if horizon == 1 else 300
    margin = 3 * np.sqrt(0.05 * 0.95 / runs)
    size = simulation.rejection_rate(name, horizon, faulty=False, runs=runs)
    # Bonferroni's bound is conservative for series that are correlated with each other.
    assert (0.05 - margin if horizon == 1 else 0.005) <= size <= 0.05 + margin
    # On series of 26 PITs, the test of the second moment finds only about half the faults.
    least = 0.25 if (name, horizon) == ("Ljung-Box 2", 4) else 0.7
    assert simulation.rejection_rate(name, horizon, faulty=True, runs=40) >= least


def test_the_simulation_script_runs(simulation, capsys):
    simulation.main(["--quick"])
    assert "Knüppel" in capsys.readouterr().out


def test_kolmogorov_smirnov_is_scipys():
    expected = stats.kstest(PITS, "uniform", method="exact")
    assert evaluate.kolmogorov_smirnov(PITS) == pytest.approx((expected.statistic, expected.pvalue))


def test_anderson_darling():
    from statsmodels.stats.diagnostic import anderson_statistic

    expected = anderson_statistic(PITS, stats.uniform, fit=False)
    assert evaluate.anderson_darling(PITS).statistic == pytest.approx(expected)
    points = [1.9329578, 2.4923671, 3.8781250]  # Marsaglia and Marsaglia's 10%, 5% and 1% points
    pvalues = [pit_statistics.anderson_darling_pvalue(point) for point in points]
    assert pvalues == pytest.approx([0.1, 0.05, 0.01], abs=3e-5)


def test_doornik_hansen_gives_its_published_value_for_iris_setosa():
    from sklearn.datasets import load_iris

    setosa = load_iris().data[:50]
    whitened = stats.zscore(setosa) @ linalg.inv(linalg.sqrtm(np.corrcoef(setosa.T)))
    total = sum(evaluate.doornik_hansen(special.ndtr(column)).statistic for column in whitened.T)
    assert total == pytest.approx(24.4145, abs=1e-4)


def test_berkowitz_is_the_ratio_of_exact_likelihoods():
    from statsmodels.tsa.arima.model import ARIMA

    z = special.ndtri(PITS)
    expected = 2 * (ARIMA(z, order=(1, 0, 0)).fit().llf - stats.norm.logpdf(z).sum())
    assert evaluate.berkowitz(PITS) == pytest.approx((expected, stats.chi2.sf(expected, 3)), rel=1e-5)


@pytest.mark.parametrize("moment", [1, 2])
def test_andrews_is_the_largest_two_sample_statistic(moment):
    x = PITS**moment
    expected = max(stats.ttest_ind(x[:at], x[at:]).statistic ** 2 for at in range(16, 89))
    assert evaluate.andrews(PITS, moment=moment).statistic == pytest.approx(expected)


def test_the_sup_wald_law_is_just_above_the_tabulated_points():
    # Tables come from a finite grid of dates, which lowers them by about 2%.
    for point, level in [(7.12, 0.1), (8.68, 0.05), (12.16, 0.01)]:
        assert pit_statistics.sup_wald_pvalue(1.035 * point) < level < pit_statistics.sup_wald_pvalue(point)


@pytest.mark.parametrize(
    ("pvalue", "joint"), [(pit_statistics.sup_wald_pvalue, 16), (pit_statistics.anderson_darling_pvalue, 7)]
)
def test_far_tail_formulas_join_the_near_ones(pvalue, joint):
    assert pvalue(joint + 1e-9) == pytest.approx(pvalue(joint), rel=0.05)
    assert np.all(np.diff([pvalue(statistic) for statistic in np.arange(0.5, 60, 0.25)]) < 0)


@pytest.mark.parametrize("moment", [1, 2])
def test_ljung_box_is_statsmodels(moment):
    from statsmodels.stats.diagnostic import acorr_ljungbox

    expected = acorr_ljungbox((PITS - PITS.mean()) ** moment, lags=[4]).iloc[0]
    assert evaluate.ljung_box(PITS, moment=moment) == pytest.approx(tuple(expected))


def test_knuppel_nears_the_statistic_with_the_known_covariance():
    u = np.random.default_rng(0).beta(1.08, 1.03, 2000)
    powers = np.arange(1, 5)
    moment = np.vectorize(lambda k: 0.0 if k % 2 else 3 ** (k / 2) / (k + 1))
    gap = np.mean((np.sqrt(12) * (u[:, None] - 0.5)) ** powers, axis=0) - moment(powers)
    covariance = moment(powers[:, None] + powers) - np.outer(moment(powers), moment(powers))
    expected = len(u) * gap @ np.linalg.solve(covariance, gap)
    assert evaluate.knuppel(u).statistic == pytest.approx(expected, rel=0.15)


def test_overlapping_pits_are_split_by_their_place_in_time():
    pits = PITS.copy()
    pits[5] = np.nan
    least = min(stats.kstest(pits[first::4], "uniform", nan_policy="omit").pvalue for first in range(4))
    assert evaluate.kolmogorov_smirnov(pits, horizon=4).pvalue == pytest.approx(4 * least)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", NAMES)
def test_extreme_short_and_wrong_input(simulation, name):
    test = simulation.TESTS[name][0]
    assert 0 <= test(np.r_[0.0, PITS, 1.0]).pvalue <= 1
    if not name.startswith("Andrews"):  # which asks about stability only
        assert test(np.ones(100)).pvalue < 1e-6
    with pytest.raises(ValueError, match="needs"):
        test(PITS[:40], horizon=12)
    with pytest.raises(ValueError, match="between 0 and 1"):
        test(PITS * 2)
    with pytest.raises(ValueError, match="one series"):
        test(PITS.reshape(2, -1))


def test_diebold_mariano_is_a_paired_t_test_at_horizon_one():
    first, second = np.random.default_rng(0).gamma(2, size=(2, 40))
    assert evaluate.diebold_mariano(first, second) == pytest.approx(tuple(stats.ttest_rel(first, second)))


def test_diebold_mariano_allows_for_overlap():
    import statsmodels.api as sm

    difference = np.convolve(np.random.default_rng(0).normal(0.1, 1, 63), np.ones(4), "valid")
    kernel = {"maxlags": 3, "kernel": "uniform", "use_correction": False}
    plain = sm.OLS(difference, np.ones(60)).fit(cov_type="HAC", cov_kwds=kernel).tvalues[0]
    expected = plain * np.sqrt((60 + 1 - 8 + 12 / 60) / 60)
    result = evaluate.diebold_mariano(difference, np.zeros(60), horizon=4)
    assert result == pytest.approx((expected, 2 * stats.t.sf(abs(expected), 59)))


def test_diebold_mariano_edge_cases():
    assert evaluate.diebold_mariano(PITS, PITS) == (0, 1)
    alternating = np.tile([1.0, -0.5], 20)  # its plain long-run variance is negative
    assert np.isfinite(evaluate.diebold_mariano(alternating, np.zeros(40), horizon=2).statistic)
    with pytest.raises(ValueError, match="needs 16 origins"):
        evaluate.diebold_mariano(PITS[:10], PITS[10:20], horizon=4)
    with pytest.raises(ValueError, match="infinite"):
        evaluate.diebold_mariano(np.full(104, np.inf), PITS)
