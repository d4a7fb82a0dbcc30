"""Exact coalition values of the mixture, without a forecast for each mixed row."""
