"""Compiled loops for large batches, and when to use them."""
