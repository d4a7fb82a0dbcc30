"""Shapley solvers: arrays in, arrays out. They know coalitions, not densities."""
