"""The paths' benchmarks run, on small jobs."""

from tests.gaussian_var import BareVAR


def test_the_speed_benchmark_compares_its_jobs(example):
    table = example("benchmarks/paths_speed.py").main(["--quick"])
    assert table["over direct"].iloc[0] == table["over margins"].iloc[-1] == 1


def test_paths_score_like_a_direct_fit_on_a_simulated_country(example, tmp_path):
    data = BareVAR().simulate(200, seed=0).set_axis(["inflation", "gdp_growth"], axis="columns")
    data.set_axis(data.index + 4 * 271).rename_axis("date").to_csv(tmp_path / "simulated.csv")
    arguments = ["countries", str(tmp_path), "--model", "ar", "--every", "30"]
    table = example("benchmarks/paths_accuracy.py").main(arguments)
    assert 0.85 < table.loc["both", "CRPS, paths over direct"] < 1.15
