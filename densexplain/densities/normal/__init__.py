"""Mixtures of normal laws, with their quantiles and partial moments."""
