import os
import subprocess
import sys

import numpy as np

import densexplain as dx

CALLEE = """
import densexplain as dx

@dx.toolkit.compiled(inner=True)
def number():
    return {}
"""
CALLER = """
import densexplain as dx
from callee import number

@dx.toolkit.compiled()
def twice():
    return 2 * number()

print(twice(), sum(twice.stats.cache_hits.values()))
"""


def run(folder, **variables):
    environment = {name: value for name, value in os.environ.items() if "CACHE" not in name} | variables
    done = subprocess.run(
        [sys.executable, "-B", "-W", "error", "caller.py"],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done


def test_cached_code_is_reused_until_a_function_that_it_calls_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    assert [run(tmp_path).stdout for _ in range(2)] == ["2 0\n", "2 1\n"]
    (tmp_path / "callee.py").write_text(CALLEE.format(4))
    assert run(tmp_path).stdout == "8 0\n"


def test_code_runs_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    for name in ("__pycache__", "home"):  # a file in a folder's place stops even root
        (tmp_path / name).touch()
    done = run(tmp_path, HOME=str(tmp_path / "home"))
    assert done.stdout == "2 0\n"
    assert done.stderr.count("NUMBA_CACHE_DIR") == 1


def test_the_vector_exp_agrees_with_numpy_and_keeps_to_its_limit():
    exp = dx.toolkit.compiled()(dx.toolkit.vector_exp)
    x = np.random.default_rng(0).uniform(-700, 700, 5000)
    np.testing.assert_allclose([exp(each, 700.0) for each in x], np.exp(x), rtol=1e-13)
    assert [exp(each, 5.0) for each in (-np.inf, -5.01, 5.01, np.inf)] == [0, 0, exp(5.0, 5.0), exp(5.0, 5.0)]
    assert np.isnan(exp(np.nan, 700.0))
