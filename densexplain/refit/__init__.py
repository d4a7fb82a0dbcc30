"""Fitting at an origin, with checkpoints and failures."""
