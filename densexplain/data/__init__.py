"""From users' files to the predictors and outcomes that a model is fitted on."""

from densexplain.data.design import Design, lagged_design
from densexplain.data.join import join_tables
from densexplain.data.read import read_table
from densexplain.data.transforms import transform

__all__ = ["Design", "join_tables", "lagged_design", "read_table", "transform"]
