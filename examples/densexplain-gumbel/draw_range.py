"""The plugin's model and measure at work: what widened the forecast of US inflation in 2022?

python draw_range.py plugin.png
"""

import sys

from densexplain_gumbel import GumbelModel, QuantileRange

import densexplain as dx

data = dx.datasets.us_inflation().loc[:"2022Q1"].rename(columns=lambda name: name.replace("_", " "))
design = dx.lagged_design(data, target="inflation")
forecaster = GumbelModel().fit(design.X_train, design.y_train)
result = dx.explain_risk(
    forecaster, design.X.tail(1), background=design.X_train, groups=design.groups, measures=QuantileRange()
)
dx.plot.waterfall(result, unit="percentage points").figure.savefig(sys.argv[1], dpi=110)
