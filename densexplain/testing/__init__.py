"""Contract checks for forecasters and models, and hypothesis strategies.

The checks need neither pytest nor hypothesis. To make each a test of its own:

    @pytest.mark.parametrize("check", dx.testing.FORECASTER_CHECKS)
    def test_contract(check):
        check(forecaster, X)

`MODEL_CHECKS` are called as `check(model)` or `check(model, X, y)`.
"""

import lazy_loader

from densexplain.testing.forecasters import FORECASTER_CHECKS, check_forecaster
from densexplain.testing.models import MODEL_CHECKS, check_model

__all__ = ["FORECASTER_CHECKS", "MODEL_CHECKS", "check_forecaster", "check_model"]

# The strategies need hypothesis, which is optional.
__getattr__, _, _ = lazy_loader.attach(__name__, ["strategies"])
