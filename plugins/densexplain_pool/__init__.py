"""The model `pool`: any models, weighed by how well they have forecast out of sample."""

from collections.abc import Callable

import densexplain as dx
from densexplain_pool.model import LearningPool


@dx.hookimpl
def densexplain_models() -> dict[str, Callable[..., LearningPool]]:
    return {"pool": LearningPool}
