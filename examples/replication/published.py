"""The figures that the paper reports (arXiv 2405.17237), to print beside ours."""

import pandas as pd

MODELS = ["lsbp-paper", "ar", "tvp-ar", "sv-ar", "tvpsv-ar", "t-ar", "qr"]

# For qr it is the RMSE of the median.
RMSE = pd.DataFrame.from_dict(
    {
        1: [2.037, 2.312, 2.856, 2.297, 3.388, 2.291, 2.302],
        2: [2.222, 2.691, 4.869, 2.490, 4.483, 2.586, 2.482],
        3: [2.397, 2.809, 2.826, 2.446, 5.562, 2.669, 2.548],
        4: [2.499, 2.707, 5.073, 2.396, 7.120, 2.624, 2.421],
        8: [2.461, 2.943, 3.386, 2.343, 6.275, 2.597, 2.461],
        12: [2.907, 3.382, 5.077, 2.602, 5.502, 2.770, 2.653],
    },
    orient="index",
    columns=MODELS,
)

PIT_PVALUES = pd.DataFrame.from_dict(
    {
        (1, "lsbp-paper"): [0.751, 0.703, 0.208, 1.000, 0.628, 0.978, 0.752],
        (1, "ar"): [0.556, 0.375, 0.086, 0.562, 0.114, 0.730, 0.010],
        (1, "sv-ar"): [0.562, 0.391, 0.115, 1.000, 1.000, 0.538, 0.669],
        (4, "lsbp-paper"): [0.316, 0.407, 0.741, 0.775, 0.591, 0.213, 0.359],
        (4, "ar"): [0.071, 0.017, 0.021, 1.000, 0.712, 0.001, 0.012],
        (4, "sv-ar"): [0.196, 0.000, 0.269, 0.864, 0.349, 0.010, 0.064],
    },
    orient="index",
    columns=["KS", "AD", "DH", "Andrews 1", "Andrews 2", "Ljung-Box 1", "Ljung-Box 2"],
)

# Over horizons 1 and 4, and orders 0 and 2.
SHOCK_CORRELATIONS = {"energy": "0.34 to 0.46", "world activity": "0.58 to 0.78"}

SHADOW_RATE = {
    "weight": 0.996,
    "correlation with the funds rate": 0.71,
    "lowest in 2008-09": -9.0,
    "lowest in 2020": -8.4,
    "highest in 2021-22": 8.0,
}
