"""The benchmark models. Each of `ar`, `tvp_ar`, `sv_ar`, `tvpsv_ar`, `t_ar`, `qr` and `skew_t` is a plugin.

A fit scales the data (`shared.scaling`), estimates a law for the scaled outcome (`regression` or `quantile`),
and wraps it as a forecaster (`shared.forecaster`).
"""

import densexplain as dx

dx.toolkit.keep_old_modules(
    __name__,
    {
        "forecaster": "shared.forecaster",
        "laws": "shared.laws",
        "scaling": "shared.scaling",
        "state": "shared.state",
        "quantile_laws": "quantile.laws",
        "skew_t_density": "quantile.skew_t_density",
    },
)
