"""statsmodels' regressions and count models."""
