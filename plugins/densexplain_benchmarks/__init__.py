"""The benchmark models. Each of `ar`, `tvp_ar`, `sv_ar`, `tvpsv_ar`, `t_ar`, `qr` and `skew_t` is a plugin.

A fit scales the data (`scaling`), estimates a law for the scaled outcome (`variational`, `gibbs`,
`quantile_regression` or `pooled_quantiles`), and wraps it as a forecaster (`forecaster`).
"""
