"""Paths for any model: its direct forecasts as margins, joined by a Gaussian copula."""
