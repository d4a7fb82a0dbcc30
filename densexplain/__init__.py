"""Attribute a forecast density, and any risk measure of it, to the predictors.

The public names are listed in `__init__.pyi`. Each loads its module on first use, so that importing is
instant and draws in no library unasked.
"""

import importlib.metadata

import lazy_loader

__version__ = importlib.metadata.version("densexplain")
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
