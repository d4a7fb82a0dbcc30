"""Contract checks for forecasters and models, and hypothesis strategies.

The checks need neither pytest nor hypothesis. To make each a test of its own:

    @pytest.mark.parametrize("check", dx.testing.FORECASTER_CHECKS)
    def test_contract(check):
        check(forecaster, X)

`MODEL_CHECKS` are called as `check(model)` or `check(model, X, y)`, and `PATH_CHECKS` as
`check(paths, X)`.
"""

import lazy_loader

from densexplain.testing.forecasters import FORECASTER_CHECKS, check_forecaster
from densexplain.testing.models import MODEL_CHECKS, check_model
from densexplain.testing.paths import PATH_CHECKS, check_paths

__all__ = [
    "FORECASTER_CHECKS",
    "MODEL_CHECKS",
    "PATH_CHECKS",
    "check_forecaster",
    "check_model",
    "check_paths",
]

# The strategies need hypothesis, which is optional.
__getattr__, _, _ = lazy_loader.attach(__name__, ["strategies"])
