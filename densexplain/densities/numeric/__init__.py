"""Quantiles, moments and atoms of a density that offers only a cdf."""
