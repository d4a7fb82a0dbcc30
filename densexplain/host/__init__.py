"""The plugin host: finding plugins, and asking them for models, measures and adapters."""

from densexplain.host.adapt import as_forecaster, as_model
from densexplain.host.hookspecs import hookimpl
from densexplain.host.named import measure, model

__all__ = ["as_forecaster", "as_model", "hookimpl", "measure", "model"]
