"""Fitting the quantile regressions `qr` and `skew-t`."""
