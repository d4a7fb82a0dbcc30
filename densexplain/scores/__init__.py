"""From a density and its outcome to a number."""
