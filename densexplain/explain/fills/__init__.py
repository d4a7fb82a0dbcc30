"""Fills: the values that the drivers outside a coalition take."""
