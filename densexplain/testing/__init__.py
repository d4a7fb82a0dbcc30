"""Contract checks for forecasters and models, and hypothesis strategies.

The checks need neither pytest nor hypothesis. To make each a test of its own:

    @pytest.mark.parametrize("check", dx.testing.FORECASTER_CHECKS)
    def test_contract(check):
        check(forecaster, X)

`MODEL_CHECKS` are called as `check(model)` or `check(model, X, y)`.
"""

import importlib
from typing import Any

from densexplain.testing.forecasters import FORECASTER_CHECKS, check_forecaster
from densexplain.testing.models import MODEL_CHECKS, check_model

__all__ = ["FORECASTER_CHECKS", "MODEL_CHECKS", "check_forecaster", "check_model"]


def __getattr__(name: str) -> Any:
    if name == "strategies":  # needs hypothesis, which is optional
        return importlib.import_module(f"{__name__}.strategies")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
