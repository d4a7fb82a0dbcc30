"""From users' files to the predictors and outcomes that a model is fitted on."""

from densexplain.data.design import Design, lagged_design

__all__ = ["Design", "lagged_design"]
