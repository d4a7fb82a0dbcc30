"""The benchmark models. Each of `ar`, `tvp_ar`, `sv_ar`, `tvpsv_ar`, `t_ar`, `qr` and `skew_t` is a plugin.

A fit scales the data (`scaling`), estimates a law for the scaled outcome (`variational`, `gibbs` or
`quantile_regression`, all over `regression`), and wraps it as a forecaster (`forecaster`).
"""
