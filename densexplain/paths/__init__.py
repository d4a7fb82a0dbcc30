"""Forecasts of several series over several periods, and the outcomes that are read from them."""
