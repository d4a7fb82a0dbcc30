import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::densexplain.toolkit.ConvergenceWarning")


def test_published_dde_curves(example, raw_data, tmp_path):
    result = example("dde_curves.py")["main"]([str(raw_data), "--quick", "--figure", str(tmp_path / "a.png")])
    assert result.loc["mcmc", "largest gap"] < 0.02
    assert (result["inside"] == 1).all()
    assert (tmp_path / "a.png").exists()


def test_mcmc_and_vb_are_close_on_inflation(example, tmp_path):
    result = example("mcmc_vs_vb.py")["main"](["--quick", "--figure", str(tmp_path / "a.png")])
    assert result.loc["largest cdf gap, median", "vb"] < 0.25
    assert (tmp_path / "a.png").exists()


def test_speed_benchmark_runs(example):
    figures = example("benchmarks/lsbp_speed.py")["main"](["--quick"])
    assert np.isfinite(list(figures.values())).all()


@pytest.mark.parametrize(
    ("options", "rows"), [(["--models", "lsbp", "ar", "forest", "ngboost"], 4), (["--other-series"], 12)]
)
def test_accuracy_benchmark_runs(example, raw_data, options, rows):
    table = example("benchmarks/accuracy.py")["main"]([str(raw_data), "--quick", *options])
    assert (table["CRPS"] > 0).sum() == rows
