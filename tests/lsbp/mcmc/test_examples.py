import arviz
import numpy as np
import pytest
from matplotlib import image
from scipy import special

import densexplain as dx

pytestmark = pytest.mark.filterwarnings("ignore::densexplain.toolkit.ConvergenceWarning")


def test_published_dde_curves(example, raw_data, tmp_path):
    result = example("dde_curves.py")["main"]([str(raw_data), "--quick", "--figure", str(tmp_path / "a.png")])
    assert result.loc["mcmc", "largest gap"] < 0.02
    assert (result["inside"] == 1).all()
    assert image.imread(tmp_path / "a.png").std() > 0.05


def test_mcmc_and_vb_are_close_on_inflation(example, tmp_path):
    result = example("mcmc_vs_vb.py")["main"](["--quick", "--figure", str(tmp_path / "a.png")])
    assert result.loc["largest cdf gap, median", "vb"] < 0.25
    assert image.imread(tmp_path / "a.png").std() > 0.05


def test_the_distances_between_two_known_normal_laws(example):
    laws = {"mcmc": (0.0, 2.0), "shifted": (1.0, 2.0), "wider": (0.0, 3.0)}
    densities = {name: dx.NormalMixture(*np.array([1.0, *law])[:, None, None]) for name, law in laws.items()}
    result = example("mcmc_vs_vb.py")["distances"](densities)
    gap = 2 * special.ndtr(0.25) - 1
    np.testing.assert_allclose(result["shifted"], [gap, gap, 1, 1])
    assert result.loc["ratio of std devs, median", "wider"] == pytest.approx(1.5)


def test_the_speed_benchmark_counts_effective_draws_as_arviz_does(example):
    names = example("benchmarks/lsbp_speed.py")
    row = names["main"](["--quick"]).loc["this", "bundled", 4]
    design = dx.lagged_design(dx.datasets.us_inflation(), target="inflation", horizon=4, lags=4)
    fit = dx.model("lsbp", method="mcmc", **names["QUICK"]).fit(design.X_train, design.y_train, horizon=4)
    expected = float(arviz.ess(fit.posterior(), var_names="monitored")["monitored"].min())
    assert row["per second"] * row["seconds"] == pytest.approx(expected, rel=0.1)


def test_the_speed_benchmark_refuses_a_baseline_that_is_no_checkout(example, tmp_path, capsys):
    with pytest.raises(SystemExit):
        example("benchmarks/lsbp_speed.py")["main"](["--baseline", str(tmp_path)])
    assert "is not a checkout" in capsys.readouterr().err


def test_the_gibbs_benchmark_replays_the_draws_of_its_own_chain(example, monkeypatch):
    names = example("benchmarks/gibbs_speed.py")
    sizes = []
    real = names["sampler"].random_polyagamma

    def counted(shape, logits, **options):
        sizes.append(len(logits))
        return real(shape, logits, **options)

    monkeypatch.setattr(names["sampler"], "random_polyagamma", counted)
    monkeypatch.setitem(names["costs"].__globals__, "seconds", lambda call: (call(), len(sizes))[1])
    X, y = np.random.default_rng(0).normal(size=(2, 30))
    names["costs"]("lsbp-paper", X[:, None], y, sweeps=100)
    chain = names["BURN_IN"] + 200
    assert sizes[chain : chain + 100] == sizes[chain - 100 : chain]
