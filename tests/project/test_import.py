import ast
import subprocess
import sys
from pathlib import Path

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


def test_type_checkers_and_editors_see_the_same_names_as_python():
    tree = ast.parse(Path(dx.__file__).read_text())
    for_checkers = next(node for node in tree.body if isinstance(node, ast.If))
    declared = {alias.name: node.module for node in for_checkers.body for alias in node.names}
    assert sorted(declared) == sorted(dx.__all__)
    for name, module in declared.items():
        assert getattr(dx, name) is getattr(__import__(module, fromlist=[name]), name)
