"""Forecasts that exist only in a file, as a model that can be scored, drawn and pooled."""
