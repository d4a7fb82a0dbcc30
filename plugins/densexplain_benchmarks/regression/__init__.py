"""Fitting the regressions `ar`, `tvp-ar`, `sv-ar`, `tvpsv-ar` and `t-ar`."""
