"""Attribute a forecast density, and any risk measure of it, to the predictors.

The public names are listed in `__init__.pyi`. Each loads its module on first use, so that importing is
instant and draws in no library unasked.
"""

import importlib.metadata

import lazy_loader

from densexplain.common import moved_modules as _moved_modules

__version__ = importlib.metadata.version("densexplain")
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_moved_modules.keep_old_modules(
    __name__,
    {
        "densities.normal_mixture": "densities.normal.mixture",
        "densities.scipy_counts": "densities.scipy.counts",
        "densities.scipy_frozen": "densities.scipy.frozen",
        "densities.scipy_objects": "densities.scipy.objects",
        "explain.background": "explain.inputs.background",
        "study.settings": "study.spec.settings study.spec.source_file",
    },
)
