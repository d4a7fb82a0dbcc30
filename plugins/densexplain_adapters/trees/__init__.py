"""Explaining forests and boosters from the structure of their trees.

`ensemble` is the one representation, the `read_` modules fill it, and `walk` is the one walk. The core meets
all this through a forecaster's optional methods, which return None for whatever cannot be read. Every command
loads this plugin, so the rest is imported only once a model needs it.
"""

from typing import Any

from densexplain_adapters.forecaster import Adapted


def accelerated(adapted: Adapted) -> Adapted:
    """`adapted`, with the optional methods if it is a forest or made of boosters."""
    from densexplain_adapters.trees.forecasters import with_trees

    return with_trees(adapted)


def read_forest(estimator: Any, training: tuple[Any, Any] | None) -> Any:
    """The reader of a quantile forest, or of one of scikit-learn's with the input and outcomes of its fit."""
    from densexplain_adapters.trees.forests import Forest

    return Forest.read(estimator, training)
