"""Checks on what goes into a density, and on what comes out."""
