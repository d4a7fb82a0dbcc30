"""Payoffs: the numbers that are read from a density, and then explained."""
