import pytest

pytestmark = pytest.mark.filterwarnings("ignore::densexplain.toolkit.ConvergenceWarning")


@pytest.mark.parametrize(
    ("options", "rows"), [(["--models", "lsbp", "ar", "forest", "ngboost"], 4), (["--other-series"], 12)]
)
def test_accuracy_benchmark_runs(example, raw_data, options, rows):
    table = example("benchmarks/accuracy.py")["main"]([str(raw_data), "--quick", *options])
    assert (table["CRPS"] > 0).sum() == rows
