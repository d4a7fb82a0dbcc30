import subprocess
import sys

import densexplain as dx

USE_WITHOUT_HEAVY_LIBRARIES = """
import sys
import densexplain as dx

dx.explain_density, dx.backtest, dx.save, dx.read_table, dx.risk, dx.datasets, dx.model("lsbp")
print(*sorted({"numba", "matplotlib", "sklearn", "statsmodels", "hypothesis", "dask"} & set(sys.modules)))
"""


def test_importing_and_finding_plugins_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", USE_WITHOUT_HEAVY_LIBRARIES],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout.strip()) == (0, ""), done.stderr


def test_every_public_name_loads_and_no_other():
    assert [name for name in dx.__all__ if getattr(dx, name) is None] == []
    assert not hasattr(dx, "explain_densty")
